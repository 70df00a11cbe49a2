import { invalidArgument } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import { clip } from '../../common/text.js';
import { pathRules } from '../../stash/paths.js';

/** A test of text that means the same here and in Stash. */
export interface Pattern {
  /** In RE2's syntax, which is Stash's. */
  source: string;
  test(text: string): boolean;
  /** Plain ASCII that every match contains, in some case. It is `enough` if whatever contains it matches. */
  phrase?: { text: string; enough: boolean };
}

function phraseIn([text = '', ...others]: readonly string[], anywhereInAnyCase: boolean): Pattern['phrase'] {
  const [longest] = text
    .normalize('NFC')
    .split(/[^ -~]|["%_\\]/)
    .sort((a, b) => b.length - a.length);
  return longest && others.length === 0 ? { text: longest, enough: anywhereInAnyCase && longest === text } : undefined;
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function formsOf(text: string): string[] {
  return unique([text, text.normalize('NFC'), text.normalize('NFD')]);
}

/** Each letter in either form, since one path may have a composed folder and a decomposed file name. */
function inAnyForm(text: string): string {
  if (formsOf(text).length === 1) return escaped(text);
  const letters = text.normalize('NFC').match(/\P{M}\p{M}*|\p{M}+/gu) ?? [];
  const loose = letters.map((letter) => {
    const forms = formsOf(letter).map(escaped);
    return forms.length > 1 ? `(?:${forms.join('|')})` : forms[0];
  });
  // What was typed may be in neither form.
  return [text.normalize('NFC'), text.normalize('NFD')].includes(text)
    ? loose.join('')
    : `${loose.join('')}|${escaped(text)}`;
}

const ANCHORS = { whole: ['^', '$'], start: ['^', ''], end: ['', '$'], anywhere: ['', ''] };

export type TextPlace = keyof typeof ANCHORS;

function matching(source: string, anyCase: boolean, phrase: Pattern['phrase']): Pattern {
  // With nothing but literals in it, JavaScript's own engine cannot run away.
  const expression = new RegExp(source, `${anyCase ? 'i' : ''}${phrase?.enough ? '' : 'u'}`);
  return { source: `${anyCase ? '(?i)' : ''}${source}`, phrase, test: (text) => expression.test(text) };
}

/** Any of the texts, letter for letter. An accent matches composed or, as macOS writes file names, decomposed. */
export function literal(texts: readonly string[], place: TextPlace, anyCase = false): Pattern {
  const [before, after] = ANCHORS[place];
  const source = `${before}(?:${unique(texts).map(inAnyForm).join('|')})${after}`;
  const phrase = phraseIn(texts, anyCase && place === 'anywhere');
  if (place !== 'whole' || anyCase) return matching(source, anyCase, phrase);
  const wanted = new Set(texts.map((text) => text.normalize('NFC')));
  return { source, phrase, test: (text) => wanted.has(text.normalize('NFC')) };
}

/** Any of the folders, and whatever lies below one. Windows takes either slash, and any case. */
export function under(folders: readonly string[]): Pattern {
  const isWindows = folders.some((folder) => pathRules(folder).sep !== '/');
  const tidy = folders.map((folder) =>
    pathRules(folder)
      .normalize(folder)
      .replace(isWindows ? /\\$/ : /\/$/, ''),
  );
  const source = `^(?:${tidy.map(inAnyForm).join('|')})(?:${isWindows ? '\\\\' : '/'}|$)`;
  return matching(source, isWindows, phraseIn(tidy, false));
}

/** A folder has no closing slash, but people write one. */
export function withClosingSlash(pattern: Pattern): Pattern {
  return { ...pattern, test: (folder) => ['', '/', '\\'].some((slash) => pattern.test(folder + slash)) };
}

/** A caller's expression, run in linear time. */
export async function regularExpression(name: string, source: string): Promise<Pattern> {
  const { RE2JS } = await import('re2js');
  try {
    const expression = RE2JS.compile(source);
    return { source, test: (text) => expression.test(text) };
  } catch (error) {
    throw invalidArgument(
      `${name}: ${clip(error instanceof Error ? error.message : 'not a regular expression', 200)}.`,
      'Use RE2 syntax, which has no look-around or back-references. Start with (?i) to ignore case.',
    );
  }
}
