import { invalidArgument } from '../../common/errors.js';
import { attributeOf } from '../attributes.js';
import type { EntityType } from '../entities.js';
import { type Clause, oneOf } from './conditions.js';
import type { Filter } from './parse.js';

// Stash's search box ignores the case of ASCII letters only, and tells a composed accent from a decomposed one.
// So a word that has such a letter is looked for by our own filters, in the places where Stash would look.

const SEARCHED: Record<EntityType, string[]> = {
  scene: ['title', 'details', 'path', 'markers__title'],
  performer: ['name', 'aliases'],
  studio: ['name', 'aliases'],
  tag: ['name', 'aliases', 'sort_name'],
  group: ['name', 'aliases'],
  gallery: ['title', 'path', 'chapters'],
  image: ['title', 'path'],
  marker: ['title', 'scene__title', 'primary_tag__name'],
};

/** A word, or a phrase in quotes, with a minus before it or without. */
const WORD = /-?"[^"]+"(?= |$)|[^ ]+/g;
const OR = /^(or|\|)$/i;

/** Each of these takes Stash a few passes over the library. */
const MOST_WORDS = 30;

type FindIds = (filter?: Filter, q?: string) => Promise<string[]>;

function isBeyondStash(word: string): boolean {
  const hasOtherForms = (letter: string): boolean =>
    letter.toLowerCase() !== letter.toUpperCase() || letter.normalize('NFD') !== letter;
  return word.normalize('NFC') !== word || [...word.replace(/[ -~]/g, '')].some(hasOtherForms);
}

/** Sets of words, as they were typed. One word of each set must be found. */
function wordSets(q: string): string[][] {
  const words = q.match(WORD) ?? [];
  const sets: string[][] = [];
  for (let at = 0; at < words.length; at++) {
    const [word = '', next] = words.slice(at, at + 2);
    const last = sets.at(-1);
    if (last && next !== undefined && OR.test(word)) {
      last.push(next);
      at++;
    } else sets.push([word]);
  }
  return sets;
}

async function idsWith(type: EntityType, word: string, findIds: FindIds): Promise<string[]> {
  const text = word.replace(/^"(.+)"$/s, '$1');
  if (!isBeyondStash(text)) return findIds(undefined, `"${text}"`);
  return (await Promise.all(SEARCHED[type].map((key) => findIds({ [`${key}__contains`]: text })))).flat();
}

/** Splits a text search into the words that are left to Stash, and conditions that stand for the others. */
export async function readWords(
  type: EntityType,
  q: string,
  findIds: FindIds,
): Promise<{ q?: string; clauses: Clause[] }> {
  if (!isBeyondStash(q)) return { q: q || undefined, clauses: [] };
  const sets = wordSets(q);
  if (sets.filter((set) => set.some(isBeyondStash)).flat().length > MOST_WORDS) {
    throw invalidArgument(
      `q may hold ${MOST_WORDS} words with accents or in other scripts.`,
      'Give fewer words, or put a long text in double quotes.',
    );
  }
  const left: string[] = [];
  const clauses: Clause[] = [];
  for (const set of sets) {
    if (!set.some(isBeyondStash)) {
      left.push(set.join(' OR '));
      continue;
    }
    const negated = set.length === 1 && /^-./.test(set[0] ?? '');
    const ids = await Promise.all(set.map((word) => idsWith(type, negated ? word.slice(1) : word, findIds)));
    clauses.push({ attribute: attributeOf(type, 'id'), test: oneOf(ids.flat().map(Number)), negated });
    if (!negated && ids.flat().length === 0) break;
  }
  return { q: left.join(' ') || undefined, clauses };
}
