import { AppError } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject, listIn, objectIn, objectsIn } from '../../../common/json.js';
import type { Capabilities } from '../../../stash/capabilities.js';
import type { EntityType } from '../../entities.js';
import { quoted } from '../../mistakes.js';
import type { SavedFilter } from '../../saved-filters.js';
import { filterTypeOf } from '../../scan.js';
import { entryId } from '../../values.js';
import { CHOICES, type Criterion, choiceValue, criterionOf, type Form, RESOLUTIONS, typeOfMode } from './pages.js';

// A saved filter is in the form of Stash's pages, which its API does not take. This asks what the page would ask.

const NULLNESS = ['IS_NULL', 'NOT_NULL'];
const ORDERED = ['EQUALS', 'NOT_EQUALS', 'GREATER_THAN', 'LESS_THAN', 'BETWEEN', 'NOT_BETWEEN', ...NULLNESS];
const TEXTUAL = ['EQUALS', 'NOT_EQUALS', 'INCLUDES', 'EXCLUDES', 'MATCHES_REGEX', 'NOT_MATCHES_REGEX', ...NULLNESS];
const RELATED = ['INCLUDES', 'INCLUDES_ALL', 'EXCLUDES', 'EQUALS', ...NULLNESS];

const LANGUAGES = new Map(
  'Deutsche:de English:en Español:es Français:fr Italiano:it 日本:ja 한국인:ko Holandés:nl Português:pt Русский:ru Unknown:00'
    .split(' ')
    .map((pair): [string, string] => [pair.slice(0, -3), pair.slice(-2)]),
);

export interface Stored {
  modifier: string;
  value: Json;
  /** Where the oldest filters keep it. */
  value2: Json;
}

export function storedIn(entry: Json): Stored {
  const { modifier = 'EQUALS', value = null, value2 = null } = objectIn(entry);
  return { modifier: String(modifier), value, value2 };
}

export const asksForNull = ({ modifier }: Stored): boolean => NULLNESS.includes(modifier);

/** Each gives undefined for a value that it does not understand. */
type Reader = (stored: Stored, criterion: Criterion) => Json | undefined;

function text(stored: Stored): JsonObject | undefined {
  const { modifier } = stored;
  const value = asksForNull(stored) ? '' : stored.value;
  return TEXTUAL.includes(modifier) && typeof value === 'string' ? { modifier, value } : undefined;
}

function range(blank: Json, read: (end: Json) => Json | undefined): Reader {
  return (stored): JsonObject | undefined => {
    const { modifier } = stored;
    if (asksForNull(stored)) return { modifier, value: blank };
    const ends = isObject(stored.value) ? stored.value : stored;
    const [value, value2] = [read(ends.value ?? null), read(ends.value2 ?? null)];
    if (!ORDERED.includes(modifier) || value === undefined) return undefined;
    if (!modifier.endsWith('BETWEEN')) return { modifier, value };
    return value2 === undefined ? undefined : { modifier, value, value2 };
  };
}

const whole = range(0, (end) => (Number.isInteger(end) ? end : undefined));

/** The entities that a criterion wants and bars, with the levels below them that count too. */
export function linksIn({ modifier, value }: Stored): { items: Json[]; excluded: Json[]; depth: number } {
  const { items = [], excluded = [], depth } = Array.isArray(value) ? { items: value } : objectIn(value);
  if (modifier === 'EQUALS') return { items: listIn(items), excluded: [], depth: 0 };
  const [wanted, barred] = [listIn(items), listIn(excluded)];
  return modifier === 'EXCLUDES'
    ? { items: [], excluded: [...barred, ...wanted], depth: Number(depth ?? 0) }
    : { items: wanted, excluded: barred, depth: Number(depth ?? 0) };
}

function related(stored: Stored, { form, name }: Criterion): JsonObject | undefined {
  const { modifier } = stored;
  const { items, excluded, depth } = linksIn(stored);
  const [value, excludes] = [items.map(entryId), excluded.map(entryId)];
  const isUnderstood = typeof stored.value === 'object' && Number.isInteger(depth) && RELATED.includes(modifier);
  if (!isUnderstood || ![...value, ...excludes].every((id) => /^\d+$/.test(id))) return undefined;
  const levels = form === 'tree' && { depth };
  if (modifier !== 'EXCLUDES') return { modifier, value, ...(form !== 'list' && { excludes }), ...levels };
  // The pages that offer this modifier send it. The others turn it into a list of what is barred.
  return form === 'list' || name.endsWith('groups')
    ? { modifier, value: excludes, ...levels }
    : { modifier: 'INCLUDES', value, excludes, ...levels };
}

/** The API's values for the labels. */
export function choicesIn({ value }: Stored): string[] {
  return [value ?? []].flat().map((label) => choiceValue(String(label)));
}

function choice(stored: Stored, { name }: Criterion): JsonObject | undefined {
  const [{ modifier }, values] = [stored, choicesIn(stored)];
  if (!values.every((each) => CHOICES[name]?.map(choiceValue).includes(each))) return undefined;
  if (name === 'orientation') return { value: values };
  const isKnown = TEXTUAL.includes(modifier) && !modifier.endsWith('REGEX');
  return isKnown ? { modifier, [name === 'gender' ? 'value_list' : 'value']: values } : undefined;
}

const truthIn = ({ value }: Stored): boolean | undefined =>
  /^(true|false)$/.test(String(value)) ? String(value) === 'true' : undefined;

const READERS: Record<Exclude<Form, 'custom_fields'>, Reader> = {
  text,
  texts: text,
  flag: truthIn,
  has: (stored) => truthIn(stored)?.toString(),
  // Stash writes this, and a stash id's endpoint, into its SQL as they are.
  missing: ({ value }) => (typeof value === 'string' && /^\w+$/.test(value) ? value : undefined),
  stash_id({ modifier, value }): Json | undefined {
    const { endpoint = '', stashID = '' } = isObject(value) ? value : { stashID: value ?? '' };
    const isSafe = TEXTUAL.includes(modifier) && !String(endpoint).includes("'");
    return isSafe ? { modifier, endpoint, stash_id: stashID } : undefined;
  },
  count: whole,
  number: whole,
  seconds: whole,
  float: range(0, (end) => (typeof end === 'number' ? end : undefined)),
  date: range('', (end) => (typeof end === 'string' && end !== '' ? end : undefined)),
  time: range('', (end) => /^\d{4}-\d\d-\d\d([ T]\d\d:\d\d)?$/.exec(String(end).trim())?.[0].replace(' ', 'T')),
  tree: related,
  performers: related,
  list: related,
  resolution({ modifier, value }): Json | undefined {
    const band = RESOLUTIONS.find(({ label }) => label === value);
    return band && ORDERED.slice(0, 4).includes(modifier) ? { modifier, value: band.name } : undefined;
  },
  choice,
  captions: (stored) => text({ ...stored, value: LANGUAGES.get(String(stored.value)) ?? null }),
  phash({ modifier, value }): Json | undefined {
    const { value: hash = '', distance = 0 } = objectIn(value);
    return ['EQUALS', 'NOT_EQUALS', ...NULLNESS].includes(modifier) ? { modifier, value: hash, distance } : undefined;
  },
  duplicated(stored): Json | undefined {
    const duplicated = truthIn(stored);
    return isObject(stored.value) ? stored.value : duplicated === undefined ? undefined : { duplicated };
  },
};

/** One criterion as the API takes it, or undefined if its value is not one that a page stores. */
export function inputFor(criterion: Criterion, entry: Json): Json | undefined {
  if (criterion.form !== 'custom_fields')
    return isObject(entry) ? READERS[criterion.form](storedIn(entry), criterion) : undefined;
  return Array.isArray(entry) && objectsIn(entry).every(({ field, modifier }) => field && modifier) ? entry : undefined;
}

/** All of a saved filter's criteria, as the API takes them. One that cannot be run so is refused by its name. */
export function stashCriteria(
  capabilities: Capabilities,
  filter: Pick<SavedFilter, 'mode' | 'object_filter'>,
): JsonObject {
  const type: EntityType = typeOfMode(filter.mode);
  const entries = Object.entries(filter.object_filter ?? {}).map(([name, entry]): [string, Json] => {
    const refusal = (why: string): AppError =>
      new AppError(
        'invalid_argument',
        `The saved filter's criterion ${quoted(name)} cannot be run: ${why}.`,
        'Have the user open the filter in Stash and save it again, or write its conditions out.',
      );
    const criterion = criterionOf(type, name);
    if (!criterion) throw refusal("it is none that we know from Stash's pages");
    const input = inputFor(criterion, entry);
    if (input === undefined) throw refusal("its value is not in the form that Stash's pages store");
    const [key, value] = name === 'folder' ? ['files_filter', { parent_folder: input }] : [criterion.name, input];
    const lacksPart =
      name === 'duplicated' &&
      !capabilities.has('DuplicationCriterionInput', 'phash') &&
      !('duplicated' in objectIn(input));
    if (!capabilities.has(filterTypeOf(type), key) || lacksPart) throw refusal('this version of Stash lacks it');
    return [key, value];
  });
  return Object.fromEntries(entries);
}
