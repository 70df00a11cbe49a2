import { type NameDate, wholeDatesIn, yearsIn } from '../name-dates.js';
import {
  codesIn,
  episodesIn,
  isShouted,
  qualityWordsIn,
  statesResolution,
  technicalWordsIn,
  trimmingsIn,
} from '../release-words.js';
import { isSmall, overlap, type Span, type Word, wordsIn } from '../words.js';

/** A word is `text` until something explains it. What stays text is the title, or a name that the library lacks. */
type Role = 'text' | 'release' | 'trimming' | 'date' | 'episode' | 'code' | 'studio' | 'performer' | 'link';

export type MarkedWord = Word & { role: Role };

/** A value that is left out, and why. `code` picks the sentence. */
export type Doubt = { code: string; field: string; value: string; values?: string[]; ids?: string[] };

export interface MarkedName {
  text: string;
  words: MarkedWord[];
  dates: NameDate[];
  doubts: Doubt[];
}

export function mark(words: readonly MarkedWord[], role: Role): void {
  for (const word of words) word.role = role;
}

export function textOf({ text }: MarkedName, words: readonly Word[]): string {
  return text.slice(words[0]?.start, words.at(-1)?.end ?? 0);
}

/** The stretches of unexplained words. Dashes and brackets end one. */
export function stretchesOf({ words }: MarkedName): MarkedWord[][] {
  const stretches: MarkedWord[][] = [];
  for (const [index, word] of words.entries()) {
    if (word.role !== 'text') continue;
    if (word.gap !== 'break' && words[index - 1]?.role === 'text') stretches.at(-1)?.push(word);
    else stretches.push([word]);
  }
  return stretches;
}

/** A year is the film's where it stands by itself, or between the title and the release words. */
function standsAsYear(words: readonly MarkedWord[], year: Span): boolean {
  const from = words.findIndex((word) => overlap(word, year));
  const [before, first, after] = [words[from - 1], words[from], words.find(({ start }) => start >= year.end)];
  if (!before || first?.role !== 'text' || first.gap === 'none') return false;
  if (first.gap === 'break' && (!after || after.gap === 'break')) return true;
  return (after?.role === 'release' && after.gap !== 'break' && !isSmall(before)) || before.role === 'release';
}

/** A quality word counts at the end of a title. But "Room 1080" and "SPIDER WEB" may be whole titles. */
function readQuality(text: string, words: readonly MarkedWord[], own: MarkedWord[]): 'release' | 'text' | 'unclear' {
  const [first] = own;
  if (!first || own.some(({ role }) => role !== 'text')) return 'text';
  const [before, next] = [words[words.indexOf(first) - 1], words[words.indexOf(first) + own.length]];
  if (next && next.gap !== 'break' && next.role !== 'release' && next.role !== 'date') return 'text';
  if (first.gap === 'break' || before?.role !== 'text') return 'release';
  if (isSmall(before)) return 'text';
  const isNumber = /^\d{3,4}$/.test(first.text);
  if (isNumber && statesResolution(text)) return 'text';
  const mayBeTitle = isNumber || (isShouted(first.text) && before.text === before.text.toUpperCase());
  if (!mayBeTitle || (next?.role === 'release' && next.gap !== 'break')) return 'release';
  return text[first.start - 1] === ' ' ? 'text' : 'unclear';
}

/** Marks all that can be told without knowing the library: dates, codes and release words. */
export function markName(text: string): MarkedName {
  const words = wordsIn(text).map(
    ({ text, key, start, end, gap, bracket }): MarkedWord => ({ text, key, start, end, gap, bracket, role: 'text' }),
  );
  const within = (span: Span): MarkedWord[] => words.filter((word) => overlap(word, span));
  const markAll = (spans: readonly Span[], role: Role): void => mark(spans.flatMap(within), role);
  markAll(technicalWordsIn(text), 'release');
  markAll(trimmingsIn(text), 'trimming');
  markAll(episodesIn(text), 'episode');
  markAll(codesIn(text), 'code');
  const whole = wholeDatesIn(text);
  markAll(whole, 'date');
  const doubts: Doubt[] = [];
  for (const span of qualityWordsIn(text).sort((a, b) => b.start - a.start)) {
    const reading = readQuality(text, words, within(span));
    if (reading === 'release') mark(within(span), 'release');
    if (reading === 'unclear') doubts.push({ code: 'unclear_title', field: 'title', value: text });
  }
  // A hyphen joins the release's group to its last word.
  for (const [at, word] of words.entries()) {
    if (word.role !== 'text' || words[at - 1]?.role !== 'release') continue;
    const isJoined = word.gap === 'none' || (word.gap === 'space' && text[word.start - 1] === '-');
    if (isJoined && words.slice(at + 1).every(({ gap, bracket }) => gap === 'none' || bracket)) word.role = 'release';
  }
  // Beside a whole date, only a year in brackets is no part of the title.
  const years = yearsIn(text).filter(
    (year) => standsAsYear(words, year) && (whole.length === 0 || within(year)[0]?.bracket),
  );
  markAll(years, 'date');
  return { text, words, dates: whole.length > 0 ? whole : years, doubts };
}
