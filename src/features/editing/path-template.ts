import { invalidArgument } from '../../common/errors.js';
import { unknownWord } from '../../library/mistakes.js';

/** `{studio|Unsorted}` is the field `studio` with a fallback. */
export type Placeholder = { field: string; fallback?: string };
export type Piece = string | Placeholder;

const EXAMPLE = 'Write it like "{studio|Unsorted}/{year}/{title}".';
const MOST_PLACEHOLDERS = 20;
/** What people call some of the fields. */
const OTHER_NAMES: Record<string, string> = {
  performer: 'performers',
  tag: 'tags',
  groups: 'group',
  rating: 'rating100',
  filename: 'basename',
  extension: 'ext',
  studio__name: 'studio',
  studio__parent: 'parent_studio',
};

function readPlaceholder(inside: string, known: readonly string[]): Placeholder {
  const [given = '', ...rest] = inside.split('|');
  const name = given.trim().toLowerCase().replace('.', '__');
  const field = known.find((each) => each === name) ?? known.find((each) => each === OTHER_NAMES[name]);
  if (field === undefined) throw unknownWord('template field', given.trim(), known);
  return rest.length > 0 ? { field, fallback: rest.join('|').trim() } : { field };
}

/** The pieces of each name in a path template, the file's own name last. Either slash separates two names. */
export function parsePathTemplate(template: string, known: readonly string[]): Piece[][] {
  const tokens = template.trim().match(/\{[^{}]*\}|[^{}\\/]+|./gs) ?? [];
  if (tokens.some((token) => token === '{' || token === '}'))
    throw invalidArgument('The template has a brace that is doubled or not closed.', EXAMPLE);
  const count = tokens.filter((token) => token.startsWith('{')).length;
  if (count > MOST_PLACEHOLDERS)
    throw invalidArgument(`A template may have ${MOST_PLACEHOLDERS} fields at most.`, EXAMPLE);
  const names: Piece[][] = [[]];
  for (const token of tokens) {
    if (token === '/' || token === '\\') names.push([]);
    else names.at(-1)?.push(token.startsWith('{') ? readPlaceholder(token.slice(1, -1), known) : token);
  }
  return names;
}

export function fieldsIn(names: readonly Piece[][]): string[] {
  return names.flat().flatMap((piece) => (typeof piece === 'string' ? [] : piece.field));
}
