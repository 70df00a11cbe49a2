import { placeholderId } from '../../../changes/build.js';
import type { Draft } from '../../../changes/plan.js';
import { mutationName } from '../../../changes/writes.js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { byteSize, type Json } from '../../../common/json.js';
import { groupBy, sum, unique } from '../../../common/lists.js';
import { ENTITIES, type EntityType, fieldOf } from '../../../library/entities.js';
import { readUncarried } from '../../../library/later-fields.js';
import { folded, type Reading, resolveNames } from '../../../library/names.js';
import type { StashClient } from '../../../stash/client.js';
import { applyChange, type FieldChange, loadFor } from './change.js';
import { cutAllLinks, loadForDeletion, requireCarried, requireDeletable } from './deletion.js';
import { type EditBuffer, type Entry, openEditBuffer } from './edit-buffer.js';
import { isInverse } from './holders.js';
import { itemsOf } from './items.js';
import { type Changes, parseChanges, requireConsistent } from './parse.js';
import { MOST_PICTURE_BYTES, tooManyPictures } from './picture-input.js';
import { type FetchPicture, withFetchedPictures } from './picture-references.js';
import { resolveLinks } from './references.js';
import { applyRules } from './rules.js';
import { checkNames } from './unique-names.js';

const MOST_ENTITIES = 10_000;

export interface DraftOptions {
  /** All or nothing. */
  atomic?: boolean;
  /** An unknown name of a tag, performer, studio or group makes one, rather than an error. */
  createMissing?: boolean;
  /** Lets a picture be given as an image, or as a moment of a scene. */
  fetchPicture?: FetchPicture;
}

interface Request {
  role: NonNullable<Entry['role']>;
  type: EntityType;
  id: string;
  changes: Changes;
}

/**
 * Gathers edits and turns them into one plan. Values are written as in update_entities: related entities go by id, name
 * or alias, or by the id that `create` gave. Edits count in the order given, and deletions last. Nothing is checked
 * until `draft`, which reads Stash afresh and writes nothing.
 */
export class EditSet {
  readonly #requests: Request[] = [];
  readonly #stash: StashClient;
  readonly #reading: Reading;

  readonly #most: number;

  constructor(stash: StashClient, reading: Reading, most: number = MOST_ENTITIES) {
    this.#most = most;
    this.#stash = stash;
    this.#reading = reading;
  }

  update(type: EntityType, id: string, changes: Changes): void {
    this.#requests.push({ role: 'update', type, id, changes });
  }

  /** Gives an id that stands for the new entity within this set. */
  create(type: EntityType, values: Record<string, unknown>): string {
    const id = placeholderId();
    this.#requests.push({ role: 'create', type, id, changes: { set: values } });
    return id;
  }

  /** The id of whatever has that name or alias, in Stash or in this set. If nothing has, it is created with `values`. */
  async getOrCreate(type: EntityType, name: string, values: Record<string, unknown> = {}): Promise<string> {
    const [found] = await resolveNames(this.#stash, type, [{ name }], this.#reading);
    const { label } = ENTITIES[type];
    const isIt = (request: Request): boolean =>
      request.role === 'create' &&
      request.type === type &&
      folded(String(request.changes.set?.[label])) === folded(name);
    return found?.id ?? this.#requests.find(isIt)?.id ?? this.create(type, { ...values, [label]: name });
  }

  delete(type: EntityType, id: string): void {
    this.#requests.push({ role: 'delete', type, id, changes: {} });
  }

  async draft({ atomic, createMissing = false, fetchPicture }: DraftOptions = {}): Promise<Draft> {
    const requests = [...this.#requests];
    requireFewEnough(unique(requests.map(({ type, id }) => `${type} ${id}`)).length, this.#most);
    if (fetchPicture) await withFetchedPictures(requests, fetchPicture);
    const buffer = await openEditBuffer(this.#stash, this.#reading.signal);
    const changesOf = await this.#understand(buffer, requests, createMissing);

    await Promise.all(
      requests.map(async (request) => {
        const [entry] = await Promise.all([
          buffer.load(request.type, request.id, []),
          ...changesOf(request).map((change) => loadFor(buffer, request, change)),
        ]);
        if (request.role === 'delete' && entry.role === 'create')
          throw invalidArgument(`A ${entry.type} is both created and deleted.`, 'Leave both out.');
        entry.role = request.role === 'delete' ? 'delete' : (entry.role ?? request.role);
      }),
    );
    const deleted = buffer.entries.filter(({ role }) => role === 'delete');
    await Promise.all(deleted.map((entry) => loadForDeletion(buffer, entry)));

    // Inverse fields come second, or setting a whole list would wipe what they add to it.
    for (const inverse of [false, true]) {
      for (const request of requests) {
        const changes = changesOf(request).filter(({ name }) => isInverse(request.type, name) === inverse);
        for (const change of changes) applyChange(buffer, buffer.loaded(request.type, request.id), change);
      }
    }
    for (const [type, own] of groupBy(deleted, ({ type }) => type))
      requireCarried(
        type,
        await readUncarried(
          buffer.reader.stash,
          type,
          own.map(({ id }) => id),
        ),
      );
    for (const entry of deleted) cutAllLinks(buffer, entry);
    await applyRules(buffer);
    return { items: itemsOf(buffer, await checkNames(buffer)), atomic };
  }

  /** Parses each request and looks its names up. Requests that share their changes share that work. */
  async #understand(
    buffer: EditBuffer,
    requests: readonly Request[],
    createMissing: boolean,
  ): Promise<(request: Request) => FieldChange[]> {
    const { capabilities } = buffer.reader;
    const parsed = new Map<Request, ReturnType<typeof parseChanges>>();
    for (const [type, own] of groupBy(requests, ({ type }) => type)) {
      if (own.some(({ role }) => role === 'delete')) requireDeletable(type);
      if (own.some(({ role }) => role === 'create') && !capabilities.has('Mutation', mutationName(type, 'Create')))
        throw invalidArgument(
          `Only a scan makes a new ${type}.`,
          'Put the file in a library folder, and call run_task.',
        );
      for (const [changes, sharing] of groupBy(own, (request) => request.changes)) {
        const list = naming(requests, sharing, () => parseChanges(capabilities, type, changes));
        for (const request of sharing) parsed.set(request, list);
      }
    }
    const changesOf = (request: Request): ReturnType<typeof parseChanges> => parsed.get(request) ?? [];
    requireSmallPictures(requests.flatMap((request) => pictureValues(request.type, changesOf(request))));

    // New entities get their names first, so that any edit can refer to them.
    for (const request of requests.filter(({ role }) => role === 'create')) {
      const entry = buffer.create(request.type, request.id);
      for (const change of changesOf(request)) if (!change.links) applyChange(buffer, entry, change);
    }
    const lists = [...groupBy(requests, changesOf)].flatMap(([changes, [first]]) =>
      first ? { type: first.type, changes } : [],
    );
    await resolveLinks(buffer, lists, { ...this.#reading, createMissing });
    for (const { changes } of lists) requireConsistent(changes);
    return changesOf;
  }
}

export function requireFewEnough(count: number, most: number = MOST_ENTITIES): void {
  if (count <= most) return;
  throw new AppError(
    'too_many',
    `One plan edits ${most} entities at most, and this would take more.`,
    'Split it over calls, by adding "id__between" to the filter.',
  );
}

/** Says which of many edits a mistake is in. */
function naming<Result>(all: readonly Request[], sharing: readonly Request[], parse: () => Result): Result {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof AppError) || sharing.length === all.length) throw error;
    throw new AppError(
      error.code,
      `Item ${all.findIndex((request) => sharing.includes(request)) + 1}: ${error.message}`,
      error.next,
    );
  }
}

function pictureValues(type: EntityType, changes: readonly FieldChange[]): Json[] {
  return changes.filter(({ name }) => fieldOf(type, name).kind === 'picture').map(({ value }) => value);
}

function requireSmallPictures(pictures: readonly Json[]): void {
  const copies = [...groupBy(pictures, (picture) => picture)];
  if (sum(copies.map(([picture, { length }]) => byteSize(picture) * length)) > MOST_PICTURE_BYTES)
    throw tooManyPictures();
}
