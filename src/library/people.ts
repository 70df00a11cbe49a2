import { type Json, objectsIn } from '../common/json.js';
import { folded } from './names.js';
import type { Values } from './values.js';

/** What the functions here read. */
export const TELLING_FIELDS = ['name', 'disambiguation', 'stash_ids', 'birthdate', 'death_date', 'gender', 'country'];

const textOf = (value: Json | undefined): string => folded(String(value ?? ''));

/** "1990" agrees with "1990-05-04". People and scrapers write a year alone as its first day, too. */
function areOtherDays(a: string, b: string): boolean {
  const [one = '', other = ''] = [a, b].map((date) => date.replace(/-01-01$/, ''));
  return !one.startsWith(other) && !other.startsWith(one);
}

const FACTS: [field: string, words: string, disagree: (a: string, b: string) => boolean][] = [
  ['disambiguation', 'disambiguations', (a, b): boolean => a !== b],
  ['birthdate', 'dates of birth', areOtherDays],
  ['death_date', 'dates of death', areOtherDays],
  ['gender', 'genders', (a, b): boolean => a !== b],
];

/** Why two performers are probably two people. A fact that only one of them has tells nothing. */
export function tellsApart(a: Values, b: Values): string | undefined {
  // Of two who share a name, one may have no disambiguation: the other's was added to tell them apart.
  if (textOf(a.name) === textOf(b.name) && textOf(a.disambiguation) !== textOf(b.disambiguation))
    return 'different disambiguations';
  for (const [field, words, disagree] of FACTS) {
    const [ours, theirs] = [textOf(a[field]), textOf(b[field])];
    if (ours && theirs && disagree(ours, theirs)) return `different ${words}`;
  }
  const idsAt = ({ stash_ids }: Values, at: Json | undefined): unknown[] =>
    objectsIn(stash_ids)
      .filter(({ endpoint }) => endpoint === at)
      .map(({ stash_id }) => stash_id);
  const differs = objectsIn(a.stash_ids).some(({ endpoint }) => {
    const theirs = idsAt(b, endpoint);
    return theirs.length > 0 && !theirs.some((id) => idsAt(a, endpoint).includes(id));
  });
  return differs ? 'different stash ids at one endpoint' : undefined;
}

/**
 * Whether nothing speaks against merging two performers unasked. One person may have two countries, so those do not
 * tell people apart for sure. A country may be a code or any name for it, and only two codes are known to differ.
 */
export function factsAgree(a: Values, b: Values): boolean {
  const [ours, theirs] = [textOf(a.country), textOf(b.country)];
  return !tellsApart(a, b) && (ours === theirs || ours.length !== 2 || theirs.length !== 2);
}
