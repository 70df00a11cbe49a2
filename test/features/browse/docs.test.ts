import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createChecks } from '../../../src/features/browse/checks/validate.js';
import { type Attribute, attributesOf } from '../../../src/library/attributes.js';
import { ENTITY_TYPES } from '../../../src/library/entities.js';

const PAGE = new URL('../../../docs/library.md', import.meta.url);

const written = ({ name, field }: Attribute) => `${name}${field?.optional ? '†' : ''}`;
const all = ENTITY_TYPES.map((type) => [...attributesOf(type).values()]);
const isShared = ({ name }: Attribute) => ENTITY_TYPES.every((type) => attributesOf(type).has(name));
const isOfAnyFile = ({ name, isFileFact }: Attribute) => isFileFact && attributesOf('image').has(name);
const line = (heading: string, attributes: Attribute[]) => `- **${heading}:** ${attributes.map(written).join(', ')}\n`;

const LISTS = {
  fields: [
    line('Every type', all[0].filter(isShared)),
    ...ENTITY_TYPES.map((type, at) =>
      line(
        type,
        all[at].filter((each) => !isShared(each) && !each.isFileFact),
      ),
    ),
    line('File facts of scenes, galleries and images', all[0].filter(isOfAnyFile)),
    line(
      'File facts of scenes alone',
      all[0].filter((each) => each.isFileFact && !isOfAnyFile(each)),
    ),
  ].join(''),
  checks: createChecks()
    .list()
    .map(({ name, severity, description }) => `- \`${name}\` (${severity}): ${description}\n`)
    .join(''),
};

test('the lists in docs/library.md are those of the code (UPDATE_DOCS=1 rewrites them)', () => {
  const generated = readFileSync(PAGE, 'utf8').replace(
    /(<!-- (\w+) -->\n).*?(<!-- end -->)/gs,
    (_all, start, name, end) => start + LISTS[name] + end,
  );
  if (process.env.UPDATE_DOCS) writeFileSync(PAGE, generated);
  for (const each of Object.values(LISTS)) expect(readFileSync(PAGE, 'utf8')).toContain(each);
});
