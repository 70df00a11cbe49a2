import { listIn } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import { type EntityType, fieldOf } from '../../library/entities.js';
import { UNIQUE_FIELDS } from '../../library/name-claims.js';
import { namedIn } from '../../library/saved-filters.js';
import { relatedIds, type Values } from '../../library/values.js';
import { changedEntries, hasEntries } from '../entries.js';
import { IdMap } from '../id-map.js';
import { awaitsUndo, type ItemHistory, latestEvent } from '../item-history.js';
import type { JournalHeader } from '../journal.js';
import { type EntityChange, type Item, type Step, stepsOf } from '../plan.js';
import { affectedFields, referencesOf } from '../references.js';
import { kindOf } from '../steps/kinds.js';
import type { ItemLoader, JournalledItem } from './journalled-items.js';

// An undo compares what Stash holds with what its item wrote. That is exact only if none of our own later changes has
// written there too, for those look like a person's edits, or like no edit at all. So an item waits for every later
// one that writes what it writes or rests on, or that rests on what it writes. All others can go in any order.

/** Keys for entities, fields, single links and names. */
interface Footprint {
  writes: string[];
  reads: string[];
}

/** Stash checks a marker's fields against each other, so they count as one. */
function fieldKey(type: EntityType, id: string, name: string): string {
  return `${IdMap.key(type, id)}.${type === 'marker' ? 'fields' : name}`;
}

function inOneOnly(before: readonly string[], after: readonly string[]): string[] {
  const [old, wanted] = [new Set(before), new Set(after)];
  return [...before.filter((entry) => !wanted.has(entry)), ...after.filter((entry) => !old.has(entry))];
}

/** The names and aliases that an entity takes or sets free. */
function nameFootprint(entity: EntityChange): Footprint {
  const { type, id, before, after } = entity;
  const fields = UNIQUE_FIELDS[type] ? affectedFields(entity) : [];
  const changedIn = (name: string): string[] =>
    fields.includes(name) ? inOneOnly(relatedIds(before?.[name]), relatedIds(after?.[name])) : [];
  const named = (scope: string, texts: string[]): string[] =>
    texts.map((text) => `${scope} named ${text.toLowerCase()}`);
  const all = [...changedIn('name'), ...changedIn('aliases')];
  // A performer's aliases must differ only from each other and from its name.
  const names =
    type === 'performer' ? [...named(type, changedIn('name')), ...named(IdMap.key(type, id), all)] : named(type, all);
  // A new disambiguation takes a name that the step does not hold, so it may be any.
  const anyName = `${type} names`;
  const isVague = before && after && fields.includes('disambiguation');
  return { writes: isVague ? [...names, anyName] : names, reads: names.length > 0 ? [anyName] : [] };
}

function fieldFootprint(step: Step, { type, id, before, after }: EntityChange, name: string): Footprint {
  const field = fieldOf(type, name);
  const { target, input, kind } = field;
  // Aliases go back one by one.
  if (kind === 'aliases') return { writes: [], reads: [] };
  const key = fieldKey(type, id, name);
  const [old, wanted] = [relatedIds(before?.[name]), relatedIds(after?.[name])];
  const others = target ? inOneOnly(old, wanted) : [];
  const beyond = [
    // A merge moves markers, and a link between two of a kind could close a ring if it came back the other way round.
    ...(target === 'marker' && !input ? others.map((marker) => fieldKey('marker', marker, 'scene')) : []),
    ...(target === type ? others.map((other) => `${type} link ${[id, other].sort()}`) : []),
  ];
  const isByEntry = before && after && type !== 'marker' && hasEntries(field);
  const entries = !isByEntry
    ? []
    : step.kind === 'link'
      ? [...old, ...wanted]
      : changedEntries(field, before[name], after[name]);
  if (entries.length === 0) return { writes: [key, ...beyond], reads: [] };
  return { writes: [...entries.map((entry) => `${key}/${entry}`), ...beyond], reads: [key] };
}

/** A merge adds no entry that the survivor has already, and so relies on its staying there. */
function entriesReliedOn(step: Step): string[] {
  const [survivor, ...sources] = step.kind === 'merge' ? step.entities : [];
  return sources.flatMap(({ before }) =>
    Object.entries(before ?? {}).flatMap(([name, value]) => {
      const field = fieldOf('scene', name);
      const entries = hasEntries(field) ? changedEntries(field, null, value) : [];
      return entries.map((entry) => `${fieldKey('scene', survivor?.id ?? '', name)}/${entry}`);
    }),
  );
}

/** An edit of a list rests on the entries that it changes. The others may differ each time that it is redone. */
function withoutUnchangedEntries(entity: EntityChange): EntityChange {
  const { type, before, after } = entity;
  if (!before || !after || type === 'marker') return entity;
  const changedIn = (own: Values, other: Values): Values =>
    Object.fromEntries(
      Object.entries(own).map(([name, value]) => {
        const others = new Set(listIn(other[name]).map((entry) => JSON.stringify(entry)));
        const isList = Array.isArray(value) && hasEntries(fieldOf(type, name));
        return [name, isList ? value.filter((entry) => !others.has(JSON.stringify(entry))) : value];
      }),
    );
  return { ...entity, before: changedIn(before, after), after: changedIn(after, before) };
}

function stepFootprints(step: Step): Footprint[] {
  const ofEntity = (entity: EntityChange): Footprint[] => {
    const { type, id, before, after } = entity;
    return [
      { writes: before && after ? [] : [IdMap.key(type, id)], reads: [] },
      ...affectedFields(entity).map((name) => fieldFootprint(step, entity, name)),
      nameFootprint(entity),
    ];
  };
  const named = referencesOf(
    step.kind === 'link' ? step : { ...step, entities: step.entities.map(withoutUnchangedEntries) },
  );
  if (step.kind === 'put_filter') named.push(...[step.before, step.after].flatMap(namedIn));
  return [
    {
      writes: kindOf(step).touches?.(step) ?? [],
      reads: [...named.map(({ type, id }) => IdMap.key(type, id)), ...entriesReliedOn(step)],
    },
    ...step.entities.flatMap(ofEntity),
  ];
}

function footprintOf(item: Item): Footprint {
  const steps = stepsOf([item]);
  // Such an item has its own answer for entries that have changed since.
  const skipsEntries = steps.some((step) => step.kind === 'remember' && step.overtaken !== undefined);
  const parts = steps.filter((step) => !(skipsEntries && step.kind === 'remember')).flatMap(stepFootprints);
  const all = (side: keyof Footprint): string[] =>
    parts.flatMap((part) => part[side]).map((key) => `${item.remote ?? ''} ${key}`);
  return { writes: all('writes'), reads: all('reads') };
}

/** The later item that must be taken back first, and the change to name for that. */
export interface Obstacle {
  entry: JournalledItem;
  header: JournalHeader;
}

/** Finds, among the items that it has been given, the latest that overlaps another. */
class Obstacles {
  readonly #writers = new Map<string, Obstacle>();
  readonly #readers = new Map<string, Obstacle>();

  /** An item that is itself waiting passes on what it waits for. */
  add(entry: JournalledItem, obstacle: Obstacle = { entry, header: latestEvent(entry.history) }): void {
    const { writes, reads } = footprintOf(entry.item);
    const note = (users: Map<string, Obstacle>, key: string): void => {
      if ((users.get(key)?.header.sequence ?? 0) < obstacle.header.sequence) users.set(key, obstacle);
    };
    for (const key of writes) note(this.#writers, key);
    for (const key of reads) note(this.#readers, key);
  }

  find(item: Item): Obstacle | undefined {
    if (this.#writers.size === 0) return undefined;
    const { writes, reads } = footprintOf(item);
    const found = [
      ...[...writes, ...reads].flatMap((key) => this.#writers.get(key) ?? []),
      ...writes.flatMap((key) => this.#readers.get(key) ?? []),
    ];
    return found.sort((a, b) => b.header.sequence - a.header.sequence)[0];
  }
}

/** When an item's present state came about. Within one change, stages run upwards, and in its undo downwards. */
function timeOf({ history, header, item }: JournalledItem): number[] {
  const sign = history.state === 'applied' ? 1 : -1;
  return [latestEvent(history).sequence, sign * header.sequence, sign * (item.stage ?? 0)];
}

function compareTimes(a: readonly number[], b: readonly number[]): number {
  return a.map((part, index) => part - (b[index] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

/** Whether an item is not as it was before the change with this sequence number. */
function differsSince({ events, state }: ItemHistory, sequence: number): boolean {
  const then = events.findLast(({ header }) => header.sequence < sequence)?.state;
  return (then === 'applied') !== (state === 'applied');
}

export interface Ordering {
  /** In the order to run them in. The items of one list can run together. */
  stages: JournalledItem[][];
  waiting: { entry: JournalledItem; obstacle: Obstacle }[];
}

/** Sorts the items to undo, or to redo, into those that can go now and those that must wait. `all` is every item. */
export function orderItems(
  wanted: readonly JournalledItem[],
  all: readonly ItemHistory[],
  load: ItemLoader,
  isRedo: boolean,
): Ordering {
  const ownTime = (entry: JournalledItem): number[] =>
    isRedo ? timeOf(entry) : [entry.header.sequence, entry.header.sequence, entry.item.stage ?? 0];
  const queue = wanted.map((entry) => ({ entry, time: ownTime(entry), isWanted: true }));
  const earliest = queue.reduce((least, { time: [sequence = 0] }) => Math.min(least, sequence), Infinity);
  const own = new Set(wanted.map(({ history }) => history));
  const isInTheWay = (history: ItemHistory): boolean => {
    const { sequence } = latestEvent(history);
    if (own.has(history) || sequence < earliest) return false;
    // An undo never waits for a redo. A redo does, since it rests on all that its item first did.
    if (!isRedo) return awaitsUndo(history);
    return (awaitsUndo(history) || history.state === 'undone') && differsSince(history, earliest);
  };
  for (const entry of all.filter(isInTheWay).map(load)) queue.push({ entry, time: timeOf(entry), isWanted: false });
  queue.sort((a, b) => compareTimes(b.time, a.time));

  const [later, ordering]: [Obstacles, Ordering] = [new Obstacles(), { stages: [], waiting: [] }];
  for (const together of groupBy(queue, ({ time }) => time.join()).values()) {
    const judged = together.map((each) => ({
      ...each,
      obstacle: each.isWanted ? later.find(each.entry.item) : undefined,
    }));
    const ready: JournalledItem[] = [];
    for (const { entry, isWanted, obstacle } of judged) {
      if (obstacle) ordering.waiting.push({ entry, obstacle });
      if (isWanted && !obstacle) ready.push(entry);
      else later.add(entry, obstacle);
    }
    if (ready.length > 0) ordering.stages.push(ready);
  }
  return ordering;
}
