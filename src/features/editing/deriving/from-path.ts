import { RE2JS } from 're2js';
import { invalidArgument } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { unique } from '../../../common/lists.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { pathRules } from '../../../stash/paths.js';
import { type DateOrder, yearFirst } from '../date-order.js';
import type { ProposedChanges } from '../edits/screen.js';
import { fieldsIn, type Piece, parsePathTemplate } from '../path-template.js';

const YEAR = String.raw`(?:19|20)\d\d`;
const MONTH_NAME = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const WHOLE_DATE = [
  String.raw`${YEAR}[-._ ]\d\d?[-._ ]\d\d?`,
  String.raw`${YEAR}[01]\d[0-3]\d`,
  String.raw`\d\d?[-._ ]\d\d?[-._ ]${YEAR}`,
  String.raw`\d\d?[-._ ]+${MONTH_NAME}[-._ ]+${YEAR}`,
  String.raw`${MONTH_NAME}[-._ ]+\d\d?[-._ ,]+${YEAR}`,
].join('|');
const PART_OF_DATE = String.raw`${YEAR}(?:-[01]\d)?`;
const ANY_TEXT = '[^/]+?';
const ANYTHING = '[^/]*?';

/** What each field of a template matches. */
const PATTERNS: Record<string, string> = {
  title: ANY_TEXT,
  code: ANY_TEXT,
  details: ANY_TEXT,
  director: ANY_TEXT,
  photographer: ANY_TEXT,
  studio: ANY_TEXT,
  performers: ANY_TEXT,
  tags: ANY_TEXT,
  group: ANY_TEXT,
  scene_index: String.raw`\d{1,4}`,
  rating100: String.raw`\d{1,3}`,
  date: WHOLE_DATE,
  year: YEAR,
  yy: String.raw`\d\d`,
  month: String.raw`\d\d?`,
  day: String.raw`\d\d?`,
  ignore: ANYTHING,
};
/** The entity's field that a template's field goes into, where that has another name. */
const GOES_INTO: Record<string, string> = {
  group: 'groups',
  scene_index: 'groups',
  year: 'date',
  yy: 'date',
  month: 'date',
  day: 'date',
  ignore: 'files',
};
const EXTENSION = /\.(\{\s*ext(ension)?\s*\}|mp4|mkv|avi|wmv|mov|m4v|webm|jpe?g|png|zip)\s*$/i;
const NAME_SEPARATOR = /[,;]| & /;

export interface PathPattern {
  fields: string[];
  /** Tried in order: a whole date is preferred to a year. */
  expressions: RE2JS[];
}

function sourceOf(names: readonly Piece[][], patterns: Record<string, string>): string {
  const ofPiece = (piece: Piece): string =>
    typeof piece === 'string'
      ? piece.normalize('NFC').split('*').map(RE2JS.quote).join(ANYTHING)
      : `(${patterns[piece.field]})`;
  return `(?:^|/)${names.map((pieces) => pieces.map(ofPiece).join('')).join('/')}$`;
}

export function readPathPattern(type: EntityType, template: string): PathPattern {
  const has = (name: string): boolean => (GOES_INTO[name] ?? name) in ENTITIES[type].fields;
  if (!has('files')) throw invalidArgument(`A ${type} has no path.`, 'from_path is for scenes, galleries and images.');
  const bare = template.replace(EXTENSION, '').replace(/^\s*[\\/]/, '');
  const names = parsePathTemplate(bare, Object.keys(PATTERNS).filter(has));
  const fields = fieldsIn(names);
  const read = fields.filter((name) => name !== 'ignore');
  const lacksYear =
    ['month', 'day'].some((part) => read.includes(part)) && !read.some((name) => /^(year|yy)$/.test(name));
  const lacksOwner =
    (read.includes('day') && !read.includes('month')) || (read.includes('scene_index') && !read.includes('group'));
  if (read.length === 0 || unique(read).length < read.length || lacksYear || lacksOwner) {
    throw invalidArgument(
      'from_path needs a field, and each only once. day needs month, month needs year, and scene_index needs group.',
      'Write it like "{studio} - {title} ({date})". A * stands for any text.',
    );
  }
  const sources = [PATTERNS, { ...PATTERNS, date: PART_OF_DATE }].map((patterns) => sourceOf(names, patterns));
  return { fields, expressions: unique(sources).map((source) => RE2JS.compile(source, RE2JS.CASE_INSENSITIVE)) };
}

/** The text of each field in the end of a path, or undefined if the path does not fit. */
export function readPath(
  { fields, expressions }: PathPattern,
  path: string,
  isFolder: boolean,
): Record<string, string> | undefined {
  const rules = pathRules(path);
  const bare = isFolder ? path : path.slice(0, path.length - rules.extname(path).length);
  const text = bare.normalize('NFC').replaceAll(rules.sep, '/');
  const matcher = expressions.map((expression) => expression.matcher(text)).find((each) => each.find());
  if (!matcher) return undefined;
  const found = Object.fromEntries(fields.map((name, index) => [name, (matcher.group(index + 1) ?? '').trim()]));
  const { date, yy, month, day, year = yy && `${Number(yy) < 70 ? 20 : 19}${yy}` } = found;
  const fromParts = [year, month?.padStart(2, '0'), day?.padStart(2, '0')].filter(Boolean).join('-');
  // In a file's name, dots are only separators, and say nothing about the order.
  return { ...found, date: date?.replace(/[._ ,-]+/g, '-') ?? fromParts };
}

/** Single values are set, and lists are added to. A year does not replace a fuller date of that year. */
export function changesFrom(
  found: Record<string, string>,
  order: DateOrder,
  storedDate: string,
): Required<Pick<ProposedChanges, 'set' | 'add'>> {
  const [set, add]: [JsonObject, JsonObject] = [{}, {}];
  for (const [name, text] of Object.entries(found)) {
    if (text === '' || (name in GOES_INTO && name !== 'group')) continue;
    if (name === 'studio') set.studio = { name: text };
    else if (name === 'group')
      add.groups = [{ name: text, ...(found.scene_index && { scene_index: found.scene_index }) }];
    else if (name === 'tags' || name === 'performers')
      add[name] = text.split(NAME_SEPARATOR).flatMap((each) => (each.trim() ? { name: each.trim() } : []));
    else if (name !== 'date') set[name] = text;
    else if (!storedDate.startsWith(text)) set.date = yearFirst(text, order);
  }
  return { set, add };
}
