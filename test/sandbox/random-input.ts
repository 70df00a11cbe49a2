import {
  type GraphQLInputType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
} from 'graphql';
import type { Data } from '../support/gql.js';
import { picture, type Random } from '../support/library.js';

const TEXTS = [
  'Harbour',
  'kelp',
  ' Kelp ',
  'a_b',
  'harbour kelp',
  '"at dawn"',
  '%o%',
  '',
  'tags 2',
  'Pebble',
  '^[A-H]',
  'en',
  'h264',
];
const DATES = ['2019', '2020-06', '2020-06-01', '2020-06-15', '2021-11-30T10:00:00Z', '2021-02-30', ''];
const TIMES = ['2023-01-01T10:00:00Z', '2023-02-01T10:00:00Z', '2024-01-01T00:00:00Z', '2023-02-01T12:00:00+02:00'];
const MISSING = [
  'url',
  'tags',
  'studio',
  'date',
  'cover',
  'stash_id',
  'performers',
  'galleries',
  'image',
  'phash',
  'details',
  'rating',
  'aliases',
  'scenes',
  'title',
];

/** Values that the varied library holds, or nearly, by the name of the field and its input type. */
function pool(name: string, type: string, root: string): unknown[] {
  if (type === 'ID')
    return name.includes('file')
      ? ['1', '2', '3', '7', '8', '9', '10', '11', '12', '13', '99']
      : ['1', '1', '2', '2', '3', '3', '4', '5', '77'];
  if (type === 'Boolean') return [true, false];
  if (type === 'Int') return name.endsWith('depth') ? [0, 1, -1] : [0, 1, 2, 3, 30, 60, 80, 2019];
  if (type === 'Float') return [0, 10, 15, 65.5];
  if (type === 'Map') return [{}, { a: 2.5 }, { b: 'y', c: true }, { ' a': 1 }, { d: [1] }, { e: null }];
  if (type.startsWith('Time') || name.startsWith('Timestamp')) return TIMES;
  if (/date/i.test(name.replace('Update', ''))) return DATES;
  // Given a back image alone, Stash adds a front image of its own, which the sandbox does not have.
  if (name === 'GroupCreateInput.back_image') return [''];
  if (name.endsWith('image')) return ['', `data:image/png;base64,${picture(7)}`, `data:image/png;base64,${picture(1)}`];
  if (name.endsWith('endpoint')) return ['https://box.example/graphql', 'https://other.example/graphql'];
  if (name.endsWith('stash_id')) return ['film-1', 'film-2'];
  if (name.endsWith('is_missing')) return MISSING;
  if (name.includes('.has_')) return ['true', 'false'];
  if (name.endsWith('remove')) return ['a', 'b'];
  if (name.endsWith('destination_folder')) return [`${root}/two`, `${root}/new/deep`, `${root}/orphans`];
  if (name.endsWith('destination_basename')) return ['harbour.mp4', 'spare.mkv', 'gone.mp4', 'notes.txt'];
  return TEXTS;
}

/** Fields that an input is of little use without. */
const USUAL = /^(value|value2|ids|stash_id|destination_folder)$/;

/** A random value of an input type, with about `density` of its optional fields at each level. */
export function randomInput(
  random: Random,
  root: string,
  wanted: GraphQLInputType,
  name: string,
  density: number,
): Data {
  const type = getNullableType(wanted);
  if (isEnumType(type)) return random.pick(type.getValues()).name;
  if (isListType(type))
    return Array.from({ length: random.pick([0, 1, 1, 1, 2, 2]) }, () =>
      randomInput(random, root, type.ofType, name, density),
    );
  if (!isInputObjectType(type)) return random.pick(pool(name, String(type), root));
  const fields = Object.values(type.getFields());
  const given = fields.filter(
    (field) =>
      isNonNullType(field.type) ||
      USUAL.test(field.name) ||
      random.chance(density / Math.max(fields.length, 3 * density)),
  );
  return Object.fromEntries(
    given.map((field) => {
      // Stash's parser refuses a null gender in a criterion.
      const cleared = !isNonNullType(field.type) && type.name !== 'GenderCriterionInput' && random.chance(0.08);
      return [field.name, cleared ? null : randomInput(random, root, field.type, `${type}.${field.name}`, density)];
    }),
  );
}
