import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cellText } from '../../../src/features/browse/index.js';
import { readPlace } from '../../../src/features/editing/deriving/auto/read-name.js';
import { changesFrom, readPath, readPathPattern } from '../../../src/features/editing/deriving/from-path.js';
import { KnownNames } from '../../../src/features/editing/deriving/known-names.js';
import { valueIn } from '../../../src/features/editing/importing/cells.js';
import { nameOfColumn } from '../../../src/features/editing/importing/columns.js';
import { readCsv } from '../../../src/features/editing/importing/csv.js';
import { readJson } from '../../../src/features/editing/importing/json.js';
import { readNfo } from '../../../src/features/editing/importing/nfo.js';
import { damageIn, isUntouched } from '../../../src/features/editing/importing/spreadsheet.js';
import { readDate, readPeriod } from '../../../src/library/dates.js';
import { fieldOf } from '../../../src/library/entities.js';
import { check, longTextOf, textOf, valueOrRefusal } from '../../support/properties.js';

const DATES = [
  '2021',
  '0000',
  '9999',
  '04',
  '30',
  '2',
  '13',
  'May',
  'th',
  '-',
  '.',
  '/',
  ' ',
  'T',
  ':',
  '00',
  'pm',
  'Z',
  '+',
];
const NAMES = [
  ...DATES,
  'Ann Lee',
  'Mia',
  'Blue.Meridian',
  'Pier',
  ' - ',
  '(',
  ')',
  '[',
  ']',
  ', ',
  ' and ',
  '1080p',
  'HD',
  "'s",
  '_',
];
const CELLS = [
  ' ',
  '|',
  ',',
  ';',
  '\n',
  '(',
  ')',
  ' (a: ',
  ': ',
  '#1',
  'Sea',
  'https://a',
  '[',
  '{',
  '"',
  '1',
  '.',
  'E+16',
  '-',
  'Mar',
];
const CSV = ['id', 'title', ',', ';', '\t', '"', '""', '\n', '\r', ' ', '1', 'sep=', '__proto__'];
const JSON_PIECES = [
  '{',
  '}',
  '[',
  ']',
  '"id"',
  '"__proto__"',
  ':',
  ',',
  '1',
  '"',
  '\\',
  '\n',
  '//',
  '/*',
  '#',
  ' ',
  "'",
];
const NFO = [
  '<movie>',
  '</movie>',
  '<movie ',
  '<title>',
  '</title>',
  '<rating max="0">1</rating>',
  '<!--',
  '<![CDATA[',
  '&',
  '&#0;',
  '<',
  '>',
  ' ',
  '|',
];

const known = (type: 'studio' | 'performer', ...names: string[]) =>
  new KnownNames(
    type,
    names.map((name) => ({ id: name, name })),
  );
const knowledge = {
  studios: known('studio', 'Blue Meridian', 'Pier'),
  performers: known('performer', 'Ann Lee', 'Mia'),
};
const byField = new Map([
  ['studio', knowledge.studios],
  ['performers', knowledge.performers],
]);
const PATTERNS = ['*{date}*', '{studio} - {performers} - {title}', '*{title}*{code}*{details}*{year}.{month}x'].map(
  (pattern) => readPathPattern('scene', pattern),
);
const FIELDS = [
  'tags',
  'studio',
  'groups',
  'urls',
  'stash_ids',
  'custom_fields',
  'play_history',
  'date',
  'play_duration',
];

function readCell(name: string, cell: string) {
  const reading = { field: fieldOf('scene', name), stored: null, holdsIds: false, dateOrder: undefined };
  return valueOrRefusal(() => valueIn(cell.trim(), reading));
}

const FILES: [string, string[], (text: string) => { number: number }[]][] = [
  ['CSV', CSV, (text) => readCsv(text, (header) => nameOfColumn('scene', header)).rows],
  ['JSON', JSON_PIECES, readJson],
  ['NFO', NFO, readNfo],
];

test('any file name gives real dates, known people, and a title made of its own letters', () =>
  check(
    fc.property(textOf(...NAMES), (name) => {
      const { title = '', date, performers } = readPlace([name], name, knowledge, true);
      if (date) expect(readDate('date', date)).toBe(date);
      for (const letter of title.replace(/\s/g, '')) expect(name).toContain(letter);
      for (const { id, name: other } of performers)
        expect(id ? ['Ann Lee', 'Mia'].includes(String(id)) : other).toBeTruthy();
      for (const pattern of PATTERNS) {
        const { found, skip } = readPath(pattern, [name], byField);
        expect(found ? changesFrom(found, byField, undefined, '').set : skip.code).toBeTruthy();
      }
    }),
  ));

test('any text is a date that reads back as itself, or is refused', () =>
  check(
    fc.property(
      textOf(...DATES).chain((text) => fc.nat(text.length).map((end) => text.slice(0, end))),
      (text) => {
        const date = valueOrRefusal(() => readDate('date', text));
        if (date === undefined) return;
        const [first, last] = readPeriod('date', text);
        expect([readDate('date', date), first < last]).toEqual([date, true]);
      },
    ),
    1000,
  ));

test('any cell gives a value or a refusal, and is untouched beside itself', () =>
  check(
    fc.property(fc.constantFrom(...FIELDS), textOf(...CELLS), textOf(...CELLS), (name, cell, other) => {
      const value = readCell(name, cell) ?? null;
      expect(JSON.parse(JSON.stringify(value))).toEqual(value);
      expect([undefined, 'spreadsheet_error', 'spreadsheet_value']).toContain(damageIn(value, true));
      expect(isUntouched(cellText(cell).trim(), cell, true)).toBe(true);
      expect(isUntouched(`${other}~`, `${cell}=`, true)).toBe(false);
    }),
  ));

test('a text with spaces around it and a carriage return in it is untouched beside itself', () => {
  expect(isUntouched('a\r|', ' a\r|', true)).toBe(true);
});

test.each(FILES)('any %s gives rows in order, or a refusal', (_, pieces, read) =>
  check(
    fc.property(textOf(...pieces), (text) => {
      const numbers = valueOrRefusal(() => read(text))?.map(({ number }) => number) ?? [];
      expect(numbers).toEqual([...new Set(numbers)].sort((a, b) => a - b));
    }),
  ),
);

test('long input is read or refused', { tags: ['slow'] }, async () => {
  const readers: [string[], (text: string) => unknown][] = [
    ...FILES.map(([, pieces, read]): (typeof readers)[0] => [pieces, read]),
    [
      NAMES,
      (name) => [readPlace([name], name, knowledge, true), PATTERNS.map((each) => readPath(each, [name], byField))],
    ],
    [DATES, (text) => readDate('date', text)],
    [
      CELLS,
      (cell) => [
        FIELDS.map((name) => damageIn(readCell(name, cell) ?? null, true)),
        isUntouched(cell, `${cell}x`, true),
      ],
    ],
  ];
  for (const [pieces, read] of readers)
    await check(
      fc.property(longTextOf(pieces, 100_000), (text) => valueOrRefusal(() => read(text)) !== null),
      10,
    );
});
