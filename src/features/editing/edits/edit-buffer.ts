import { placeholderId } from '../../../changes/build.js';
import { IdMap } from '../../../changes/id-map.js';
import { createReader, type Reader } from '../../../changes/reader.js';
import { AppError } from '../../../common/errors.js';
import type { Json } from '../../../common/json.js';
import { ENTITIES, type EntityType, type Field, fieldOf } from '../../../library/entities.js';
import { unknownIds } from '../../../library/mistakes.js';
import { blankValue, type EntityRecord, relatedIds, sameValue, type Values } from '../../../library/values.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { isList } from './lists.js';

const MOST_RECORDS = 120_000;

/** One entity in a set of edits. */
export interface Entry {
  type: EntityType;
  id: string;
  /** Such as "scene 12" or "new tag 1", for messages and items, which hold no library text. */
  label: string;
  /** As Stash has it. A key that is absent was not loaded. */
  stored: EntityRecord;
  /** The fields that have been written, whether or not that changed them. */
  wanted: Values;
  /** Absent when it is only read, or only holds a link to one of the others. */
  role?: 'create' | 'update' | 'delete';
}

export function currentOf({ stored, wanted }: Entry): EntityRecord {
  return { ...stored, ...wanted, id: stored.id };
}

export function changedIn({ type, stored, wanted }: Entry): string[] {
  return Object.keys(wanted).filter((name) => {
    const field = fieldOf(type, name);
    return (field.kind === 'picture' && wanted[name]) || !sameValue(field, stored[name], wanted[name]);
  });
}

export function blankOf(field: Field): Json {
  if (field.later) return blankValue(field);
  if (isList(field)) return [];
  if (field.kind === 'map') return {};
  return field.kind === 'bool' || field.kind === 'picture' ? false : null;
}

/** What Stash holds, read afresh and once, beside what it is to hold. Concurrent loads share requests. */
export class EditBuffer {
  readonly #entries = new Map<string, Entry>();
  readonly #pointingAt = new Map<string, Set<Entry>>();
  readonly #written = new Set<Entry>();
  hasSettled = false;
  readonly #created = new Map<EntityType, number>();

  constructor(
    readonly reader: Reader,
    readonly signal?: AbortSignal,
  ) {}

  get entries(): Entry[] {
    return [...this.#entries.values()];
  }

  /** The entries that have been created or written to. */
  get written(): Entry[] {
    return [...this.#written];
  }

  /** Takes what has been written for what Stash holds, so that further edits can be planned on top of it. */
  settle(): void {
    for (const entry of this.#written) Object.assign(entry, { stored: currentOf(entry), wanted: {} });
    this.#written.clear();
    this.hasSettled = true;
  }

  find(type: EntityType, id: string): Entry | undefined {
    return this.#entries.get(IdMap.key(type, id));
  }

  loaded(type: EntityType, id: string): Entry {
    const entry = this.find(type, id);
    if (!entry) throw new TypeError(`${type} ${id} was not loaded`);
    return entry;
  }

  async load(type: EntityType, id: string, fields: readonly string[]): Promise<Entry> {
    const known = this.find(type, id);
    const missing = fields.filter((name) => known?.stored[name] === undefined);
    if (known && missing.length === 0) return known;
    this.signal?.throwIfAborted();
    const record = await this.reader.read(type, id, missing);
    if (!record) throw unknownIds(type, [id]);
    const entry = this.find(type, id) ?? this.#add({ type, id, label: `${type} ${id}`, stored: { id }, wanted: {} });
    entry.stored = { ...record, ...entry.stored };
    return entry;
  }

  loadAll(type: EntityType, ids: readonly string[], fields: readonly string[]): Promise<Entry[]> {
    if (ids.length > MOST_RECORDS) throw tooMany();
    return Promise.all(ids.map((id) => this.load(type, id, fields)));
  }

  create(type: EntityType, id: string = placeholderId()): Entry {
    const position = (this.#created.get(type) ?? 0) + 1;
    this.#created.set(type, position);
    const blanks = Object.entries(ENTITIES[type].fields).map(([name, field]) => [name, blankOf(field)]);
    const entry = this.#add({
      type,
      id,
      label: `new ${type} ${position}`,
      role: 'create',
      stored: { ...Object.fromEntries(blanks), id },
      wanted: {},
    });
    this.#written.add(entry);
    return entry;
  }

  write(entry: Entry, name: string, value: Json): void {
    entry.wanted[name] = value;
    this.#written.add(entry);
    const { target } = fieldOf(entry.type, name);
    if (!target) return;
    for (const id of relatedIds(value)) {
      const key = IdMap.key(target, id);
      this.#pointingAt.set(key, (this.#pointingAt.get(key) ?? new Set()).add(entry));
    }
  }

  /** The entries in which a link to this one has been written. */
  pointingAt({ type, id }: Entry): Entry[] {
    return [...(this.#pointingAt.get(IdMap.key(type, id)) ?? [])];
  }

  #add(entry: Entry): Entry {
    if (this.#entries.size >= MOST_RECORDS) throw tooMany();
    this.#entries.set(IdMap.key(entry.type, entry.id), entry);
    return entry;
  }
}

export async function openEditBuffer(stash: StashClient, signal?: AbortSignal): Promise<EditBuffer> {
  return new EditBuffer(createReader(stash, await capabilitiesOf(stash)), signal);
}

function tooMany(): AppError {
  return new AppError(
    'too_many',
    `One plan touches ${MOST_RECORDS} records at most, linked ones included.`,
    'Take fewer at a time, or first move some of the links with update_entities and a filter.',
  );
}
