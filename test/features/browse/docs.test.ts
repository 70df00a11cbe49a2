import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { groupBy } from '../../../src/common/lists.js';
import { createChecks } from '../../../src/features/browse/checks/validate.js';
import { type Attribute, attributesOf } from '../../../src/library/attributes.js';
import { ENTITY_TYPES } from '../../../src/library/entities.js';

const PAGE = new URL('../../../docs/library.md', import.meta.url);

const COLUMNS = {
  text: 'Text',
  enum: 'Text',
  int: 'Numbers',
  float: 'Numbers',
  date: 'Dates',
  time: 'Dates',
  bool: 'Flags',
  relation: 'Relations',
  other: 'Other',
};
const HEADINGS = [...new Set(Object.values(COLUMNS))];

function table(headings: string[], rows: string[][]) {
  return [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |\n`).join('');
}

const written = ({ name, field, isFileFact }: Attribute) =>
  `${name}${field?.optional ? '†' : ''}${isFileFact ? '‡' : ''}`;

const TABLES = {
  fields: table(
    ['Type', ...HEADINGS],
    ENTITY_TYPES.map((type) => {
      const byColumn = groupBy(attributesOf(type).values(), ({ kind }) => COLUMNS[kind]);
      return [type, ...HEADINGS.map((heading) => (byColumn.get(heading) ?? []).map(written).join(', '))];
    }),
  ),
  checks: table(
    ['Check', 'Severity', 'Finds'],
    createChecks()
      .list()
      .map(({ name, severity, description }) => [`\`${name}\``, severity, description]),
  ),
};

test('the tables in docs/library.md are those of the code (UPDATE_DOCS=1 rewrites them)', () => {
  const generated = readFileSync(PAGE, 'utf8').replace(
    /(<!-- (\w+) -->\n).*?(<!-- end -->)/gs,
    (_all, start, name, end) => start + TABLES[name] + end,
  );
  if (process.env.UPDATE_DOCS) writeFileSync(PAGE, generated);
  for (const each of Object.values(TABLES)) expect(readFileSync(PAGE, 'utf8')).toContain(each);
});
