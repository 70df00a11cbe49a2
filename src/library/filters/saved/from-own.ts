import { type AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import type { StashClient } from '../../../stash/client.js';
import { type Attribute, attributesOf, splitPath } from '../../attributes.js';
import { readMany } from '../../bulk.js';
import { ENTITIES, type EntityType } from '../../entities.js';
import { readBoolean, readList, readOption, unwrapJson } from '../../input.js';
import { type Reading, requireIds } from '../../names.js';
import { adjacent, type Clause, conjuncts, type Range, type Test } from '../conditions.js';
import { ALL_OPERATORS, plainClause } from '../operators.js';
import type { Filter } from '../parse.js';
import { CHOICES, type Criterion, type Form, MISSING_PICTURES, RESOLUTIONS, writableCriteria } from './pages.js';
import { isPlainPhrase } from './to-own.js';

// Writes one of our filters in the form that Stash's pages store. They hold one criterion for each field, and no "or".

const [MINUTE, DAY] = [60_000, 86_400_000];

/** Fields that are stored under another's criterion. */
const STORED_AS: Record<string, string> = { codec: 'video_codec', year: 'date', folder: 'path' };

/** One key of a filter that has been checked. */
interface Asked {
  key: string;
  field: string;
  attribute: Attribute;
  negated: boolean;
  operator: string;
  given: unknown;
  descendants: boolean;
}

interface Writing extends Reading {
  stash: StashClient;
  type: EntityType;
  criterion: Criterion;
}

/** Gives undefined if the page cannot say that. */
type Writer = (asked: [Asked, ...Asked[]], writing: Writing) => Promise<JsonObject | undefined>;

function cannotStore(what: string, next: string): AppError {
  return invalidArgument(`Stash's pages cannot store ${what}.`, next);
}

function readKey(type: EntityType, key: string, given: unknown, descendants: boolean): Asked {
  const words = splitPath(
    key
      .toLowerCase()
      .replace(/__not_(?=[a-z])/, '__not__')
      .replace(/^files(__|\.)/, ''),
  );
  const path = words.filter((word) => !ALL_OPERATORS.includes(word));
  const [word = 'equals'] = words.filter((each) => each !== 'not' && ALL_OPERATORS.includes(each));
  let attribute = attributesOf(type).get(path[0] ?? '');
  for (const name of path.slice(1))
    attribute = attribute?.field?.target && attributesOf(attribute.field.target).get(name);
  if (!attribute) throw cannotStore(key, 'Leave it out.');
  const asked = { key, field: path.join('__'), attribute, given, descendants };
  const not = words.includes('not');
  // From here on, "null" asks for no value, and its negation for some value.
  if (word === 'equals' && (given === null || given === '')) return { ...asked, operator: 'null', negated: not };
  if (word === 'null') return { ...asked, operator: 'null', negated: not === readBoolean(key, given) };
  return { ...asked, operator: word === 'none' || word === 'equals' ? 'in' : word, negated: not !== (word === 'none') };
}

function readKeys(type: EntityType, filter: Filter, inherited: boolean): Asked[] {
  const { descendants = inherited, any_of, ...conditions } = filter;
  const isDeep = readBoolean('descendants', descendants);
  const [only, second] = any_of === undefined ? [{}] : readList('any_of', any_of).map(unwrapJson);
  if (!isObject(only) || second !== undefined)
    throw cannotStore('any_of', 'Use __in for several values of one field, or save one filter for each alternative.');
  return [
    ...Object.entries(conditions).map(([key, given]) => readKey(type, key, given, isDeep)),
    ...(any_of === undefined ? [] : readKeys(type, only, isDeep)),
  ];
}

/** The one test that a condition on a plain field comes to. */
async function testOf({ attribute, key, operator, given }: Asked): Promise<Test | undefined> {
  const isOneText = operator === 'in' && attribute.kind === 'text' && typeof given === 'string' && !/__in$/i.test(key);
  const [only, second]: Clause[] = conjuncts(await plainClause(attribute, key, operator, isOneText ? [given] : given));
  return only && !second && 'test' in only ? only.test : undefined;
}

const text: Writer = async ([asked, second], { criterion }) => {
  const test = await testOf(asked);
  if (second || test?.is !== 'text' || (asked.field === 'folder' && asked.operator !== 'under')) return undefined;
  const phrase = asked.operator === 'contains' && isPlainPhrase(String(asked.given)) && String(asked.given);
  if (criterion.form === 'texts' && asked.negated) return phrase ? { modifier: 'EXCLUDES', value: phrase } : undefined;
  // The page's "is" and "is not" ignore case and have wildcards, and its "excludes" drops what has no value.
  if (phrase && !asked.negated) return { modifier: 'INCLUDES', value: phrase.includes(' ') ? `"${phrase}"` : phrase };
  return { modifier: asked.negated ? 'NOT_MATCHES_REGEX' : 'MATCHES_REGEX', value: test.source };
};

async function rangeOf(asked: Asked): Promise<Range | undefined> {
  const test = await testOf(asked);
  const [only, second] = test?.is === 'one_of' ? [...test.values].map(Number) : [];
  const range = only !== undefined && second === undefined ? { least: only, most: only } : test?.is === 'range' && test;
  if (!range) return undefined;
  const startOf = (year: number): number => (Number.isFinite(year) ? Date.UTC(year, 0) : year);
  return asked.field === 'year'
    ? { is: 'range', least: startOf(Math.ceil(range.least)), most: startOf(Math.floor(range.most) + 1) - 1 }
    : { is: 'range', ...range };
}

/** The bounds as one range, or as one that is left out. The page's negations need a value to be there. */
async function boundsOf(
  all: Asked[],
  { form, ofFile }: Criterion,
): Promise<(Range & { negated: boolean }) | undefined> {
  const bounds = all.filter(({ operator, negated }) => !(operator === 'null' && negated));
  if (bounds.some(({ operator }) => operator === 'null')) return undefined;
  const ranges = (await Promise.all(bounds.map(rangeOf))).filter((range) => range !== undefined);
  const negated = bounds.some((each) => each.negated);
  const hasValue = form === 'count' || ofFile || bounds.length < all.length;
  if (ranges.length < bounds.length || (negated && (bounds.length > 1 || !hasValue))) return undefined;
  const [least, most] = [Math.max(...ranges.map((each) => each.least)), Math.min(...ranges.map((each) => each.most))];
  if (!negated || (Number.isFinite(least) && Number.isFinite(most))) return { is: 'range', least, most, negated };
  return Number.isFinite(least)
    ? { is: 'range', least: -Infinity, most: adjacent(least, -1), negated: false }
    : { is: 'range', least: adjacent(most, 1), most: Infinity, negated: false };
}

/** For values that Stash compares in steps of `step`, and that `written` puts as the page does. */
function stepped(step: number, written: (value: number) => Json): Writer {
  return async (asked, { criterion }): ReturnType<Writer> => {
    const bounds = await boundsOf(asked, criterion);
    if (!bounds) return undefined;
    const [first, last] = [Math.ceil(bounds.least / step) * step, Math.floor(bounds.most / step) * step];
    const [not, isOpen] = [bounds.negated ? 'NOT_' : '', criterion.name !== 'rating100'];
    // A rating of 79 would show as four stars, so its bounds are both written out.
    const [least, most] = isOpen ? [first, last] : [Math.max(first, 0), Math.min(last, 100)];
    if (least > most) return undefined;
    if (!isOpen && last === Infinity && bounds.least !== first)
      return { modifier: 'GREATER_THAN', value: { value: written(first - step) } };
    if (most === Infinity) return { modifier: 'GREATER_THAN', value: { value: written(least - step) } };
    if (least === -Infinity) return { modifier: 'LESS_THAN', value: { value: written(most + step) } };
    if (least === most) return { modifier: `${not}EQUALS`, value: { value: written(least) } };
    return { modifier: `${not}BETWEEN`, value: { value: written(least), value2: written(most) } };
  };
}

const whole = stepped(1, (value) => value);

/** Stash compares these as text, so a time lies after the minute that it begins with. */
const time: Writer = async (asked, { criterion }): ReturnType<Writer> => {
  const bounds = await boundsOf(asked, criterion);
  if (!bounds) return undefined;
  const minute = (moment: number): string => new Date(moment).toISOString().slice(0, 16).replace('T', ' ');
  const [from, to] = [Math.round(bounds.least / MINUTE) * MINUTE, Math.round(bounds.most / MINUTE) * MINUTE];
  if (to === Infinity) return { modifier: 'GREATER_THAN', value: { value: minute(from) } };
  if (from === -Infinity) return { modifier: 'LESS_THAN', value: { value: minute(to) } };
  return { modifier: bounds.negated ? 'NOT_BETWEEN' : 'BETWEEN', value: { value: minute(from), value2: minute(to) } };
};

const resolution: Writer = async (asked, { criterion }) => {
  const bounds = await boundsOf(asked, criterion);
  if (!bounds) return undefined;
  const bandOf = (lines: number): number => RESOLUTIONS.findLastIndex(({ least }) => least <= lines);
  const { least, most, negated } = bounds;
  // "More than 1080" leaves out that whole band, and "at least 2160" takes in the whole of its own.
  const first = bandOf(Math.floor(least)) + Number(!Number.isInteger(least));
  const last = bandOf(Math.ceil(most)) - Number(!Number.isInteger(most));
  const [modifier, band] =
    most === Infinity
      ? ['GREATER_THAN', first - 1]
      : least === -Infinity
        ? ['LESS_THAN', last + 1]
        : [negated ? 'NOT_EQUALS' : 'EQUALS', first === last ? first : -1];
  const value = RESOLUTIONS[band]?.label;
  return value === undefined ? undefined : { modifier, value };
};

async function labelled(all: Asked[], writing: Writing): Promise<JsonObject[]> {
  const target = all[0]?.attribute.field?.target;
  if (!target) return [];
  const { label, fields } = ENTITIES[target];
  const given = all.flatMap((asked) => readList(asked.key, asked.given));
  const ids = unique(await requireIds(writing.stash, target, given, writing));
  const records = await readMany(
    writing.stash,
    target,
    ids,
    [String(label), ...(fields.files ? ['files'] : [])],
    writing,
  );
  return ids.map((id) => {
    const record = records.get(id);
    const path = attributesOf(target)
      .get('path')
      ?.show(record ?? { id });
    return { id, label: String(record?.[label] ?? baseName(String(path ?? id))) };
  });
}

const related: Writer = async (asked, writing) => {
  const { form, name, field } = writing.criterion;
  const count = ({ key, given }: Asked): number => readList(key, given).length;
  const [wanted, barred] = [asked.filter(({ negated }) => !negated), asked.filter(({ negated }) => negated)];
  const isAny = (each: Asked): boolean => each.operator === 'in' && count(each) > 1;
  const isOdd = (each: Asked): boolean =>
    each.operator === 'null' || count(each) === 0 || (each.negated && each.operator === 'all' && count(each) > 1);
  if (asked.some(isOdd) || (wanted.length > 1 && wanted.some(isAny))) return undefined;
  if (unique(asked.map(({ descendants }) => descendants)).length > 1) return undefined;
  const [items, excluded] = await Promise.all([labelled(wanted, writing), labelled(barred, writing)]);
  const needsAll = items.length > 1 && !wanted.some(isAny);
  const offersAll = !/^(studio|groups|scene|parent|performers__tags)$/.test(field);
  if (needsAll && !offersAll) return undefined;
  const modifier = needsAll || (offersAll && wanted[0]?.operator === 'all') ? 'INCLUDES_ALL' : 'INCLUDES';
  const isDeep = asked[0].descendants && /^(tag|studio|group)$/.test(asked[0].attribute.field?.target ?? '');
  if (form === 'list') {
    if (isDeep || (items.length > 0 && excluded.length > 0)) return undefined;
    return items.length > 0 ? { modifier, value: items } : { modifier: 'EXCLUDES', value: excluded };
  }
  const levels = form === 'tree' && { depth: isDeep ? -1 : 0 };
  return name === 'groups' && items.length === 0
    ? { modifier: 'EXCLUDES', value: { items: excluded, excluded: [], ...levels } }
    : { modifier, value: { items, excluded, ...levels } };
};

const choice: Writer = async ([first, ...more], { criterion: { name } }) => {
  const [asked, second] = [first, ...more].filter(({ operator, negated }) => !(operator === 'null' && negated));
  if (!asked || second || asked.operator !== 'in') return undefined;
  const labels = CHOICES[name] ?? [];
  const named = readList(asked.key, asked.given).map((each) => readOption(name, each, labels));
  if (named.length === 0) return undefined;
  if (name === 'orientation')
    return { modifier: 'EQUALS', value: labels.filter((label) => named.includes(label) !== asked.negated) };
  // The page's "excludes" drops those that have no value.
  return asked.negated && more.length === 0
    ? undefined
    : { modifier: asked.negated ? 'EXCLUDES' : 'INCLUDES', value: named };
};

function truthOf({ key, operator, given, negated }: Asked): boolean | undefined {
  const [only, second] = readList(key, given);
  return operator === 'in' && second === undefined ? readBoolean(key, only) !== negated : undefined;
}

const flag: Writer = async ([asked, second]) => {
  const truth = truthOf(asked);
  // "Some performer is no favourite" is not the opposite of "some performer is one".
  const isAboutOthers = asked.field.includes('__') && truth === asked.negated;
  return second || truth === undefined || isAboutOthers ? undefined : { modifier: 'EQUALS', value: String(truth) };
};

const WRITERS: Partial<Record<Form, Writer>> = {
  text,
  texts: text,
  flag,
  count: whole,
  number: whole,
  seconds: whole,
  float: whole,
  date: stepped(DAY, (day) => new Date(day).toISOString().slice(0, 10)),
  time,
  resolution,
  tree: related,
  performers: related,
  list: related,
  choice,
};

/** The value that a page keeps beside "is null", for the forms that offer that. */
const BLANKS: Partial<Record<Form, Json>> = {
  text: '',
  texts: '',
  number: { value: 0 },
  float: {},
  date: { value: '' },
  tree: { items: [], excluded: [], depth: 0 },
  performers: { items: [], excluded: [] },
  list: [],
  choice: [],
  stash_id: { endpoint: '', stashID: '' },
};

function presence({ negated, field }: Asked, { form, name }: Criterion): JsonObject | undefined {
  if (form === 'has') return { modifier: 'EQUALS', value: String(negated) };
  const value =
    field.includes('__') || /^(all_tags|scene)$/.test(field) || name === 'orientation' ? undefined : BLANKS[form];
  return value === undefined ? undefined : { modifier: negated ? 'NOT_NULL' : 'IS_NULL', value };
}

/** The `object_filter` for a filter that `parseFilter` has passed. What no page can say is refused by its key. */
export async function storedCriteria(
  stash: StashClient,
  type: EntityType,
  filter: Filter,
  reading: Reading,
): Promise<JsonObject> {
  const writable = writableCriteria(type);
  const stored: JsonObject = {};
  for (const [field, [first, ...more]] of groupBy(
    readKeys(type, filter, false),
    (each) => STORED_AS[each.field] ?? each.field,
  )) {
    if (!first) continue;
    const keys = [first, ...more].map(({ key }) => key).join(' with ');
    const criterion = writable.find((each) => each.field === field);
    const isPicture = MISSING_PICTURES[type]?.includes(field);
    if (!criterion && !isPicture) {
      const fields = [...writable.map((each) => each.field), ...(MISSING_PICTURES[type] ?? [])];
      throw cannotStore(keys, `A saved filter of this type may use: ${fields.join(', ')}.`);
    }
    const isPresence = first.operator === 'null' && more.length === 0;
    const isMissing =
      !stored.is_missing && more.length === 0 && (isPresence ? !first.negated : !criterion && truthOf(first) === false);
    const entry = !criterion
      ? isMissing && { modifier: 'EQUALS', value: field }
      : isPresence
        ? presence(first, criterion)
        : await WRITERS[criterion.form]?.([first, ...more], { ...reading, stash, type, criterion });
    if (!entry) {
      throw cannotStore(
        keys,
        `They hold one value, range or list for a field, and their "not" needs a value to be there, as ${field}__null: false says. Write it so, or leave it out.`,
      );
    }
    stored[criterion?.name ?? 'is_missing'] = entry;
  }
  return stored;
}
