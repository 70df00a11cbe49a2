import { type Span, spansOf } from './words.js';

// What a file's name says about the file, and not about the film. The parsers of release names that we tried know
// neither dates nor where in a name they found a word, and one of them reads 1920x1080 as a year.

const anyOf = (sources: string[], flags: string): RegExp =>
  new RegExp(String.raw`(?<![\p{L}\d])(?:${sources.join('|')})(?![\p{L}\d])`, flags);

/** Where a cutting program took the clip from, as in 00.12.30.000-00.15.10.500. */
const CLIP_TIMES = String.raw`0\d(?:\.[0-5]\d){2}(?:\.\d{3})?-0\d(?:\.[0-5]\d){2}(?:\.\d{3})?`;
const CLIP = anyOf([CLIP_TIMES], 'gu');

/** No title has these. */
const TECHNICAL = anyOf(
  [
    String.raw`(?:[fu]?hd)?\d{3,4}[pi](?:\d\d)?(?:hd)?|\d{3,4} ?[x×] ?\d{3,4}p?|\d{2,3} ?fps|\d{1,5} ?[km]bps|\d{4,5}k`,
    '(?:1280|1920|2048|2560|3840|4096)[-._ ](?:720|1080|1440|2160)|(?:720|1080)[-_](?:1280|1920)',
    CLIP_TIMES,
    '[xh][. ]?26[456]|hevc|avc|av1|vp9|xvid|divx|(?:8|10|12)-?bit|hdr10|mp4|mkv|wmv|m4v|webm',
    String.raw`aac(?:\d\.\d)?|e?ac3|dts|ddp?[257]\.[01]|flac|mp3`,
    'web[-. ]?(?:dl|rip)|blu-?ray|(?:bd|br|dvd|hd|site|vhs)-?rip|hdtv|remux',
  ],
  'giu',
);
/** These count only at the end of a title, or beside a technical word. */
const QUALITY = anyOf(['[2-8]k|[fuq]?hd|full[-. _]?hd|sd|hq|hdr|xxx|vr(?:180|360)?|dvd|480|720|1080|2160'], 'giu');
/** Ordinary words, which releases write in capitals. */
const SHOUTED = anyOf(
  [
    'WEB|PROPER|REPACK|RERIP|[iI]NTERNAL|L[iI]M[iI]TED|MULT[iI]|UNRATED|EXTENDED|REMASTERED|SUBBED|AMZN|NF|GERMAN|FRENCH',
  ],
  'gu',
);
const EPISODE = anyOf([String.raw`s\d{1,4}[. ]?e\d{1,4}|e\d{2,4}`], 'giu');
/** What is around the name of a site, and what a browser or file manager adds to a second copy. */
const TRIMMING =
  /(?<![\p{L}\d])www(?=\.)|(?<=[\p{L}\d]\.)(?:com|net|org)(?![\p{L}\d])|\(\d\)$| - copy(?: \(\d+\))?$/giu;
const CODE = /(?<=^|[[(])(?!IMG|VID|DSC|MOV)[A-Z]{2,6}-\d{3,5}(?![\p{L}\d]|-\d)/gu;

export const technicalWordsIn = (name: string): Span[] => spansOf(name, TECHNICAL);
export const withoutClipTimes = (name: string): string => name.replace(CLIP, ({ length }) => '/'.repeat(length));
export const qualityWordsIn = (name: string): Span[] => [...spansOf(name, QUALITY), ...spansOf(name, SHOUTED)];
export const isShouted = (word: string): boolean => spansOf(word, SHOUTED).length > 0;
export const statesResolution = (name: string): boolean => /\d{3}[pi](?!\p{L})|\d{3}[x×]\d{3}/iu.test(name);
export const episodesIn = (name: string): Span[] => spansOf(name, EPISODE);
export const trimmingsIn = (name: string): Span[] => spansOf(name, TRIMMING);
export const codesIn = (name: string): Span[] => spansOf(name, CODE);
