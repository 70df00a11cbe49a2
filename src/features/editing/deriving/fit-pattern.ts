import type { KnownNames } from './known-names.js';
import { type NameDate, wholeDatesIn, yearsIn } from './name-dates.js';
import { technicalWordsIn } from './release-words.js';
import { type Span, type Word, wordsIn } from './words.js';

// Fits one name of a path to its part of a pattern. A regular expression cannot know the library's names.

export type Token = { literal: string; field?: undefined } | { field: string };

/** The fewest and most digits of each field that is a number. */
export const DIGITS: Record<string, [number, number]> = {
  scene_index: [1, 4],
  rating100: [1, 3],
  year: [4, 4],
  yy: [2, 2],
  month: [1, 2],
  day: [1, 2],
};
export const LISTS = ['performers', 'tags'];

export interface Rules {
  /** By field. */
  known: ReadonlyMap<string, KnownNames>;
  /** Such a field takes only names that the library has. */
  onlyKnown: boolean;
  /** A date may be a year or a month. */
  partDates: boolean;
  /** A date or year may not start here. */
  notAt?: number;
}

/** Where each field lies, or else the index of the first token that fits nowhere. */
type Fit = { spans: Map<string, Span>; missed?: undefined } | { missed: number };

/** A name, with what is costly to find in it found once. */
export class Subject {
  #words?: Word[];
  #dates?: NameDate[];
  #years?: NameDate[];
  #technical?: Span[];

  constructor(readonly text: string) {}

  get words(): Word[] {
    this.#words ??= wordsIn(this.text);
    return this.#words;
  }

  datesAt(start: number, partDates: boolean): NameDate[] {
    this.#dates ??= wholeDatesIn(this.text);
    if (partDates) this.#years ??= yearsIn(this.text);
    return ((partDates && this.#years) || this.#dates).filter((date) => date.start === start);
  }

  isYear(start: number): boolean {
    const year = Number(this.text.slice(start, start + 4));
    if (year < 1900 || year > new Date().getUTCFullYear() + 1) return false;
    this.#technical ??= technicalWordsIn(this.text);
    return !this.#technical.some((word) => word.start <= start && start < word.end);
  }
}

/** Where the known names that start here may end, furthest first. */
function knownEnds({ text, words }: Subject, start: number, known: KnownNames, isList: boolean): number[] {
  const from = words.findIndex((word) => word.start === start);
  if (from < 0) return [];
  const mentions = isList ? known.listAt(text, words, from) : known.startingAt(text, words, from);
  return mentions.map(({ to }) => words[to - 1]?.end ?? 0);
}

export function fitName(tokens: readonly Token[], subject: Subject, rules: Rules): Fit {
  const { text } = subject;
  const spans = new Map<string, Span>();
  const failed = new Set<number>();
  /** For each token of free text, the place from which on no end is of use. It keeps the search linear. */
  const uselessFrom = tokens.map(() => text.length + 1);
  let missed = 0;

  const isFree = (token: Token | undefined): boolean =>
    token?.field !== undefined && token.field !== 'date' && !(token.field in DIGITS);
  /** Free text may not take some digits of a number, and leave the others to a field. */
  const splitsNumber = (at: number, beside: Token | undefined): boolean =>
    isFree(beside) && at > 0 && /^\d\d/.test(text.slice(at - 1, at + 1));

  function endsOf(index: number, field: string, start: number): number[] {
    const [known, digits] = [rules.known.get(field), DIGITS[field]];
    if (known) return knownEnds(subject, start, known, LISTS.includes(field));
    if ((field === 'date' || field === 'year') && start === rules.notAt) return [];
    if (field === 'date') {
      const ends = subject.datesAt(start, rules.partDates).map(({ end }) => end);
      return rules.partDates && ends.length > 0 ? [...ends, start + 4] : ends;
    }
    if (!digits || splitsNumber(start, tokens[index - 1])) return [];
    const most = /^\d*/.exec(text.slice(start, start + digits[1]))?.[0].length ?? 0;
    if (most < digits[0] || (field === 'year' && !subject.isYear(start))) return [];
    const ends = Array.from({ length: most - digits[0] + 1 }, (_, fewer) => start + most - fewer);
    return ends.filter((end) => !splitsNumber(end, tokens[index + 1]));
  }

  function fitsFrom(index: number, start: number): boolean {
    const token = tokens[index];
    missed = Math.max(missed, index);
    if (!token) return start === text.length;
    if (token.field === undefined) {
      const end = start + token.literal.length;
      return text.slice(start, end).toLowerCase() === token.literal.toLowerCase() && fitsFrom(index + 1, end);
    }
    const { field } = token;
    const state = index * (text.length + 1) + start;
    if (failed.has(state)) return false;
    const endsAt = (end: number): boolean => fitsFrom(index + 1, end) && !!spans.set(field, { start, end });
    if (endsOf(index, field, start).some(endsAt)) return true;
    if (isFree(token) && !(rules.onlyKnown && rules.known.has(field))) {
      const [first, useless = 0] = [start + Number(field !== 'ignore'), uselessFrom[index]];
      for (let end = first; end < useless; end++) if (endsAt(end)) return true;
      uselessFrom[index] = Math.min(first, useless);
    }
    failed.add(state);
    return false;
  }

  return fitsFrom(0, 0) ? { spans } : { missed };
}
