import { expect, item, pictureOf, update } from '../../../changes/build.js';
import { IdMap } from '../../../changes/id-map.js';
import { type Draft, type Item, type Note, stepsOf } from '../../../changes/plan.js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { type Json, type JsonObject, mapStrings } from '../../../common/json.js';
import { groupBy, subtract, unique } from '../../../common/lists.js';
import { clip } from '../../../common/text.js';
import { type EntityType, type Field, fieldOf, inverseFields, stateFields } from '../../../library/entities.js';
import { readUncarried } from '../../../library/later-fields.js';
import { tellsApart } from '../../../library/people.js';
import { availableFields } from '../../../library/records.js';
import { type FilterWithIds, filterThatParts, readFiltersWithIds } from '../../../library/saved-filters.js';
import { type EntityRecord, entryId, hasValue, mapRelated, pickValues, sameValue } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { fitting } from '../../../toolkit/paging.js';
import { requireCarried } from '../edits/deletion.js';
import { currentOf, type EditBuffer, type Entry, openEditBuffer } from '../edits/edit-buffer.js';
import { cutLink, linksTo, loadHolders, targetOf, withId } from '../edits/holders.js';
import { holderSteps } from '../edits/items.js';
import { isList, united, without } from '../edits/lists.js';
import { applyRules } from '../edits/rules.js';
import { readNamed } from '../edits/unique-names.js';
import { IDENTITY, planHandover } from './names.js';

export const MERGED_TYPES = ['tag', 'performer', 'studio', 'group'] as const;
const DROPPED_BYTES = 4000;
const LONGEST_SHOWN = 200;

type Merge = { source_ids: string[]; target_id: string };

interface MergeRequest {
  type: (typeof MERGED_TYPES)[number];
  merges: Merge[];
  /** Merge performers that look like different people. */
  force?: boolean;
  atomic?: boolean;
}

function requireOnePerson(performers: readonly Entry[]): void {
  for (const [index, a] of performers.entries()) {
    for (const b of performers.slice(index + 1)) {
      const reason = tellsApart(a.stored, b.stored);
      if (!reason) continue;
      throw new AppError(
        'different_performers',
        `Performers ${a.id} and ${b.id} have ${reason}, so they may be two people.`,
        'Compare them with get_entities. If the user says that they are one person, call again with force: true.',
      );
    }
  }
}

function requireFiltersAllow(
  filters: readonly FilterWithIds[],
  type: EntityType,
  { source_ids, target_id }: Merge,
): void {
  const filter = filterThatParts(filters, type, [target_id, ...source_ids]);
  if (!filter) return;
  throw new AppError(
    'in_use',
    `The saved filter ${filter.id} wants one of the ${type}s that would become ${target_id}, and bars another. After the merge it would find nothing.`,
    'Ask the user whether they are the same. If so, take one out of that filter first: with update_entities or, for a default filter, in Stash.',
  );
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
      if (!hasValue(field, value)) continue;
      // Nothing says that the entries of a later list stand each by itself.
      if ((isList(field) && !field.later) || field.kind === 'map') kept = united(field, kept, value, drop);
      else if (!hasValue(field, kept) || kept === false)
        kept = field.kind === 'picture' ? pictureOf(type, source.id, name) : value;
      else if (field.kind === 'picture') drop('picture');
      else if (!sameValue(field, kept, value)) drop(value);
    }
    if (kept !== target.stored[name]) buffer.write(target, name, kept);
  }
  return dropped;
}

/** The holder's list with the source's entry passed on to the target. An entry that the target has keeps its data. */
function passedOn(field: Field, list: Json, source: Entry, target: Entry, clash: (lost: Json) => void): Json {
  if (!Array.isArray(list)) return target.id;
  const moving = list.filter((entry) => entryId(entry) === source.id).map((entry) => withId(entry, target.id));
  return united(field, without(field, list, [source.id]), moving, clash);
}

/** Gives the records whose links move, and the data of links that finds no room. */
function carryLinks(
  buffer: EditBuffer,
  target: Entry,
  sources: readonly Entry[],
): { moved: Entry[]; lost: JsonObject[] } {
  const [moved, lost]: [Entry[], JsonObject[]] = [[], []];
  for (const source of sources) {
    for (const name of inverseFields(target.type)) {
      for (const [holder, field] of linksTo(buffer, source, name)) {
        if (sources.includes(holder) || holder === target) {
          cutLink(buffer, holder, field, source.id);
          continue;
        }
        const clash = (entry: Json): void =>
          void lost.push({ source_id: source.id, field: name, value: withId(entry, holder.id) });
        const list = currentOf(holder)[field] ?? null;
        buffer.write(holder, field, passedOn(fieldOf(holder.type, field), list, source, target, clash));
        moved.push(holder);
      }
    }
  }
  return { moved, lost };
}

/** Merges that have one target become one. Any other entity may take part only once. */
function distinctMerges({ type, merges }: MergeRequest): Merge[] {
  const joined = [...groupBy(merges, ({ target_id }) => target_id)].map(([target_id, own]) => ({
    target_id,
    source_ids: unique(own.flatMap(({ source_ids }) => source_ids)),
  }));
  const sourceIds = joined.flatMap(({ source_ids }) => source_ids);
  const both = joined.find(({ target_id }) => sourceIds.includes(target_id))?.target_id;
  if (both) {
    throw invalidArgument(
      `The ${type} ${both} is both a source and ${joined.length > 1 ? 'a' : 'the'} target.`,
      'Take it out of source_ids, or merge all of them into the one that is to stay.',
    );
  }
  const [twice] = subtract(sourceIds, unique(sourceIds));
  if (twice) throw invalidArgument(`The ${type} ${twice} is a source of two merges.`, 'Keep it in one of them.');
  return joined;
}

/**
 * The first stage in which the item meets no earlier one at an entity. Two that only change links in one list do not
 * get in each other's way. `stages` holds the last stage that touched each entity, and the last that wrote it whole.
 */
function stageOf(merge: Item, stages: Map<string, { touched: number; written: number }>): number {
  const uses = stepsOf([merge]).flatMap(({ kind, entities }) =>
    entities.map(({ type, id }) => ({ key: IdMap.key(type, id), isLink: kind === 'link' })),
  );
  const stage = uses.reduce(
    (latest, { key, isLink }) => Math.max(latest, (stages.get(key)?.[isLink ? 'written' : 'touched'] ?? -1) + 1),
    0,
  );
  for (const { key, isLink } of uses) {
    const { touched, written } = stages.get(key) ?? { touched: -1, written: -1 };
    stages.set(key, { touched: Math.max(touched, stage), written: isLink ? written : stage });
  }
  return stage;
}

interface PlannedMerge {
  item: Item;
  moved: Entry[];
  dropped: JsonObject[];
  notes: Note[];
}

/** Plans one merge from what the buffer holds, and leaves there what Stash will hold after it. */
async function planOne(
  buffer: EditBuffer,
  target: Entry,
  sources: Entry[],
  fields: string[],
  named: EntityRecord[],
): Promise<PlannedMerge> {
  const { type } = target;
  const plain = fields.filter((name) => !IDENTITY.includes(name));
  const lost = carryFields(buffer, target, sources, plain);
  const links = carryLinks(buffer, target, sources);
  await applyRules(buffer);
  const handover = planHandover(target, sources, named);

  // An earlier merge may move an entity's children. Its destroy step still refuses a link that the plan does not cover.
  const inverses = inverseFields(type).filter((name) => !(buffer.hasSettled && targetOf(type, name) === type));
  const holders = buffer.written.filter((entry) => entry !== target);
  const merge = item(
    `${type} ${target.id}`,
    [
      expect(type, target.stored, fields),
      ...sources.map(({ stored }) => expect(type, stored, [...fields, ...inverses])),
      ...handover.renames,
    ],
    update(type, target.stored, pickValues(target.wanted, plain)),
    holders.flatMap((holder) => holderSteps(holder, () => target).map(([, step]) => step)),
    ...handover.phases,
  );
  buffer.settle();
  for (const source of sources) source.role = 'delete';
  return {
    item: merge,
    moved: links.moved,
    dropped: [...handover.dropped, ...lost, ...links.lost],
    notes: handover.notes,
  };
}

/** Merges from ordinary steps, which every Stash has and an undo can reverse. Stash's own merges lose fields. */
export async function planMerges(stash: StashClient, request: MergeRequest, signal?: AbortSignal): Promise<Draft> {
  const { type, force, atomic } = request;
  const merges = distinctMerges(request);
  const [buffer, filters] = await Promise.all([openEditBuffer(stash, signal), readFiltersWithIds(stash, signal)]);
  for (const merge of merges) requireFiltersAllow(filters, type, merge);
  const fields = availableFields(buffer.reader.capabilities, type, stateFields(type));
  const loaded = await Promise.all(
    merges.map(async ({ source_ids, target_id }) => {
      const [target, sources] = await Promise.all([
        buffer.load(type, target_id, fields),
        buffer.loadAll(type, source_ids, fields),
      ]);
      if (type === 'performer' && !force) requireOnePerson([target, ...sources]);
      await Promise.all(
        sources.flatMap((source) => inverseFields(type).map((name) => loadHolders(buffer, source, name))),
      );
      return { target, sources };
    }),
  );
  const uncarried = await readUncarried(
    stash,
    type,
    merges.flatMap(({ source_ids }) => source_ids),
    signal,
  );
  if (!force) requireCarried(type, uncarried, true);
  const forced = [...uncarried].flatMap(([source_id, values]) =>
    Object.entries(values).map(([field, value]) => ({ source_id, field, value })),
  );
  const named = type === 'group' ? [] : await readNamed(buffer, type);
  const planned: PlannedMerge[] = [];
  for (const { target, sources } of loaded) planned.push(await planOne(buffer, target, sources, fields, named));

  const stages = new Map<string, { touched: number; written: number }>();
  const items = planned.map((each) => ({ ...each.item, stage: stageOf(each.item, stages) }));
  const moved = groupBy(unique(planned.flatMap((each) => each.moved)), (holder) => holder.type);
  const dropped = mapStrings([...forced, ...planned.flatMap((each) => each.dropped)], (text) =>
    clip(text, LONGEST_SHOWN),
  );
  const data = {
    type,
    ...(merges.length === 1 && merges[0]),
    total_merges: merges.length,
    moved: [...moved].map(([holder, { length }]) => ({ type: holder, count: length })),
    dropped: fitting(dropped, DROPPED_BYTES),
    total_dropped: dropped.length,
  };
  return { items, data, notes: planned.flatMap(({ notes }) => notes), atomic };
}
