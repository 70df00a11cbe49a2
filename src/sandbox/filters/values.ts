import { type Row, related } from '../model/row.js';
import { like, regex } from '../model/text.js';
import { panic } from '../mutations/values.js';
import { type Criterion, not, type Query, type Test, type Truth, type Tuple } from './query.js';

/** Adds the joins that a value needs, and gives the way to read it from a tuple. */
type Column = (query: Query) => (tuple: Tuple) => unknown;

type Read = string | ((row: Row) => unknown);
export const reader = (read: Read): ((row: Row) => unknown) =>
  typeof read === 'string' ? (row): unknown => row[read] : read;

export const own =
  (read: Read): Column =>
  () =>
  ({ row }) =>
    reader(read)(row);

/** A value of any one related row. */
export const joined =
  (name: string, read: Read): Column =>
  (query) => {
    query.join(name, ({ row }) => related(row, name));
    return (tuple) => (tuple[name] ? reader(read)(tuple[name] as Row) : null);
  };

export interface Comparison<T> {
  value: T;
  value2?: T | null;
  modifier: string;
}

function compare<T extends number | string>({ value, value2, modifier }: Comparison<T>, upper: T): Test<unknown> {
  if (modifier === 'IS_NULL' || modifier === 'NOT_NULL')
    return (cell) => ((cell ?? null) === null) === (modifier === 'IS_NULL');
  const between = (cell: T): boolean => cell >= value && cell <= (value2 ?? upper);
  const tests: Record<string, (cell: T) => boolean> = {
    EQUALS: (cell) => cell === value,
    NOT_EQUALS: (cell) => cell !== value,
    GREATER_THAN: (cell) => cell > value,
    LESS_THAN: (cell) => cell < value,
    BETWEEN: between,
    NOT_BETWEEN: (cell) => !between(cell),
  };
  const test = tests[modifier];
  if (!test) throw panic(`unsupported modifier type ${modifier}`);
  return (cell) => (cell === null || cell === undefined ? null : test(cell as T));
}

/** Any one word of the value, unless double quotes make it a phrase. */
function anyWord(value: string): (text: string) => boolean {
  const trimmed = value.trim();
  const phrase = trimmed.replace(/^"+|"+$/g, '');
  const tests = (phrase === trimmed ? trimmed.split(/\s+/) : [phrase]).map((word) => like(`%${word}%`));
  return (text) => tests.some((test) => test(text));
}

export function matchText({ value, modifier }: Comparison<string>): Test<unknown> {
  const ifSet =
    (test: (text: string) => boolean): Test<unknown> =>
    (cell): Truth =>
      cell === null || cell === undefined ? null : test(String(cell));
  const never =
    (test: Test<unknown>): Test<unknown> =>
    (cell): Truth =>
      test(cell) ?? false;
  const positives: [string, string, () => Test<unknown>][] = [
    ['EQUALS', 'NOT_EQUALS', (): Test<unknown> => ifSet(like(value))],
    ['INCLUDES', 'EXCLUDES', (): Test<unknown> => ifSet(anyWord(value))],
    ['MATCHES_REGEX', 'NOT_MATCHES_REGEX', (): Test<unknown> => never(ifSet(regex(value)))],
    ['NOT_NULL', 'IS_NULL', (): Test<unknown> => never(ifSet((text) => /[^ ]/.test(text)))],
  ];
  const [positive, , make] = positives.find((names) => names.includes(modifier)) ?? [];
  if (!make) throw panic('unsupported string filter modifier');
  const test = make();
  return modifier === positive ? test : (cell): Truth => not(test(cell));
}

/** A criterion that tests one column. */
const onColumn =
  <T>(type: string, matcher: (given: T) => Test<unknown>) =>
  (column: Column): Criterion => ({
    type,
    apply(query, given: T): void {
      const [read, test] = [column(query), matcher(given)];
      query.where.push((tuple) => test(read(tuple)));
    },
  });

const numbers = (given: Comparison<number>): Test<unknown> => compare(given, 0);

/** Dates and times are compared as text, unparsed. */
const times = (given: Comparison<string>): Test<unknown> =>
  compare(given, new Date(Date.now() + 86_400_000).toISOString());

export const text = onColumn('StringCriterionInput', matchText);
export const int = onColumn('IntCriterionInput', numbers);
export const float = onColumn('FloatCriterionInput', numbers);
export const date = onColumn('DateCriterionInput', times);
export const time = onColumn('TimestampCriterionInput', times);
export const flag = onColumn<boolean>(
  'Boolean',
  (wanted) =>
    (cell): Truth =>
      cell === null ? null : Boolean(cell) === wanted,
);

/** A partial date is stored as the first day of its period. */
export const firstDay = (value: unknown): string | null => (value ? `${value}-01-01`.slice(0, 10) : null);

/** On a list, EXCLUDES means that no entry holds the whole value; every other modifier needs just one entry to pass. */
export function textList(alias: string, entries: (row: Row) => string[]): Criterion {
  const anyEntry = text((query) => {
    query.join(alias, ({ row }) => entries(row));
    return (tuple): unknown => tuple[alias];
  });
  return {
    type: anyEntry.type,
    apply(query, given: Comparison<string>): void {
      const holds = like(`%${given.value}%`);
      if (given.modifier === 'EXCLUDES') query.where.push(({ row }) => !entries(row).some(holds));
      else anyEntry.apply(query, given as never);
    },
  };
}

export const STASH_ID: Criterion = {
  type: 'StashIDCriterionInput',
  apply(query, { endpoint, stash_id, modifier }: { endpoint?: string; stash_id?: string; modifier: string }): void {
    query.join('stash_ids', ({ row }) =>
      (row.stash_ids ?? []).filter((id) => !endpoint || id.endpoint === endpoint).map((id) => id.stash_id),
    );
    const test = matchText({ value: stash_id ?? '', modifier });
    query.where.push((tuple) => test(tuple.stash_ids));
  },
};

export const GENDER = onColumn<{ value?: string; value_list?: string[]; modifier: string }>(
  'GenderCriterionInput',
  ({ value, value_list, modifier }) => {
    if (modifier.endsWith('_NULL')) return matchText({ value: '', modifier });
    if (!/^(NOT_EQUALS|EQUALS|INCLUDES|EXCLUDES)$/.test(modifier)) throw panic('unsupported string filter modifier');
    const values = value_list?.length ? value_list : [value ?? []].flat();
    const wanted = modifier === 'EQUALS' || modifier === 'INCLUDES';
    return (cell): Truth => values.length === 0 || (cell ? values.includes(String(cell)) === wanted : null);
  },
)(own('gender'));

/** The range of the shorter side that each of Stash's names stands for. */
export const RESOLUTIONS: Record<string, [number, number]> = {
  VERY_LOW: [144, 239],
  LOW: [240, 359],
  R360P: [360, 479],
  STANDARD: [480, 539],
  WEB_HD: [540, 719],
  STANDARD_HD: [720, 1079],
  FULL_HD: [1080, 1439],
  QUAD_HD: [1440, 1919],
  FOUR_K: [1920, 2559],
  FIVE_K: [2560, 2999],
  SIX_K: [3000, 3583],
  SEVEN_K: [3584, 3839],
  EIGHT_K: [3840, 6143],
  HUGE: [6144, 9999],
};

const shortSide = onColumn<Comparison<string>>('ResolutionCriterionInput', ({ value, modifier }) => {
  const [low, high] = RESOLUTIONS[value] ?? [0, 0];
  const asRange: Record<string, Comparison<number>> = {
    EQUALS: { modifier: 'BETWEEN', value: low },
    NOT_EQUALS: { modifier: 'NOT_BETWEEN', value: low },
    LESS_THAN: { modifier, value: low },
    GREATER_THAN: { modifier, value: high },
  };
  return asRange[modifier] ? compare(asRange[modifier], high) : (): Truth => true;
});

/** A way to reach the fields of a file. */
export type FileColumn = (read: Read) => Column;

export const resolution = (file: FileColumn): Criterion =>
  shortSide(file((row) => Math.min(Number(row.width), Number(row.height))));
