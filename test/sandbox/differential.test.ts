import { type GraphQLField, getNamedType, isLeafType, isNonNullType } from 'graphql';
import { describe, expect, it } from 'vitest';
import { schemaFor } from '../../src/sandbox/graphql/schema.js';
import type { Data } from '../support/gql.js';
import { type Random, seeded } from '../support/library.js';
import { type Library, onRealStash, startStash, type TestStash, usualVersion } from '../support/stash.js';
import { randomInput } from './random-input.js';
import { variedLibrary } from './varied-library.js';

type Field = GraphQLField<unknown, unknown>;

const SEEDS = Array.from({ length: Number(process.env.DIFFERENTIAL_SEEDS ?? 2) }, (_, seed) => seed);
const ROOT = '<root>';
const BY_ID = { sort: 'id', per_page: -1 };

const SORTS = `id name title path date rating created_at duration filesize tag_count scenes_count images_count
  performer_count o_counter last_played_at file_count birthdate code bitrate organized`.split(/\s+/);
const SEARCHES = ['kelp', 'harbour dawn', '"at dawn"', 'kelp | pebble', 'fjörd OR heron', '-kelp', 'film -old', 'a_b'];

const TOP_LEVEL_ONLY =
  /\.performer_tags|^Tag.*\.(parents|children)|^Group.*\.(\w+_groups|performers)$|^Performer.*\.(studios|\w+_year)/;

/** The random calls follow the schema of 0.30, the one release of which a real program has been run. */
const isComparable = onRealStash && usualVersion === '0.30';
const schema = schemaFor('0.30');
const fieldsOf = (type: Data): Field[] => Object.values(type.getFields());
const finders = fieldsOf(schema.getQueryType()).filter(({ args }) => args.some(({ name }) => name === 'filter'));
// The settings of Stash's pages lie in its config file, which a reset leaves as it is.
const mutations = fieldsOf(schema.getMutationType()).filter(
  ({ name }) => !/^metadata|Job|backup|Fingerprints|configureUI/.test(name),
);
const rowsOf = (finder: Field) => fieldsOf(getNamedType(finder.type))[1] as Field;

const startBoth = async (library: Library) => [
  await startStash({ library, sandbox: true }),
  await startStash({ library }),
];

/** Takes out what differs between any two servers: their folder, their address and the time of day. */
function neutral(stash: TestStash, value: unknown): Data {
  const recent = (time: string) => (Math.abs(Date.parse(time) - Date.now()) < 3_600_000 ? 'now' : time);
  const text = JSON.stringify(value)
    .replaceAll(stash.root, ROOT)
    .replaceAll(stash.url, '')
    .replace(/\?t=\d+/g, '');
  return JSON.parse(text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, recent));
}

async function expectSame(both: TestStash[], what: string, read: (stash: TestStash) => Promise<unknown>) {
  const [sandbox, real] = await Promise.all(both.map(async (stash) => neutral(stash, await read(stash))));
  expect(sandbox, what).toEqual(real);
}

/** Calls one field on both. The wording of errors is not compared. */
function expectSameReply(both: TestStash[], field: Field, selected: string, variables: object) {
  const parameters = field.args.map(({ name, type }) => `$${name}:${type}`);
  const operation = mutations.includes(field) ? 'mutation' : 'query';
  const query = `${operation}(${parameters}){${field.name}(${field.args.map(({ name }) => `${name}:$${name}`)})${selected}}`;
  const text = JSON.stringify(variables);
  return expectSame(both, `${field.name} ${text}`, async (stash) => {
    const { status, body } = await stash.post(query, JSON.parse(text.replaceAll(ROOT, stash.root)));
    return { status, data: body.data, failed: 'errors' in body };
  });
}

/** Selects every field of a type; of the entities that it leads to, only the id. */
function everything(wrapped: Data): string {
  const type = getNamedType(wrapped);
  if (isLeafType(type)) return '';
  if (String(type) === 'VisualFile') return `{... on ImageFile${everything(schema.getType('ImageFile'))}}`;
  const selected = fieldsOf(type)
    .filter(({ args }) => !args.some((arg) => isNonNullType(arg.type)))
    .map(({ name, args, type: fieldType }) => {
      const inner = getNamedType(fieldType);
      if (isLeafType(inner)) return args.length > 0 ? `${name} deep_${name}:${name}(depth:-1)` : name;
      if (/folder$|zip_file/.test(name)) return `${name}{path}`;
      const entity = !inner.name.endsWith('File') && fieldsOf(inner).some((field) => field.name === 'id');
      return name + (entity ? '{id}' : everything(inner));
    });
  return `{${selected.join(' ')}}`;
}

/**
 * One criterion, a filter on related rows, or two filters joined. Left out, as the sandbox does not follow Stash's
 * SQL that far: ignored modifiers and TOP_LEVEL_ONLY criteria inside another filter, and OR or NOT except on scenes.
 */
function randomFilter(random: Random, type: Data, nested = false): Data {
  const fields = fieldsOf(type)
    .filter(({ name }) => String(type) === 'SceneFilterType' || !['OR', 'NOT'].includes(name))
    .filter(({ name }) => !nested || !TOP_LEVEL_ONLY.test(`${type}.${name}`));
  const operators = fields.filter(({ name }) => /^[A-Z]+$/.test(name));
  const { name, type: criterion } = random.pick(
    !nested && operators.length > 0 && random.chance(0.3) ? operators : fields,
  );
  if (/^[A-Z]+$/.test(name)) return { ...randomFilter(random, type, true), [name]: randomFilter(random, type, true) };
  if (name.endsWith('_filter')) return { [name]: randomFilter(random, criterion, true) };
  const value = randomInput(random, ROOT, criterion as Data, `${type}.${name}`, 1);
  if (String(criterion).includes('Multi') && (nested || random.chance(0.7))) {
    value.modifier = random.pick(['INCLUDES', 'INCLUDES', 'INCLUDES_ALL', 'EXCLUDES', 'IS_NULL', 'NOT_NULL']);
  }
  if (nested && name === 'resolution')
    value.modifier = random.pick(['EQUALS', 'NOT_EQUALS', 'LESS_THAN', 'GREATER_THAN']);
  if (nested && String(criterion).includes('Multi') && !value.value?.length) value.value = ['1'];
  return { [name]: value };
}

describe.runIf(isComparable).each(SEEDS)(
  'the sandbox beside a real Stash (needs STASH_BIN of 0.30), seed %i',
  (seed) => {
    it('reads every field alike', async () => {
      const both = await startBoth(variedLibrary(seed));
      for (const finder of finders) {
        const rows = rowsOf(finder);
        await expectSameReply(both, finder, `{count ${rows.name}${everything(rows.type)}}`, { filter: BY_ID });
      }
    });

    it('filters alike', async () => {
      const both = await startBoth(variedLibrary(seed));
      const random = seeded(seed);
      for (let round = 0; round < 1000; round++) {
        const finder = random.pick(finders);
        const [{ name, type }] = finder.args as Data;
        await expectSameReply(both, finder, `{${rowsOf(finder).name}{id}}`, {
          [name]: randomFilter(random, type),
          filter: BY_ID,
        });
      }
    });

    it('searches, sorts and pages alike', async () => {
      // Stash leaves equal titles and names in no particular order.
      const library = variedLibrary(seed);
      for (const [index, scene] of library.scenes?.entries() ?? []) scene.title &&= `${scene.title} ${index}`;
      for (const [index, performer] of library.performers?.entries() ?? []) performer.name += ` ${index}`;
      const both = await startBoth(library);
      const random = seeded(seed);
      for (const finder of finders) {
        const { name } = rowsOf(finder);
        const sorts =
          name === 'scene_markers' ? ['id'] : SORTS.filter((sort) => name !== 'files' || sort !== 'created_at');
        for (const choice of [...sorts.map((sort) => ({ sort })), ...SEARCHES.map((q) => ({ q, sort: 'id' }))]) {
          const paging = {
            direction: random.pick(['ASC', 'DESC']),
            page: random.int(0, 2),
            per_page: random.pick([-1, -1, 0, 3]),
          };
          await expectSameReply(both, finder, `{count ${name}{id}}`, { filter: { ...choice, ...paging } });
        }
      }
    });

    it('answers mutations alike, and ends in the same state', async () => {
      const both = await startBoth(variedLibrary(seed));
      const random = seeded(seed);
      for (let round = 1; round <= 200; round++) {
        const field = random.pick(mutations);
        const values = field.args.map(({ name, type }) => [
          name,
          randomInput(random, ROOT, type, /File/.test(field.name) ? 'file' : name, 3),
        ]);
        await expectSameReply(both, field, everything(field.type), Object.fromEntries(values));
        await expectSame(both, `after ${field.name} ${JSON.stringify(values)}`, async (stash) => ({
          ...(await stash.snapshot()),
          disk: stash.disk.list(),
          trashed: stash.disk.trash().length,
        }));
        if (round % 10 === 0) for (const stash of both) await stash.reset(variedLibrary(seed));
      }
    });
  },
);
