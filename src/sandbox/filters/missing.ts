import { ENTITIES, type EntityKind } from '../model/entities.js';
import { one } from '../model/row.js';
import type { Criterion } from './query.js';
import { joined } from './values.js';

/** The words that each kind knows besides its own columns. */
const WORDS: Partial<Record<EntityKind, string>> = {
  scene: 'url galleries studio group movie performers tags stash_id phash cover',
  performer: 'url scenes image stash_id aliases',
  studio: 'url image stash_id',
  tag: 'image',
  group: 'front_image back_image scenes',
  gallery: 'url scenes studio performers tags',
  image: 'studio performers galleries tags',
};

/** What a word looks at, where that has another name. */
const MEANINGS: Record<string, string> = {
  url: 'urls',
  stash_id: 'stash_ids',
  cover: 'cover_image',
  group: 'groups',
  movie: 'groups',
  rating: 'rating100',
  height: 'height_cm',
  'performer aliases': 'alias_list',
  'group description': 'synopsis',
};

const COLUMN_TYPES = ['name', 'text', 'date', 'int', 'float', 'gender'];

/** Stash pastes a word that it does not know into its SQL, as a column. */
export const isMissing = (kind: EntityKind): Criterion => ({
  type: 'String',
  apply(query, word: string): void {
    if (!word) return;
    const { fields, plural } = ENTITIES[kind];
    const name = MEANINGS[`${kind} ${word}`] ?? MEANINGS[word] ?? word;
    const column = COLUMN_TYPES.includes(fields[name] ?? '') && !Object.values(MEANINGS).includes(word);
    if (!column && !WORDS[kind]?.split(' ').includes(word)) {
      throw new Error(`error executing \`SELECT id FROM ${plural}\`: no such column: ${plural}.${word}`);
    }
    if (name === 'phash') {
      const phash = joined('files', 'phash')(query);
      query.where.push((tuple) => !phash(tuple));
    } else query.where.push(({ row }) => !one(row, name) && [row[name] ?? []].flat().length === 0);
  },
});
