import { expect, item, pictureOf, update } from '../../../changes/build.js';
import type { Draft } from '../../../changes/plan.js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { type Json, type JsonObject, mapStrings } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { clip } from '../../../common/text.js';
import { fieldOf, inverseFields, stateFields } from '../../../library/entities.js';
import { availableFields } from '../../../library/records.js';
import { isBlank, mapRelated, pickValues, type StashId, sameValue } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { fitting } from '../../../toolkit/paging.js';
import { currentOf, type EditBuffer, type Entry, openEditBuffer } from '../edits/edit-buffer.js';
import { cutLink, linksTo, loadHolders } from '../edits/holders.js';
import { holderSteps } from '../edits/items.js';
import { disagrees, isList, united } from '../edits/lists.js';
import { applyRules } from '../edits/rules.js';
import { IDENTITY, planHandover } from './names.js';

export const MERGED_TYPES = ['tag', 'performer', 'studio'] as const;
const DROPPED_BYTES = 4000;
const LONGEST_SHOWN = 200;

export interface MergeRequest {
  type: (typeof MERGED_TYPES)[number];
  source_ids: string[];
  target_id: string;
  /** Merge performers that look like different people. */
  force?: boolean;
  atomic?: boolean;
}

/** Why two performers are probably two people. */
function tellsApart({ stored: a }: Entry, { stored: b }: Entry): string | undefined {
  const [nameA, nameB, noteA, noteB] = [a.name, b.name, a.disambiguation, b.disambiguation].map((text) =>
    text === null ? null : String(text).toLowerCase(),
  );
  // Of two who share a name, one may have no disambiguation: the other's was added to tell them apart.
  if (nameA === nameB ? noteA !== noteB : disagrees(noteA, noteB)) return 'different disambiguations';
  const idsAt = (ids: Json | undefined, at: string): string[] =>
    (ids as StashId[]).filter(({ endpoint }) => endpoint === at).map(({ stash_id }) => stash_id);
  const differs = (a.stash_ids as StashId[]).some(({ endpoint }) => {
    const [ours, theirs] = [idsAt(a.stash_ids, endpoint), idsAt(b.stash_ids, endpoint)];
    return theirs.length > 0 && !theirs.some((id) => ours.includes(id));
  });
  return differs ? 'different stash ids at one endpoint' : undefined;
}

function requireOnePerson(performers: readonly Entry[]): void {
  for (const [index, a] of performers.entries()) {
    for (const b of performers.slice(index + 1)) {
      const reason = tellsApart(a, b);
      if (!reason) continue;
      throw new AppError(
        'different_performers',
        `Performers ${a.id} and ${b.id} have ${reason}, so they may be two people.`,
        'Compare them with get_entities. If the user says that they are one person, call again with force: true.',
      );
    }
  }
}

/** Unites lists and fills blanks. Gives the values that find no room. */
function carryFields(buffer: EditBuffer, target: Entry, sources: readonly Entry[], names: string[]): JsonObject[] {
  const { type } = target;
  const merging = new Set([target, ...sources].map(({ id }) => id));
  const dropped: JsonObject[] = [];
  for (const name of names) {
    const field = fieldOf(type, name);
    const valueIn = ({ stored }: Entry): Json =>
      field.target === type
        ? mapRelated(stored[name] ?? null, (id) => (merging.has(id) ? null : id))
        : (stored[name] ?? null);
    let kept = valueIn(target);
    for (const source of sources) {
      const value = valueIn(source);
      const drop = (lost: Json): void => void dropped.push({ source_id: source.id, field: name, value: lost });
      if (isBlank(value)) continue;
      if (isList(field) || field.kind === 'map') kept = united(field, kept, value, drop);
      else if (isBlank(kept)) kept = field.kind === 'picture' ? pictureOf(type, source.id, name) : value;
      else if (field.kind === 'picture') drop('picture');
      else if (!sameValue(field, kept, value)) drop(value);
    }
    if (kept !== target.stored[name]) buffer.write(target, name, kept);
  }
  return dropped;
}

/** Gives the number of records whose links move, by type. */
function carryLinks(buffer: EditBuffer, target: Entry, sources: readonly Entry[]): JsonObject[] {
  const moved = new Map<string, Set<Entry>>();
  for (const source of sources) {
    for (const name of inverseFields(target.type)) {
      for (const [holder, field] of linksTo(buffer, source, name)) {
        if (sources.includes(holder)) {
          cutLink(buffer, holder, field, source.id);
          continue;
        }
        const value = mapRelated(currentOf(holder)[field] ?? null, (id) => (id === source.id ? target.id : id));
        buffer.write(holder, field, Array.isArray(value) ? unique(value) : value);
        moved.set(holder.type, (moved.get(holder.type) ?? new Set()).add(holder));
      }
    }
  }
  return [...moved].map(([type, holders]) => ({ type, count: holders.size }));
}

/** A merge from ordinary steps, which every Stash has and an undo can reverse. Stash's own merges lose fields. */
export async function planMerge(stash: StashClient, request: MergeRequest, signal?: AbortSignal): Promise<Draft> {
  const { type, source_ids, target_id, force, atomic } = request;
  if (source_ids.includes(target_id))
    throw invalidArgument(`The ${type} ${target_id} is both a source and the target.`, 'Take it out of source_ids.');
  const buffer = await openEditBuffer(stash, signal);
  const fields = availableFields(buffer.reader.capabilities, type, stateFields(type));
  const [target, ...sources] = (await buffer.loadAll(type, [target_id, ...source_ids], fields)) as [Entry, ...Entry[]];
  if (type === 'performer' && !force) requireOnePerson([target, ...sources]);
  const inverses = inverseFields(type);
  await Promise.all(sources.flatMap((source) => inverses.map((name) => loadHolders(buffer, source, name))));

  const plain = fields.filter((name) => !IDENTITY.includes(name));
  const lost = carryFields(buffer, target, sources, plain);
  const moved = carryLinks(buffer, target, sources);
  await applyRules(buffer);
  const handover = await planHandover(buffer, target, sources);

  const holders = buffer.entries.filter((entry) => entry !== target);
  const merge = item(
    `${type} ${target_id}`,
    [
      expect(type, target.stored, fields),
      ...sources.map(({ stored }) => expect(type, stored, [...fields, ...inverses])),
      ...handover.renames,
    ],
    update(type, target.stored, pickValues(target.wanted, plain)),
    holders.flatMap((holder) => holderSteps(holder, () => target).map(([, step]) => step)),
    ...handover.phases,
  );
  const dropped = mapStrings([...handover.dropped, ...lost], (text) => clip(text, LONGEST_SHOWN));
  const data = {
    type,
    target_id,
    source_ids,
    moved,
    dropped: fitting(dropped, DROPPED_BYTES),
    total_dropped: dropped.length,
  };
  return { items: [merge], data, notes: handover.notes, atomic };
}
