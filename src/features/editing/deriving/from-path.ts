import { invalidArgument } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { compareIds, unique } from '../../../common/lists.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { type DateOrder, yearFirst } from '../date-order.js';
import type { ProposedChanges } from '../edits/screen.js';
import { fieldsIn, type Piece, parsePathTemplate } from '../path-template.js';
import type { Skip } from '../skipped.js';
import { DIGITS, fitName, LISTS, type Rules, Subject, type Token } from './fit-pattern.js';
import type { KnownNames } from './known-names.js';
import { fullYear } from './name-dates.js';
import { LONGEST_NAME } from './words.js';

/** The fields that name other entities, and the type of those. */
export const NAMED_TYPES: Record<string, EntityType> = {
  studio: 'studio',
  performers: 'performer',
  tags: 'tag',
  group: 'group',
};
const TEXTS = ['title', 'code', 'details', 'director', 'photographer'];
const FIELDS = [...TEXTS, ...Object.keys(NAMED_TYPES), 'date', ...Object.keys(DIGITS), 'ignore'];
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
const SEPARATORS: Record<string, RegExp> = { tags: /[,;]| & /, performers: /[,;]|[ ._](?:&|and)[ ._]/i };
const MOST_IDS_NAMED = 5;

export interface PathPattern {
  fields: string[];
  /** The entity's fields that it writes. */
  writes: string[];
  /** The tokens of each name, the file's own last. */
  names: Token[][];
}

/** The text of each field. `day_known` is the date where it can be read in one way only. */
type FoundTexts = Record<string, string>;
type PathReading = { found: FoundTexts; skip?: undefined } | { found?: undefined; skip: Skip };

function tokensOf(piece: Piece): Token[] {
  if (typeof piece !== 'string') return [{ field: piece.field }];
  const parts = piece.normalize('NFC').split(/(\*)\**/);
  return parts.filter(Boolean).map((part) => (part === '*' ? { field: 'ignore' } : { literal: part }));
}

export function readPathPattern(type: EntityType, template: string): PathPattern {
  const has = (name: string): boolean => (GOES_INTO[name] ?? name) in ENTITIES[type].fields;
  const bare = template.replace(EXTENSION, '').replace(/^\s*[\\/]/, '');
  const names = parsePathTemplate(bare, FIELDS.filter(has));
  const fields = fieldsIn(names).filter((name) => name !== 'ignore');
  const lacksYear =
    ['month', 'day'].some((part) => fields.includes(part)) && !fields.some((name) => /^(year|yy)$/.test(name));
  const lacksOwner =
    (fields.includes('day') && !fields.includes('month')) ||
    (fields.includes('scene_index') && !fields.includes('group'));
  if (fields.length === 0 || unique(fields).length < fields.length || lacksYear || lacksOwner) {
    throw invalidArgument(
      'from_path needs a field, and each only once. day needs month, month needs year, and scene_index needs group.',
      'Write it like "{studio} - {title} ({date})", where * stands for any text, or give "auto".',
    );
  }
  const writes = unique(fields.map((name) => GOES_INTO[name] ?? name));
  return { fields, writes, names: names.map((pieces) => pieces.flatMap(tokensOf)) };
}

const shown = (token: Token): string =>
  token.field === undefined ? token.literal : token.field === 'ignore' ? '*' : `{${token.field}}`;

/** A whole date is preferred to a year, and known names to new ones. */
function readName(tokens: readonly Token[], text: string, known: Rules['known']): PathReading {
  const subject = new Subject(text);
  const fields = tokens.map(({ field }) => field).filter((field) => field !== undefined);
  const attempts = (fields.includes('date') ? [false, true] : [false]).flatMap((partDates) =>
    (fields.some((field) => known.has(field)) ? [true, false] : [false]).map((onlyKnown) => ({ partDates, onlyKnown })),
  );
  let missed = 0;
  for (const attempt of attempts) {
    const fit = fitName(tokens, subject, { known, ...attempt });
    if (fit.missed !== undefined) {
      missed = Math.max(missed, fit.missed);
      continue;
    }
    const found: FoundTexts = {};
    for (const [field, { start, end }] of [...fit.spans].reverse()) found[field] = text.slice(start, end).trim();
    const field = fields.find((each) => each === 'date' || each === 'year') ?? '';
    const at = fit.spans.get(field)?.start;
    if (at === undefined) return { found };

    const other = fitName(tokens, subject, { known, ...attempt, notAt: at });
    const span = other.missed === undefined ? other.spans.get(field) : undefined;
    const [value = '', second] = [found[field], span && text.slice(span.start, span.end)];
    const several = (values: string[]): PathReading => ({
      skip: { code: 'several_values', field: 'date', value, values },
    });
    if (second && second !== value) return several([value, second]);
    const [date] = field === 'date' && !attempt.partDates ? subject.datesAt(at, false) : [];
    const isRelease =
      fields.indexOf('date') === 1 && /studio|ignore/.test(fields[0] ?? '') && text[at - 1] === value[2];
    const readings = isRelease && date?.asRelease ? [date.asRelease] : (date?.readings ?? []);
    // With a year of four digits, the other names may yet show the order.
    if (readings.length > 1 && !/\d{4}/.test(value)) return several(readings);
    return { found: readings.length === 1 ? { ...found, day_known: String(readings[0]) } : found };
  }
  const [fitted, wanted] = [tokens.slice(0, missed), tokens.slice(missed, missed + 1)].map((each) => each.map(shown));
  return { skip: { code: 'no_fit', fitted: fitted?.join('') ?? '', wanted: wanted?.[0] ?? '' } };
}

/** Reads the last of a path's names. `known` holds the library's names for each field that takes them. */
export function readPath(pattern: PathPattern, names: readonly string[], known: Rules['known']): PathReading {
  const found: FoundTexts = {};
  for (const [index, tokens] of pattern.names.entries()) {
    const name = names[names.length - pattern.names.length + index] ?? '';
    const reading = readName(tokens, name.slice(0, LONGEST_NAME), known);
    if (reading.skip) return reading;
    Object.assign(found, reading.found);
  }
  const { date, yy, month, day, year = yy && String(fullYear(Number(yy))) } = found;
  const fromParts = [year, month?.padStart(2, '0'), day?.padStart(2, '0')].filter(Boolean).join('-');
  // In a file's name, dots are only separators, and say nothing about the order.
  return { found: { ...found, date: date?.replace(/[._ ,-]+/g, '-') ?? fromParts } };
}

/** Each name in a field's text, as the ids that it may mean. A name that the library lacks has none. */
function namesIn(field: string, text: string, known: KnownNames | undefined): [name: string, ids: string[]][] {
  const listed = LISTS.includes(field) && !known?.whole(text) ? known?.wholeList(text) : undefined;
  const separator = known?.whole(text) ? undefined : SEPARATORS[field];
  const parts = listed ?? (separator ? text.split(separator) : [text]).map((part) => part.trim()).filter(Boolean);
  return parts.map((name) => [name, (known?.whole(name)?.records ?? []).map(({ id }) => id).sort(compareIds)]);
}

/** Single values are set, and lists are added to. A year does not replace a fuller date of that year. */
export function changesFrom(
  found: FoundTexts,
  known: Rules['known'],
  order: DateOrder,
  storedDate: string,
): Required<Pick<ProposedChanges, 'set' | 'add'>> & { doubts: Skip[] } {
  const [set, add, doubts]: [JsonObject, JsonObject, Skip[]] = [{}, {}, []];
  for (const [name, text] of Object.entries(found)) {
    if (text === '') continue;
    if (name in NAMED_TYPES) {
      const field = GOES_INTO[name] ?? name;
      const data = name === 'group' && found.scene_index ? { scene_index: found.scene_index } : undefined;
      (name === 'studio' ? set : add)[field] = namesIn(name, text, known.get(name)).map(([value, ids]): JsonObject => {
        if (ids.length > 1) doubts.push({ code: 'ambiguous_name', field, value, ids: ids.slice(0, MOST_IDS_NAMED) });
        return ids[0] ? { id: ids[0], ...data } : { name: value, ...data };
      });
    } else if (TEXTS.includes(name) || name === 'rating100') set[name] = text;
    else if (name === 'date' && !storedDate.startsWith(text)) set.date = found.day_known ?? yearFirst(text, order);
  }
  return { set, add, doubts };
}
