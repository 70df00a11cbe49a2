import { randomInt } from 'node:crypto';
import type { Json, JsonObject } from '../../../common/json.js';
import { type Attribute, attributeOf, attributesOf, isHiddenAttribute } from '../../../library/attributes.js';
import type { EntityType } from '../../../library/entities.js';
import { requireVisible } from '../../../library/filters/saved/find.js';
import { fieldOfSort, SORT_FIELDS } from '../../../library/filters/saved/pages.js';
import { hiddenField, unknownWord } from '../../../library/mistakes.js';
import { idsInStash, runSearch, type Search } from '../../../library/search.js';

const MEDIA = 'title date rating100 path file_count tag_count performer_count';
const COUNTS = 'scene_count image_count gallery_count';

/** What Stash can sort by, besides id, created_at and updated_at. */
const STASH_SORTS: Record<EntityType, string> = {
  scene: `${MEDIA} code organized duration size bit_rate frame_rate play_count play_duration resume_time o_counter last_played_at`,
  performer: `name birthdate height_cm weight rating100 tag_count ${COUNTS}`,
  studio: `name rating100 tag_count ${COUNTS}`,
  tag: `name performer_count studio_count group_count scene_marker_count ${COUNTS}`,
  group: 'name date duration rating100 tag_count scene_count',
  gallery: `${MEDIA} image_count`,
  image: `${MEDIA} size o_counter`,
  marker: 'title seconds',
};

const STASH_NAMES = new Map([...SORT_FIELDS].map(([word, field]) => [field, word]));

export interface Order {
  /** Absent for a random order. */
  attribute?: Attribute;
  descending: boolean;
  /** A saved filter's own order, in Stash's word for it. It has no attribute if only Stash knows it. */
  word?: string;
}

/** What Stash's sorts tell about, where their names do not say so. */
const SORTS_ABOUT = new Map([
  ['last_o_at', 'o_history'],
  ['group_scene_number', 'groups'],
  ['performer_age', 'performers__birthdate'],
  ['perceptual_similarity', 'phash'],
]);

const isSortable = ({ kind, many }: Attribute): boolean => !many && kind !== 'relation' && kind !== 'other';

/** `date`, `-date`, `date desc` or `random`. */
function readOrder(type: EntityType, given: string, hidden: ReadonlySet<string>): Order {
  const [, sign, name = '', word] =
    /^([+-]?)(.*?)(?:[\s:_]{1,3}(asc|desc)(?:ending)?)?$/s.exec(given.trim().toLowerCase()) ?? [];
  if (name === 'random') return { descending: false };
  const sortable = [...attributesOf(type).values()].filter(isSortable);
  const known = sortable.map((each) => each.name);
  if (!known.includes(name)) throw unknownWord(`${type} sort`, name, [...known, 'random']);
  const attribute = attributeOf(type, name);
  if (isHiddenAttribute(attribute, hidden)) throw hiddenField(name);
  return { attribute, descending: sign === '-' || word === 'desc' };
}

/** The order that the caller gave, or else the saved filter's own, or else by id. */
export function orderFor({ type, saved }: Search, given: string | undefined, hidden: ReadonlySet<string>): Order {
  if (given !== undefined || !saved || saved.order.word === 'random')
    return readOrder(type, given ?? saved?.order.word ?? 'id', hidden);
  const field = fieldOfSort(saved.order.word);
  requireVisible(type, SORTS_ABOUT.get(field) ?? field, hidden);
  const attribute = attributesOf(type).get(field);
  return { ...saved.order, attribute: attribute && isSortable(attribute) ? attribute : undefined };
}

/** Stash's word for the order, if it has one. */
export function stashSort(type: EntityType, { attribute, word }: Order, seed: number): string | undefined {
  if (word) return word;
  if (!attribute) return `random_${seed}`;
  const { name, field } = attribute;
  if (!`id created_at updated_at ${STASH_SORTS[type]}`.split(' ').includes(name)) return undefined;
  // The counts that Stash has as fields, it sorts by in the plural.
  return STASH_NAMES.get(name) ?? (field && name !== 'play_count' ? name.replace(/_count$/, 's_count') : name);
}

export function stashOrder({ descending }: Order, sort: string): JsonObject {
  return { sort, direction: descending ? 'DESC' : 'ASC' };
}

let collator: Intl.Collator | undefined;

/** As in Stash: no value comes lowest, case is ignored, and "film 9" comes before "film 10". */
export function compareValues(a: Json, b: Json): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a !== 'string' || typeof b !== 'string') return Number(a) - Number(b);
  collator ??= new Intl.Collator('en', { numeric: true, sensitivity: 'accent' });
  return collator.compare(a, b);
}

/** Every id that matches, sorted here. Ties go by id. */
export async function orderedIds(search: Search, order: Order, seed: number): Promise<string[]> {
  const { attribute, descending, word } = order;
  const rows: [key: Json, id: string][] = [];
  for await (const records of runSearch(search, attribute ? [attribute.name] : [])) {
    for (const record of records) {
      const key = attribute ? (attribute.values(record)[0] ?? null) : (Math.sin(Number(record.id) + seed) * 1e6) % 1;
      rows.push([key, record.id]);
    }
  }
  if (word && !attribute && search.saved) {
    const found = new Set(rows.map(([, id]) => id));
    const all = await idsInStash(search.stash, search.type, search.saved, stashOrder(order, word), search.signal);
    return all.filter((id) => found.has(id));
  }
  return rows.sort(([a], [b]) => compareValues(a, b) * (descending ? -1 : 1)).map(([, id]) => id);
}

/** The first ids that match, in the order in which a search shows them. */
export async function firstIds(search: Search, order: Order, limit?: number): Promise<string[]> {
  const seed = randomInt(1e6);
  const sort = search.rest.length === 0 ? stashSort(search.type, order, seed) : undefined;
  if (!sort) return (await orderedIds(search, order, seed)).slice(0, limit);
  return idsInStash(
    search.stash,
    search.type,
    search,
    { ...stashOrder(order, sort), per_page: limit ?? -1 },
    search.signal,
  );
}
