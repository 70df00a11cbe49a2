import { distance } from 'fastest-levenshtein';

const LONGEST_COMPARED = 100;

/** 0 for the same name in any case. One that holds the other counts as close. */
function unlikeness(name: string, candidate: string): number {
  const wanted = name.slice(0, LONGEST_COMPARED).toLowerCase();
  const text = candidate.slice(0, LONGEST_COMPARED).toLowerCase();
  const overlaps = wanted.length > 2 && text.length > 2 && (text.includes(wanted) || wanted.includes(text));
  return distance(wanted, text) / (overlaps ? 4 : 1);
}

/** The known names that are most like a misspelt one, best first. */
export function nearest(name: string, known: Iterable<string>, count = 3): string[] {
  return [...known]
    .map((candidate) => ({ candidate, score: unlikeness(name, candidate) }))
    .sort((a, b) => a.score - b.score)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}

/** The nearest name, unless it is so far off that naming it would mislead. */
export function likelyMeant(name: string, known: Iterable<string>): string | undefined {
  return nearest(name, known, 1).find(
    (candidate) => unlikeness(name, candidate) <= Math.max(name.length, candidate.length) / 2,
  );
}
