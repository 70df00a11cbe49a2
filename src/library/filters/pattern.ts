import { invalidArgument } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import { clip } from '../../common/text.js';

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

/** Any of the texts, letter for letter. An accent matches composed or, as macOS writes file names, decomposed. */
export function literal(texts: readonly string[], place: 'whole' | 'start' | 'anywhere', anyCase = false): Pattern {
  const forms = unique(texts.flatMap((text) => [text, text.normalize('NFC'), text.normalize('NFD')]));
  const escaped = forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|');
  const source = `${place === 'anywhere' ? '' : '^'}(?:${escaped})${place === 'whole' ? '$' : ''}`;
  const phrase = phraseIn(texts, anyCase && place === 'anywhere');
  if (place === 'whole' && !anyCase) {
    const wanted = new Set(forms);
    return { source, phrase, test: (text) => wanted.has(text) };
  }
  // With nothing but literals in it, JavaScript's own engine cannot run away.
  const expression = new RegExp(source, `${anyCase ? 'i' : ''}${phrase?.enough ? '' : 'u'}`);
  return { source: `${anyCase ? '(?i)' : ''}${source}`, phrase, test: (text) => expression.test(text) };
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
