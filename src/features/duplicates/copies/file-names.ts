import { stemOf } from '../../../common/text.js';

/** What cameras, browsers and encoders put in a name. It says nothing of the film. */
const EMPTY_WORDS = new Set(
  `video videoplayback vid movie mov clip film file scene untitled unknown download output index stream master final
  new copy kopie copia copie img dsc dscn mvi gopr gx gh dji pxl cam vts hevc avc xvid divx aac web webrip dl bluray
  bdrip dvdrip hdtv hdr fhd uhd hd sd mp mkv avi wmv`.split(/\s+/),
);
/** Nobody mixes letters and digits this much, or writes a word in hexadecimal. */
const MACHINE_MADE = /^(?=.*\d)[0-9a-f]{4,}$|^[0-9a-f]{8,}$|\d\p{L}+\d+\p{L}|^\d+[pik]$|^[hx]26\d$/u;
/** How Windows, macOS, browsers and file managers name a second file. A year in brackets is none of these. */
const COPY_MARK = /\(\d{1,3}\)$|[ _(-](?:copy|kopie|copia|copie)(?: \(?\d+\)?)?\)?$|^copy (?:\(\d+\) )?of /i;
const TRAILING_NUMBER = /[ ._-]\d{1,2}$/;

/** The words of a text that may tell of a film, in lower case. */
export function wordsIn(text: string): string[] {
  const spaced = text.normalize('NFC').toLowerCase();
  return (spaced.match(/[\p{L}\p{M}\d]+/gu) ?? [])
    .filter((token) => !MACHINE_MADE.test(token))
    .flatMap((token) => token.match(/[\p{L}\p{M}]+/gu) ?? [])
    .filter((word) => !EMPTY_WORDS.has(word));
}

export function hasWords(path: string): boolean {
  return wordsIn(stemOf(path)).length > 0;
}

/** A bare number at its end counts only beside the same name without it. */
export function isCopyName(path: string, others: readonly string[]): boolean {
  const stem = stemOf(path);
  const unnumbered = stem.replace(TRAILING_NUMBER, '');
  return COPY_MARK.test(stem) || (unnumbered !== stem && others.some((other) => stemOf(other) === unnumbered));
}

export function withoutCopyMark(stem: string): string {
  return stem.replace(COPY_MARK, '').replace(/[\s_-]+$/, '');
}
