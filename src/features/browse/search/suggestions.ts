import type { Note } from '../../../changes/plan.js';
import { AppError } from '../../../common/errors.js';
import { isObject, type Json, type JsonObject } from '../../../common/json.js';
import { attributesOf, splitPath } from '../../../library/attributes.js';
import type { EntityType } from '../../../library/entities.js';
import { unwrapJson } from '../../../library/input.js';
import { prepareSearch, runSearch } from '../../../library/search.js';
import { pathRules, readLibraryFolders } from '../../../stash/paths.js';
import type { ToolContext } from '../../../toolkit/context.js';

// A filter that finds nothing is often a slip. Each likely meaning is tried, and offered only if it finds something.

const MOST_TRIES = 8;
/** An empty answer is right as it is, so it does not wait long for advice. */
const TIME_LIMIT_MS = 3000;

const CODECS: Record<string, string> = { h265: 'hevc', x265: 'hevc', x264: 'h264', avc: 'h264' };

/** One entry of a filter. `operator` is '' for a bare field, and a list of one value is that value. */
interface Entry {
  type: EntityType;
  field: string;
  operator: string;
  values: Json[];
  libraries: readonly string[];
}

/** `reason` picks a sentence in the template notes/empty_result. */
type Meaning = { reason: string; conditions: JsonObject };

const isEquals = ({ operator }: Entry): boolean => operator === '' || operator === 'in';
const isPath = ({ field }: Entry): boolean => field === 'path' || field === 'folder';
const isRelative = (path: string): boolean => !pathRules(path).isAbsolute(path);

function condition(field: string, operator: string, values: readonly Json[]): JsonObject {
  const isList = values.length > 1 || ['in', 'all', 'between'].includes(operator);
  return { [operator ? `${field}__${operator}` : field]: isList ? [...values] : (values[0] ?? null) };
}

/** Each relative path as it would be under each library folder. */
function fromRoot({ values, libraries }: Entry): string[] {
  return values
    .map(String)
    .flatMap((path) => (isRelative(path) ? libraries.map((top) => pathRules(top).join(top, path)) : path));
}

function codecName(value: Json): string {
  const name = String(value).toLowerCase().replace(/[ .-]/g, '');
  return CODECS[name] ?? name;
}

/** By reason, the conditions that an entry may have meant, the likeliest first. */
const SLIPS: Record<string, (entry: Entry) => JsonObject | false> = {
  primary_tag: ({ type, field, operator, values }) =>
    type === 'marker' &&
    (field === 'tags' || field === 'primary_tag') &&
    ['', 'in', 'all'].includes(operator) &&
    condition('all_tags', operator, values),
  relative_path: (entry) => {
    const { field, operator, values } = entry;
    if (!isPath(entry) || !values.map(String).some(isRelative) || (field === 'folder' && isEquals(entry))) return false;
    const paths = fromRoot(entry);
    if (isEquals(entry)) return condition(field, paths.length > 1 ? 'in' : operator, paths);
    if (operator === 'under') return condition(field, operator, paths);
    if (operator !== 'startswith') return false;
    const each = paths.map((path) => condition(field, operator, [path]));
    return each.length === 1 ? (each[0] ?? false) : { any_of: each };
  },
  sub_folders: (entry) => isPath(entry) && isEquals(entry) && condition('folder', 'under', fromRoot(entry)),
  file_name: (entry) =>
    entry.field === 'path' &&
    isEquals(entry) &&
    entry.values.every((value) => !/[\\/]/.test(String(value))) &&
    condition('basename', entry.operator, entry.values),
  codec_name: (entry) =>
    entry.field.endsWith('codec') &&
    isEquals(entry) &&
    condition(entry.field, entry.operator, entry.values.map(codecName)),
  stars: ({ field, operator, values }) =>
    field === 'rating100' &&
    ['', 'in', 'between'].includes(operator) &&
    values.every((value) => Number(value) > 0 && Number(value) <= 5) &&
    condition(
      field,
      operator,
      values.map((value) => Number(value) * 20),
    ),
  exact_text: ({ type, field, operator, values }) => {
    const attribute = attributesOf(type).get(field);
    // Part of a fingerprint or a stash id is no likelier a match than any other.
    const isProse = attribute?.kind === 'text' && !/hash$|^md5$|^stash_ids$|^primary_file$/.test(field);
    const isExact = ['', 'in', 'startswith', 'endswith', 'under'].includes(operator);
    return isProse && isExact && values.length === 1 && condition(field, 'contains', values);
  },
};

function entryOf(type: EntityType, key: string, given: Json, libraries: readonly string[]): Entry | undefined {
  const [field = '', operator = '', ...more] = splitPath(key.toLowerCase().replace(/^files(__|\.)/, ''));
  const value = JSON.parse(JSON.stringify(unwrapJson(given)));
  const values: Json[] = Array.isArray(value) ? value : [given];
  const isPlain = more.length === 0 && values.length > 0 && values.every((each) => each !== null && each !== '');
  return isPlain ? { type, field, operator: operator === 'equals' ? '' : operator, values, libraries } : undefined;
}

/** The filter with one slip mended, for each slip that it may hold; and then with the likeliest of each entry's. */
function meaningsOf(type: EntityType, filter: JsonObject, libraries: readonly string[]): Meaning[] {
  const byEntry = Object.entries(filter).map(([key, given]): [string, Meaning[]] => {
    if (key === 'any_of' && Array.isArray(given)) {
      const branches = given.map((branch) => (isObject(branch) ? meaningsOf(type, branch, libraries)[0] : undefined));
      const reason = branches.find(Boolean)?.reason;
      const any_of = given.map((branch, index) => branches[index]?.conditions ?? branch);
      return [key, reason ? [{ reason, conditions: { any_of } }] : []];
    }
    const entry = entryOf(type, key, given, libraries);
    const meanings = Object.entries(SLIPS).flatMap(([reason, mend]) => {
      const conditions = entry && mend(entry);
      const isNew =
        conditions &&
        Object.entries(conditions).every(
          ([name, value]) => !(name in filter) || (name === key && String(value) !== String(given)),
        );
      return isNew ? [{ reason, conditions }] : [];
    });
    return [key, meanings];
  });
  const mended = (choices: [key: string, meaning: Meaning][]): Meaning[] => {
    const kept = Object.entries(filter).filter(([key]) => !choices.some(([changed]) => changed === key));
    const conditions = [...kept, ...choices.flatMap(([, meaning]) => Object.entries(meaning.conditions))];
    const reason = choices[0]?.[1].reason;
    const hasClash = new Set(conditions.map(([key]) => key)).size < conditions.length;
    return reason && !hasClash ? [{ reason, conditions: Object.fromEntries(conditions) }] : [];
  };
  const likeliest = byEntry.flatMap(([key, [first]]): [string, Meaning][] => (first ? [[key, first]] : []));
  const hasHierarchy = Object.keys(filter).some((key) => /^(all_)?(tags|studio|groups)(__(in|all))?$/.test(key));
  return [
    ...byEntry.flatMap(([key, meanings]) => meanings.flatMap((meaning) => mended([[key, meaning]]))),
    ...(likeliest.length > 1 ? mended(likeliest) : []),
    ...(hasHierarchy && !('descendants' in filter)
      ? [{ reason: 'descendants', conditions: { ...filter, descendants: true } }]
      : []),
  ];
}

async function findsAny(context: ToolContext, type: EntityType, filter: JsonObject, q?: string): Promise<boolean> {
  const { stash, hidden, signal } = context;
  try {
    for await (const records of runSearch(await prepareSearch(stash, type, filter, { hidden, signal, q }), []))
      if (records.length > 0) return true;
  } catch (error) {
    // A meaning may be no valid filter, as when it makes a list too long.
    if (!(error instanceof AppError) || error.code !== 'invalid_argument') throw error;
  }
  return false;
}

interface Suggestion {
  suggested_filter?: JsonObject;
  notes: Note[];
}

/** For a filter that has found nothing: the one that was probably meant, if that finds something. */
export async function suggestFilter(
  context: ToolContext,
  type: EntityType,
  given: Record<string, unknown> = {},
  q?: string,
): Promise<Suggestion> {
  const filter: JsonObject = JSON.parse(JSON.stringify(given));
  const signal = AbortSignal.any([context.signal, AbortSignal.timeout(TIME_LIMIT_MS)]);
  try {
    const hasPaths = /path|folder/i.test(JSON.stringify(filter));
    const libraries = hasPaths ? await readLibraryFolders(context.stash, signal) : [];
    for (const { reason, conditions } of meaningsOf(type, filter, libraries).slice(0, MOST_TRIES)) {
      if (await findsAny({ ...context, signal }, type, conditions, q))
        return { suggested_filter: conditions, notes: [{ note: 'empty_result', reason, filter: conditions }] };
    }
  } catch (error) {
    context.signal.throwIfAborted();
    if (!signal.aborted && !(error instanceof AppError)) throw error;
  }
  return { notes: [] };
}
