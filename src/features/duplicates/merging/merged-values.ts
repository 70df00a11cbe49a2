import { type Json, objectIn } from '../../../common/json.js';
import { groupBy } from '../../../common/lists.js';
import { addedFields, ENTITIES, type EntityType, fieldOf, perTable } from '../../../library/entities.js';
import type { Scene } from '../../../library/scene.js';
import { type EntityRecord, hasValue, isBlank, type StashId, type Values } from '../../../library/values.js';
import { dayOf } from '../judge/dates.js';

/** A scene, an image or a gallery. */
type Holder = EntityRecord & Partial<Pick<Scene, 'stash_ids' | 'custom_fields' | 'cover'>>;

/** What one record holds for one key of a field. A single value has one key; a list has one for each entry. */
interface Offer {
  record: Holder;
  key: string;
  value: Json;
  /** Offers with equal marks say the same. Null says no more than that the key is there. */
  mark: string | null;
}

interface FieldRule {
  offers(record: Holder, field: string, covers?: ReadonlyMap<string, string>): Omit<Offer, 'record'>[];
  /** Picks among offers that differ, the keeper's first. Without it, the first wins. */
  pick?(offers: Offer[]): Offer | undefined;
  /** Makes the field's value from the winners. Without it, the field holds a single value. */
  assemble?(winners: Offer[]): Json;
}

export const valueIn = (record: Values, field: string): Json => record[field] ?? null;
const textOf = (value: Json): string => (typeof value === 'string' ? value.trim() : JSON.stringify(value));

function single(pick?: FieldRule['pick'], says: (value: Json) => boolean = (value) => !isBlank(value)): FieldRule {
  return {
    pick,
    offers(record, field): Omit<Offer, 'record'>[] {
      const value = valueIn(record, field);
      return says(value) && textOf(value) !== '' ? [{ key: '', value, mark: textOf(value) }] : [];
    },
  };
}

function united<Entry extends Json>(
  keyOf: (entry: Entry) => string = textOf,
  markOf: (entry: Entry) => string | null = keyOf,
): FieldRule {
  return {
    // Each use below names the entries that its field holds.
    offers: (record, field) =>
      (valueIn(record, field) as Entry[]).map((value) => ({ key: keyOf(value), value, mark: markOf(value) })),
    assemble: (winners) => winners.map(({ value }) => value),
  };
}

/** A scene with a stash id was identified, so its values are likelier to be right. */
const identified = (offers: Offer[]): Offer | undefined => offers.find(({ record }) => record.stash_ids?.length);
/** "Harbour at Dawn" says all that "harbour at dawn" or "HARBOUR AT DAWN" does. */
function bestCased(offers: Offer[]): Offer | undefined {
  const texts = offers.map(({ mark }) => mark ?? '');
  const isMixed = (text: string): boolean => text !== text.toLowerCase() && text !== text.toUpperCase();
  return offers[texts.findIndex((text) => text.toLowerCase() === texts[0]?.toLowerCase() && isMixed(text))];
}

const lowest =
  (score: (value: Json) => number) =>
  (offers: Offer[]): Offer =>
    offers.reduce((best, offer) => (score(offer.value) < score(best.value) ? offer : best));

const FIELD_RULES: Record<string, FieldRule> = {
  tags: united(),
  performers: united(),
  galleries: united(),
  groups: united<Scene['groups'][number]>(
    ({ id }) => id,
    ({ scene_index }) => (scene_index === null ? null : String(scene_index)),
  ),
  urls: united(),
  stash_ids: united<StashId>(
    ({ endpoint }) => endpoint,
    ({ stash_id }) => stash_id,
  ),
  custom_fields: {
    offers: ({ custom_fields = {} }) =>
      Object.entries(custom_fields).map(([key, each]) => ({ key, value: { [key]: each }, mark: JSON.stringify(each) })),
    assemble: (winners) => Object.fromEntries(winners.flatMap(({ value }) => Object.entries(objectIn(value)))),
  },
  title: single((offers) => identified(offers) ?? bestCased(offers)),
  code: single(identified),
  details: single(identified),
  director: single(identified),
  photographer: single(),
  studio: single(identified),
  date: single(lowest((date) => dayOf(String(date)))),
  rating100: single(
    lowest((rating) => -Number(rating)),
    (rating) => rating !== null,
  ),
  organized: single(),
  resume_time: single(),
  cover: {
    pick: identified,
    offers: ({ id, cover }, _field, covers) => (cover ? [{ key: '', value: true, mark: covers?.get(id) ?? id }] : []),
  },
};

/** A field that a later Stash has added is the keeper's unless that is blank. */
function addedRule(type: EntityType, name: string): FieldRule {
  const field = fieldOf(type, name);
  return single(
    (offers) => offers.find(({ value }) => value !== false),
    (value) => hasValue(field, value),
  );
}

const rulesOf = perTable((type): [string, FieldRule][] => [
  ...Object.entries(FIELD_RULES).filter(([name]) => name in ENTITIES[type].fields),
  ...addedFields(type).map((name): [string, FieldRule] => [name, addedRule(type, name)]),
]);

/** All that is merged but history, markers and files. */
export const valueFields = (): string[] => rulesOf('scene').map(([name]) => name);

/** What the survivor gains: so many entries of a list, or a single value. `scene_id` is stored so, for any type. */
export type Carried = { field: string; scene_id: string; added?: number; value?: Json };
/** A scene's value that gives way to `kept`. With `count`, so many entries of a list, the first few in `value`. */
export type Dropped = { field: string; scene_id: string; value: Json; kept: Json; count?: number };

const ENTRIES_SHOWN = 5;

export function droppedList(field: string, scene_id: string, entries: readonly Json[]): Dropped[] {
  const count = entries.length;
  return count > 0 ? [{ field, scene_id, value: entries.slice(0, ENTRIES_SHOWN), kept: null, count }] : [];
}

/** What the source holds in these fields, and the target does not. */
export function valuesLacking(
  source: Scene,
  target: Scene,
  fields: readonly string[],
  covers?: ReadonlyMap<string, string>,
): Dropped[] {
  return rulesOf('scene').flatMap(([field, rule]): Dropped[] => {
    if (!fields.includes(field)) return [];
    const held = rule.offers(target, field, covers);
    const lacking = rule
      .offers(source, field, covers)
      .filter(({ key, mark }) => !held.some((own) => own.key === key && (mark === null || own.mark === mark)))
      .map(({ value }) => value);
    if (rule.assemble) return droppedList(field, source.id, lacking);
    return lacking.map((value) => ({ field, scene_id: source.id, value, kept: held[0]?.value ?? null }));
  });
}

export interface MergedValues {
  values: Values;
  /** The record whose cover the survivor takes, if not its own. */
  coverFrom?: string;
  carried: Carried[];
  dropped: Dropped[];
}

interface MergeSettings {
  /** 'scene' unless given. */
  type?: EntityType;
  survivor: Holder;
  fields?: readonly string[];
  /** Overrules a field's own rule: record ids, best first. */
  precedence?(field: string): readonly string[] | undefined;
  /** Digests by record id. Without them, any two covers count as different. */
  covers?: ReadonlyMap<string, string>;
}

function winnerOf(offers: Offer[], rule: FieldRule, precedence: readonly string[] | undefined): Offer {
  const telling = offers.filter(({ mark }) => mark !== null);
  // A key has at least the offer that it came from.
  const [first = offers[0] as Offer] = telling;
  if (telling.length < 2) return first;
  if (!precedence) return rule.pick?.(telling) ?? first;
  return precedence.flatMap((id) => telling.filter(({ record }) => record.id === id))[0] ?? first;
}

/** Merges every value but history and markers. The keeper comes first in `records`. */
export function mergeValues(records: readonly Holder[], settings: MergeSettings): MergedValues {
  const { type = 'scene', survivor, fields, precedence, covers } = settings;
  const merged: MergedValues = { values: {}, carried: [], dropped: [] };
  for (const [field, rule] of rulesOf(type)) {
    if (fields && !fields.includes(field)) continue;
    const all: Offer[] = [];
    for (const record of records)
      for (const { key, value, mark } of rule.offers(record, field, covers)) all.push({ record, key, value, mark });
    if (all.length === 0) continue;
    const winners = [...groupBy(all, ({ key }) => key).values()].map((offers) => {
      const winner = winnerOf(offers, rule, precedence?.(field));
      for (const { record, value, mark } of offers) {
        if (mark !== null && mark !== winner.mark)
          merged.dropped.push({ field, scene_id: record.id, value, kept: winner.value });
      }
      return offers.find(({ record, mark }) => record === survivor && mark === winner.mark) ?? winner;
    });
    const gained = winners.filter(({ record }) => record !== survivor);
    const [first] = gained;
    if (!first) continue;
    for (const [{ id }, own] of groupBy(gained, ({ record }) => record))
      merged.carried.push({ field, scene_id: id, ...(rule.assemble ? { added: own.length } : { value: first.value }) });
    if (field === 'cover') merged.coverFrom = first.record.id;
    else merged.values[field] = rule.assemble?.(winners) ?? first.value;
  }
  return merged;
}
