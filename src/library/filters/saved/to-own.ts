import { RE2JS } from 're2js';
import { isObject, type Json, type JsonObject, objectIn } from '../../../common/json.js';
import { attributesOf } from '../../attributes.js';
import { ENTITIES, type EntityType } from '../../entities.js';
import type { SavedFilter } from '../../saved-filters.js';
import { entryId } from '../../values.js';
import { literal, under } from '../pattern.js';
import {
  type Criterion,
  criterionOf,
  type Form,
  fieldOfSort,
  MISSING_PICTURES,
  RESOLUTIONS,
  sortsOf,
  typeOfMode,
} from './pages.js';
import { asksForNull, choicesIn, inputFor, linksIn, type Stored, storedIn } from './to-stash.js';

// Reads a saved filter as one of ours. A criterion is translated only where ours finds just the same records.

/** Conditions by operator, with '' for the bare field. Undefined where we have none that mean the same. */
type Conditions = JsonObject | undefined;
type Translator = (stored: Stored, input: JsonObject, criterion: Criterion) => Conditions;

/** What Stash's LIKE takes letter for letter, and in any case. */
export const isPlainPhrase = (text: string): boolean => /^[ -~]+$/.test(text) && !/["%_\\]/.test(text);

/** The operator and text that an expression stands for, where it is one that we would write. */
function literalIn(source: string): [operator: string, text: string] {
  const inner = /^(?:\(\?i\))?\^?\(\?:(.*?)\)(?:\$|\(\?:(?:\/|\\\\)\|\$\))?$/s.exec(source)?.[1] ?? '';
  const text = inner.replace(/\\(.)/gs, '$1');
  const sources = {
    '': literal([text], 'whole').source,
    startswith: literal([text], 'start').source,
    endswith: literal([text], 'end').source,
    contains: literal([text], 'anywhere', true).source,
    under: under([text]).source,
  };
  const [operator] = Object.entries(sources).find(([, each]) => each === source) ?? [];
  return operator === undefined || text === '' ? ['regex', source] : [operator, text];
}

function matchesBlank(source: string): boolean {
  try {
    return RE2JS.compile(source).test('');
  } catch {
    return true;
  }
}

function text({ modifier }: Stored, input: JsonObject, { form, field, ofFile }: Criterion): Conditions {
  const value = String(input.value);
  if (modifier === 'INCLUDES') {
    // Words that stand in no quotes are alternatives.
    const phrase = /^"(.+)"$/.exec(value.trim())?.[1] ?? (/\s/.test(value.trim()) ? '' : value.trim());
    return isPlainPhrase(phrase) ? { contains: phrase } : undefined;
  }
  if (modifier === 'EXCLUDES' && form === 'texts') return isPlainPhrase(value) ? { not__contains: value } : undefined;
  // Stash may hold "" where we see no value.
  if (!modifier.endsWith('REGEX') || matchesBlank(value)) return undefined;
  const [found, operand] = literalIn(value);
  const fits =
    (found !== 'under' || field === 'path') && !(found === '' && field.endsWith('codec') && /[A-Z]/.test(operand));
  const [operator, given] = fits ? [found, operand] : ['regex', value];
  if (modifier === 'MATCHES_REGEX') return { [operator]: given };
  // Stash's negation holds if any one entry differs.
  return form === 'text' && !ofFile ? { [operator ? `not__${operator}` : 'not']: given } : undefined;
}

function ordered({ modifier }: Stored, input: JsonObject, { form, field, ofFile }: Criterion): Conditions {
  const { value = null, value2 = value } = input;
  const isDay = (end: Json): boolean => /^\d{4}-\d\d-\d\d$/.test(String(end));
  if (form === 'date' ? !(isDay(value) && isDay(value2)) : Number(value) > Number(value2)) return undefined;
  if (modifier === 'GREATER_THAN') return { gt: value };
  if (modifier === 'LESS_THAN') return { lt: value };
  const [operator, operand] = modifier.endsWith('BETWEEN') ? ['between', [value, value2]] : ['', value];
  if (!modifier.startsWith('NOT')) return { [operator]: operand };
  if (ofFile || field.includes('__')) return undefined;
  return { [operator ? `not__${operator}` : 'not']: operand, ...(form !== 'count' && { null: false }) };
}

/** Stash cuts seconds to whole ones before it compares. */
function seconds({ modifier }: Stored, { value, value2 = value }: JsonObject): Conditions {
  if (modifier === 'GREATER_THAN') return { gte: Number(value) + 1 };
  if (modifier === 'LESS_THAN') return { lt: Number(value) };
  return modifier.startsWith('NOT') ? undefined : { gte: Number(value), lt: Number(value2) + 1 };
}

function resolution({ modifier, value }: Stored): Conditions {
  const { least = 0, most = 0 } = RESOLUTIONS.find(({ label }) => label === value) ?? {};
  if (modifier === 'GREATER_THAN') return { gte: most + 1 };
  if (modifier === 'LESS_THAN') return { lt: least };
  return modifier === 'EQUALS' ? { between: [least, most] } : undefined;
}

function related(stored: Stored, _input: JsonObject, { field }: Criterion): Conditions {
  const { items, excluded, depth } = linksIn(stored);
  const needsAll = stored.modifier === 'INCLUDES_ALL' && items.length > 1;
  // Stash lets several performers share the tags among them.
  if (stored.modifier === 'EQUALS' || depth > 0 || depth < -1 || (needsAll && field === 'performers__tags'))
    return undefined;
  if (field === 'parents' && (depth !== 0 || excluded.length > 0)) return undefined;
  const label = /^(galleries|scenes?)$/.test(field) ? ENTITIES.scene.label : ENTITIES.tag.label;
  const named = (entries: Json[]): Json[] =>
    entries.map((entry) => ({ id: entryId(entry), ...(isObject(entry) && entry.label && { [label]: entry.label }) }));
  return {
    ...(items.length > 0 && { [needsAll ? 'all' : 'in']: named(items) }),
    ...(excluded.length > 0 && { none: named(excluded) }),
  };
}

function choice(stored: Stored, _input: JsonObject, { name }: Criterion): Conditions {
  const values = choicesIn(stored).map((each) => (name === 'orientation' ? each.toLowerCase() : each));
  if (values.length === 0) return {};
  const isWanted = name === 'orientation' || ['INCLUDES', 'EQUALS'].includes(stored.modifier);
  return isWanted ? { in: values } : { not__in: values, null: false };
}

const TRANSLATORS: Partial<Record<Form, Translator>> = {
  text,
  texts: text,
  count: ordered,
  number: ordered,
  float: ordered,
  date: ordered,
  seconds,
  resolution,
  tree: related,
  performers: related,
  list: related,
  choice,
  has: ({ value }) => ({ null: String(value) !== 'true' }),
  flag({ value }, _input, { field }): Conditions {
    const isTrue = String(value) === 'true';
    return field.includes('__') && !isTrue ? { not: true } : { '': isTrue };
  },
};

const MISSING_FIELDS: Record<string, string> = {
  url: 'urls',
  group: 'groups',
  stash_id: 'stash_ids',
  height: 'height_cm',
  rating: 'rating100',
};

/** The field that a stored criterion tells about. */
export function fieldAbout({ form, field }: Criterion, entry: Json): string {
  const value = String(storedIn(entry).value);
  return form !== 'missing' ? field : Object.hasOwn(MISSING_FIELDS, value) ? String(MISSING_FIELDS[value]) : value;
}

function translate(type: EntityType, criterion: Criterion, entry: Json): Conditions {
  const [stored, input, field] = [storedIn(entry), inputFor(criterion, entry), fieldAbout(criterion, entry)];
  const attribute = attributesOf(type).get(field.split('__')[0] ?? '');
  if (input === undefined || criterion.stashOnly || !attribute) return undefined;
  if (criterion.form === 'missing') {
    if (MISSING_PICTURES[type]?.includes(field)) return { [field]: false };
    return attribute.field && attribute.field.kind !== 'picture' ? { [`${field}__null`]: true } : undefined;
  }
  if (asksForNull(stored)) {
    const isOwn = !criterion.ofFile && !field.includes('__') && field !== 'all_tags' && !objectIn(input).endpoint;
    return isOwn ? { [`${field}__null`]: stored.modifier === 'IS_NULL' } : undefined;
  }
  const conditions = TRANSLATORS[criterion.form]?.(stored, objectIn(input), criterion);
  const keyed = Object.entries(conditions ?? {}).map(([word, value]) => [word ? `${field}__${word}` : field, value]);
  return conditions && Object.fromEntries(keyed);
}

type Stock = Pick<SavedFilter, 'mode' | 'object_filter' | 'find_filter'>;

interface OwnReading {
  filter: JsonObject;
  /** The criteria that `filter` leaves out, as Stash stores them. Each `field` says what it tells about. */
  others: JsonObject[];
}

export function ownReading({ mode, object_filter }: Omit<Stock, 'find_filter'>): OwnReading {
  const type = typeOfMode(mode);
  const entries = Object.entries(object_filter ?? {});
  const ofFiles = entries.filter(([name]) => criterionOf(type, name)?.ofFile);
  const [flat, deep, others]: [JsonObject, JsonObject, JsonObject[]] = [{}, {}, []];
  for (const [name, entry] of entries) {
    const criterion = criterionOf(type, name);
    const conditions = criterion && !(criterion.ofFile && ofFiles.length > 1) && translate(type, criterion, entry);
    if (conditions && Object.keys(conditions).every((key) => !(key in flat))) {
      Object.assign(criterion.form === 'tree' && linksIn(storedIn(entry)).depth ? deep : flat, conditions);
      continue;
    }
    const { modifier, value } = storedIn(entry);
    const field = criterion ? fieldAbout(criterion, entry) : name;
    others.push({
      criterion: name,
      field,
      ...(isObject(entry) && 'value' in entry ? { modifier, value } : { value: entry }),
    });
  }
  if (Object.keys(deep).length === 0) return { filter: flat, others };
  const hasShallow = Object.keys(flat).some((key) => /(tags|studio|groups|parents?)__(in|all|none)$/.test(key));
  const below = { ...deep, descendants: true };
  return { filter: { ...flat, ...(hasShallow ? { any_of: [below] } : below) }, others };
}

/** Stash's word for the order in which the page shows a filter. */
export function orderOf({ mode, find_filter }: Stock): { word: string; descending: boolean } {
  const [usual = 'id'] = sortsOf(typeOfMode(mode));
  const direction = find_filter?.direction ?? (usual === 'date' ? 'DESC' : 'ASC');
  return { word: find_filter?.sort || usual, descending: direction === 'DESC' };
}

/** A saved filter as our tools show it. */
export function shownFilter(saved: Stock & Pick<SavedFilter, 'name'>): JsonObject {
  const [{ filter, others }, { word, descending }] = [ownReading(saved), orderOf(saved)];
  const sort = fieldOfSort(word);
  return {
    name: saved.name,
    type: typeOfMode(saved.mode),
    // A filter that left out some of the criteria would find too much, if it were copied into a call.
    ...(others.length > 0 ? { part_of_filter: filter, other_criteria: others } : { filter }),
    ...(saved.find_filter?.q && { q: saved.find_filter.q }),
    sort: descending && sort !== 'random' ? `-${sort}` : sort,
  };
}
