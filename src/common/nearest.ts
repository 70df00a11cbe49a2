import { distance } from 'fastest-levenshtein';

const LONGEST_COMPARED = 100;

/** The known names that are most like a misspelt one, best first. */
export function nearest(name: string, known: Iterable<string>, count = 3): string[] {
  const wanted = name.slice(0, LONGEST_COMPARED).toLowerCase();
  const score = (candidate: string): number => {
    const text = candidate.slice(0, LONGEST_COMPARED).toLowerCase();
    const overlaps = wanted.length > 2 && text.length > 2 && (text.includes(wanted) || wanted.includes(text));
    return distance(wanted, text) / (overlaps ? 4 : 1);
  };
  return [...known]
    .map((candidate) => ({ candidate, score: score(candidate) }))
    .sort((a, b) => a.score - b.score)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}
