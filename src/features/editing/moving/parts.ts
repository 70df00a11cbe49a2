import { unique } from '../../../common/lists.js';
import { pathRules } from '../../../stash/paths.js';
import { namesDifferInPart } from '../../duplicates/index.js';
import { safeName, safeText } from './file-names.js';

const wordsOf = (text: string): string[] => text.split(/[\s._()[\]-]+/).filter(Boolean);

/** Of each list, the words between those that all the lists start and end with, and `before` more in front. */
function ownWords(lists: readonly string[][], before: number): string[] {
  const agree = (index: number): boolean => unique(lists.map((words) => words.at(index)?.toLowerCase())).length === 1;
  const shortest = Math.min(...lists.map(({ length }) => length));
  let [start, end] = [0, 0];
  while (start < shortest && agree(start)) start++;
  while (start + end < shortest && agree(-end - 1)) end++;
  return lists.map((words) => words.slice(Math.max(start - before, 0), words.length - end).join(' '));
}

const anyDifferInPart = (paths: readonly string[]): boolean =>
  paths.some((one, index) => paths.slice(0, index).some((other) => namesDifferInPart(one, other)));

/** If a scene's files are parts of one film, what each is called among them, such as "cd1" or "Part 2". */
export function partLabels(paths: readonly string[]): string[] | undefined {
  if (paths.length < 2) return undefined;
  const parsed = paths.map((path) => pathRules(path).parse(path));
  const names = parsed.map(({ name }) => wordsOf(name));
  if (!anyDifferInPart(paths)) {
    const numbers = ownWords(names, 0);
    return numbers.every((number) => /^\d{1,2}$/.test(number)) ? numbers : undefined;
  }
  const folders = parsed.map(({ dir }) => wordsOf(pathRules(dir).basename(dir)));
  const candidates = [names, folders].flatMap((lists) => [ownWords(lists, 0), ownWords(lists, 1)]);
  return candidates.find((labels) => anyDifferInPart(labels.map((label) => `film ${label}.mp4`))) ?? ownWords(names, 0);
}

/** The new places of the parts, with their labels added unless the template has kept those. */
export function withLabels(places: readonly string[][], labels: readonly string[]): string[][] {
  const texts = places.map((names) => wordsOf(names.join(' ').replace(/\.[^.]*$/, '')).join(' '));
  const areKept = unique(texts).length > 1 && texts.every((text, index) => text.includes(labels[index] ?? ''));
  return places.map((names, index) => {
    const [, stem = '', extension = ''] = /^(.*?)(\.[^.]*)?$/s.exec(names.at(-1) ?? '') ?? [];
    return areKept ? names : [...names.slice(0, -1), safeName([stem, ' ', safeText(labels[index] ?? '')], extension)];
  });
}
