import type { Json, JsonObject } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import type { StashClient } from '../../../stash/client.js';
import { attributesOf } from '../../attributes.js';
import { readMany } from '../../bulk.js';
import { ENTITIES, type EntityType } from '../../entities.js';
import { readBoolean, readList, readOption } from '../../input.js';
import { type Reading, requireIds } from '../../names.js';
import type { Filter } from '../parse.js';
import { type Asked, cannotStore, readKeys, testOf, type Writer, type Writing } from './asked.js';
import {
  CHOICES,
  type Criterion,
  FINGERPRINT_CRITERIA,
  type Form,
  MISSING_PICTURES,
  writableCriteria,
} from './pages.js';
import { isPlainPhrase } from './to-own.js';
import { date, fractional, resolution, time, whole } from './write-ranges.js';

// Writes one of our filters in the form that Stash's pages store. They hold one criterion for each field, and no "or".

/** Fields that are stored under another's criterion. */
const STORED_AS: Record<string, string> = { codec: 'video_codec', year: 'date', folder: 'path' };

const text: Writer = async ([asked, second], { criterion }) => {
  const test = await testOf(asked);
  if (second || test?.is !== 'text' || (asked.field === 'folder' && asked.operator !== 'under')) return undefined;
  const phrase = asked.operator === 'contains' && isPlainPhrase(String(asked.given)) && String(asked.given);
  if (FINGERPRINT_CRITERIA.includes(criterion.name)) {
    const modifier = asked.negated ? undefined : { in: 'EQUALS', contains: 'INCLUDES' }[asked.operator];
    const [value, other] = readList(asked.key, asked.given).map(String);
    return modifier && !other && /^[\da-f]+$/.test(value ?? '') ? { modifier, value: String(value) } : undefined;
  }
  if (criterion.form === 'texts' && asked.negated) return phrase ? { modifier: 'EXCLUDES', value: phrase } : undefined;
  // The page's "is" and "is not" ignore case and have wildcards, and its "excludes" drops what has no value.
  if (phrase && !asked.negated) return { modifier: 'INCLUDES', value: phrase.includes(' ') ? `"${phrase}"` : phrase };
  return { modifier: asked.negated ? 'NOT_MATCHES_REGEX' : 'MATCHES_REGEX', value: test.source };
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
  float: fractional,
  date,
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
