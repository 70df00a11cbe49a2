/** What stands before a word: nothing, as in "AnnLee"; an apostrophe; a space or its stand-in; a comma; a dash or bracket. */
export type Gap = 'none' | 'apostrophe' | 'space' | 'comma' | 'break';

/** A stretch of a name, in characters. */
export interface Span {
  start: number;
  end: number;
}

export interface Word extends Span {
  text: string;
  /** In lower case, and without the accents that file names often lose. */
  key: string;
  gap: Gap;
  /** The bracket that it stands in. */
  bracket?: string;
}

/** No file system allows more in one name. */
export const LONGEST_NAME = 255;

const WORD = /\p{Lu}(?:\+\+|#)(?!\w)|\p{Lu}+(?![\p{Ll}\p{M}])|\p{Lu}?[\p{Ll}\p{M}]+|\p{N}+|[\p{L}\p{M}]+/gu;
const BREAK = /[[\](){}【】|~–—@]|[\s._]-|-[\s._-]|__/;
const PLAIN_LETTERS: Record<string, string> = { ø: 'o', æ: 'ae', œ: 'oe', ß: 'ss', ł: 'l', đ: 'd', ð: 'd', ı: 'i' };

/** Words that hold a title together, and that no name starts or ends with. */
const SMALL_WORDS = new Set(
  `a an the and or of in on at to for from by with without into over under after before about near
   is are my her his our your their meets meet loves vs`.split(/\s+/),
);

export const isSmall = (word: Word | undefined): boolean => SMALL_WORDS.has(word?.key ?? '');

function keyOf(text: string): string {
  const lower = text.toLowerCase();
  if (/^[ -~]*$/.test(lower)) return lower;
  return lower
    .normalize('NFKD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .replace(/[øæœßłđðı]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

function gapOf(between: string): Gap {
  if (between === '') return 'none';
  if (between === ' ' || between === '.') return 'space';
  if (between === "'" || between === '’') return 'apostrophe';
  if (BREAK.test(between)) return 'break';
  return /[,;&、]|\s\+/.test(between) ? 'comma' : 'space';
}

/** Splits at separators, at a capital within a word, and between letters and digits. */
export function wordsIn(name: string): Word[] {
  const words: Word[] = [];
  let bracket: string | undefined;
  for (const { start, end } of spansOf(name, WORD)) {
    const text = name.slice(start, end);
    const between = name.slice(words.at(-1)?.end ?? 0, start);
    const gap = gapOf(between);
    if (gap === 'break')
      for (const mark of between)
        bracket = '([{【'.includes(mark) ? mark : ')]}】'.includes(mark) ? undefined : bracket;
    words.push({ text, key: keyOf(text), start, end, gap: words.length ? gap : 'break', bracket });
  }
  return words;
}

/** How many words a reader sees: "McKenna" and "O'Neil" are one each. */
export function countSpaced(words: readonly Word[]): number {
  return words.filter(({ gap }, index) => index === 0 || (gap !== 'none' && gap !== 'apostrophe')).length;
}

/** `pattern` is global, and matches no empty text. */
export function spansOf(name: string, pattern: RegExp): Span[] {
  const spans: Span[] = [];
  // `matchAll` would copy the expression for each name, which takes longer than the search.
  for (let found = pattern.exec(name); found; found = pattern.exec(name))
    spans.push({ start: found.index, end: pattern.lastIndex });
  return spans;
}

export const overlap = (a: Span, b: Span): boolean => a.start < b.end && b.start < a.end;
