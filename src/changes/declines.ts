import { join } from 'node:path';
import { sha256 } from '../common/digest.js';
import { AppError } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { namesIn, readDocument, remove, writeDocument } from '../storage/folder.js';
import { watchedReader } from '../storage/watched.js';
import { type IdMap, readIdMap } from './id-map.js';
import { filesDeletedBy, type Item, type Plan, type Step, stepsOf } from './plan.js';

const DECLINE_FORMAT = 1;

type DeclinedFile = { id: string; size: number; path: string };

/** A person's no to a plan. It outlives the plan, and has a file of its own, so that it never waits for a lock. */
interface Decline {
  /** For an undo, the id of its change. */
  plan_id: string;
  tool: string;
  declined_at: string;
  /**
   * Some clients answer a `question` by themselves, so a later yes replaces that no. One from the `review` stands, and so
   * does an `undo` by which the person has brought deleted files back.
   */
  given_in: 'review' | 'question' | 'undo';
  /** The files that no plan may delete from now on. */
  kept: DeclinedFile[];
  /** The `digestsOf` the items that no plan may repeat. */
  items: string[];
}

/** What a step would make so, whatever is so now. */
function aimOf(step: Step): unknown[] {
  if (step.kind === 'purge' || step.kind === 'discard' || step.kind === 'task' || step.kind === 'remember') return [];
  const [subject] = step.entities;
  if (step.kind === 'move' || !subject) return [{ ...step, entities: [] }];
  const { type, id, before, after } = subject;
  return after && Object.keys(after).length === 0 ? [] : [[type, before && id, after]];
}

/**
 * One for all that the item does, and one for each record that it deletes. There is none for a task, which each run makes
 * anew, nor for a purge or a merge of copies, which are known by their files.
 */
function digestsOf(item: Item): string[] {
  if (item.losses?.some(({ action }) => action === 'merge')) return [];
  const steps = stepsOf([item]);
  const entries = steps.flatMap((step) => (step.kind === 'remember' ? [[step.book, step.key, !step.after]] : []));
  const whole = entries.length === steps.length ? entries : steps.flatMap(aimOf);
  const deletions = steps.filter(({ entities }) => entities[0]?.after === null).map(aimOf);
  return unique(
    [whole, ...deletions].flatMap((aims) => (aims.length > 0 ? sha256(JSON.stringify([item.remote, aims]), 16) : [])),
  );
}

function pathOf(stateFolder: string, planId: string): string {
  return join(stateFolder, 'declines', `${planId}.json`);
}

type Present = { ids: IdMap; decline: Decline; sizes: Map<string, number> };

const readStored = watchedReader((path) => readDocument<Decline>(path, DECLINE_FORMAT));
const present = new WeakMap<Decline, Present>();

/** A file that comes back from the trash has a new id. */
function withPresentIds(stateFolder: string, stored: Decline): Present {
  const ids = readIdMap(stateFolder);
  const last = present.get(stored);
  if (last?.ids === ids) return last;
  const kept = stored.kept.map((file) => ({ ...file, id: ids.resolve('file', file.id) }));
  const fresh = { ids, decline: { ...stored, kept }, sizes: new Map(kept.map(({ id, size }) => [id, size])) };
  present.set(stored, fresh);
  return fresh;
}

function readAll(stateFolder: string): Present[] {
  return namesIn(join(stateFolder, 'declines'))
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => readStored(join(stateFolder, 'declines', name)) ?? [])
    .map((stored) => withPresentIds(stateFolder, stored));
}

export function declineOf(stateFolder: string, planId: string): Decline | undefined {
  return readStored(pathOf(stateFolder, planId));
}

/** Newest first. */
export function listDeclines(stateFolder: string): Decline[] {
  return readAll(stateFolder)
    .map(({ decline }) => decline)
    .sort((a, b) => b.declined_at.localeCompare(a.declined_at));
}

/** No plan may then do what these items would, nor delete these files. */
export function recordDecline(
  stateFolder: string,
  decline: Pick<Decline, 'plan_id' | 'tool' | 'given_in'>,
  items: readonly Item[] = [],
  files: readonly DeclinedFile[] = stepsOf(items).flatMap(filesDeletedBy),
): void {
  writeDocument(pathOf(stateFolder, decline.plan_id), DECLINE_FORMAT, {
    ...decline,
    declined_at: new Date().toISOString(),
    kept: files.map(({ id, size, path }) => ({ id, size, path })),
    items: items.flatMap(digestsOf),
  });
}

/** Only for code that acts for a person, as is the next. */
export function withdrawDecline(stateFolder: string, planId: string): void {
  remove(pathOf(stateFolder, planId));
}

/** The plans stay declined, but these files may be deleted, and these items may run. */
export function release(stateFolder: string, given: { fileIds?: readonly string[]; items?: readonly Item[] }): void {
  const declines = listDeclines(stateFolder);
  const files = new Set(given.fileIds);
  const digests = new Set(declines.some(({ items }) => items.length > 0) ? given.items?.flatMap(digestsOf) : []);
  for (const decline of declines) {
    const kept = decline.kept.filter(({ id }) => !files.has(id));
    const items = decline.items.filter((digest) => !digests.has(digest));
    if (kept.length + items.length < decline.kept.length + decline.items.length)
      writeDocument(pathOf(stateFolder, decline.plan_id), DECLINE_FORMAT, { ...decline, kept, items });
  }
}

/** Gives a test of whether the person has refused to let a file go. It lapses when the file is replaced. */
export function readDeclinedFiles(stateFolder: string): (file: { id: string; size: number }) => boolean {
  const declines = readAll(stateFolder);
  return ({ id, size }) => declines.some(({ sizes }) => sizes.get(id) === size);
}

const TAKING_BACK = 'Only they can take that back, under Waiting in the review.';

export function declinedError({ given_in, declined_at }: Decline): AppError {
  return new AppError(
    'declined',
    `The person declined this plan${given_in === 'review' ? ' in the review' : ''}, at ${declined_at}.`,
    `Ask what they want instead. ${TAKING_BACK}`,
  );
}

/** The items of a plan that the person has declined in another, each with its refusal. */
export function repeatedItems(stateFolder: string, { items }: Plan): Map<Item, AppError> {
  const declined = new Set(listDeclines(stateFolder).flatMap((decline) => decline.items));
  const refusal = new AppError('declined', 'The person declined this very change in an earlier plan.', TAKING_BACK);
  const repeated =
    declined.size > 0 ? items.filter((item) => digestsOf(item).some((digest) => declined.has(digest))) : [];
  return new Map(repeated.map((item) => [item, refusal]));
}

/** For the start of a run, and for the last moment before it deletes `files`. */
export function requireNotDeclined(
  stateFolder: string,
  planId: string,
  files: readonly { id: string; size: number }[] = [],
): void {
  const decline = declineOf(stateFolder, planId);
  if (decline) throw declinedError(decline);
  const kept = files.length > 0 ? files.find(readDeclinedFiles(stateFolder)) : undefined;
  if (kept)
    throw new AppError('declined', `The person has declined to delete file ${kept.id}.`, `Leave it. ${TAKING_BACK}`);
}
