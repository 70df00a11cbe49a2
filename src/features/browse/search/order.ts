import type { Json } from '../../../common/json.js';
import { type Attribute, attributeOf, attributesOf, isHiddenAttribute } from '../../../library/attributes.js';
import type { EntityType } from '../../../library/entities.js';
import { hiddenField, unknownWord } from '../../../library/mistakes.js';
import { runSearch, type Search } from '../../../library/search.js';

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

const STASH_NAMES: Record<string, string> = {
  rating100: 'rating',
  size: 'filesize',
  bit_rate: 'bitrate',
  frame_rate: 'framerate',
  height_cm: 'height',
  gallery_count: 'galleries_count',
};

export interface Order {
  /** Absent for a random order. */
  attribute?: Attribute;
  descending: boolean;
}

/** `date`, `-date`, `date desc` or `random`. */
export function readOrder(type: EntityType, given: string, hidden: ReadonlySet<string>): Order {
  const [, sign, name = '', word] =
    /^([+-]?)(.*?)(?:[\s:_]{1,3}(asc|desc)(?:ending)?)?$/s.exec(given.trim().toLowerCase()) ?? [];
  if (name === 'random') return { descending: false };
  const sortable = [...attributesOf(type).values()].filter(
    ({ kind, many }) => !many && kind !== 'relation' && kind !== 'other',
  );
  const known = sortable.map((each) => each.name);
  if (!known.includes(name)) throw unknownWord(`${type} sort`, name, [...known, 'random']);
  const attribute = attributeOf(type, name);
  if (isHiddenAttribute(attribute, hidden)) throw hiddenField(name);
  return { attribute, descending: sign === '-' || word === 'desc' };
}

/** Stash's word for the order, if it has one. */
export function stashSort(type: EntityType, { attribute }: Order, seed: number): string | undefined {
  if (!attribute) return `random_${seed}`;
  const { name, field } = attribute;
  if (!`id created_at updated_at ${STASH_SORTS[type]}`.split(' ').includes(name)) return undefined;
  // The counts that Stash has as fields, it sorts by in the plural.
  return STASH_NAMES[name] ?? (field && name !== 'play_count' ? name.replace(/_count$/, 's_count') : name);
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
export async function orderedIds(search: Search, { attribute, descending }: Order, seed: number): Promise<string[]> {
  const rows: [key: Json, id: string][] = [];
  for await (const records of runSearch(search, attribute ? [attribute.name] : [])) {
    for (const record of records) {
      const key = attribute ? (attribute.values(record)[0] ?? null) : (Math.sin(Number(record.id) + seed) * 1e6) % 1;
      rows.push([key, record.id]);
    }
  }
  return rows.sort(([a], [b]) => compareValues(a, b) * (descending ? -1 : 1)).map(([, id]) => id);
}
