import { AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type JsonObject, objectIn } from '../../../common/json.js';
import { nearest } from '../../../common/nearest.js';
import { isHidden } from '../../../common/privacy.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { attributesOf, isHiddenAttribute } from '../../attributes.js';
import type { EntityType } from '../../entities.js';
import { readText } from '../../input.js';
import { hiddenField, quoted } from '../../mistakes.js';
import { folded, type Reading } from '../../names.js';
import { readInterfaceSettings, readSavedFilters, type SavedFilter } from '../../saved-filters.js';
import { criterionOf, FINGERPRINT_CRITERIA, typeOfMode } from './pages.js';
import { fieldAbout, orderOf, ownReading } from './to-own.js';
import { stashCriteria, storedIn } from './to-stash.js';

const LONGEST_NAME = 1000;

export interface OwnFilter {
  filter: JsonObject;
  /** Further filters, which one and the same file must meet. */
  ofOneFile: JsonObject[];
}

/** A saved filter that is ready to run. */
export interface SavedSearch {
  /** What Stash's page asks for. */
  criteria: JsonObject;
  q?: string;
  order: ReturnType<typeof orderOf>;
  /** Our own filter that finds just the same, if there is one. */
  own?: OwnFilter;
  /** Stash may fail on `criteria`. */
  isFragile: boolean;
}

/** The filter of that type with that id or name. A name in the very case given comes first. */
function pick(all: SavedFilter[], type: EntityType, given: unknown, { hidden }: Reading): SavedFilter {
  const { id, name } = isObject(given) ? given : { id: given, name: typeof given === 'number' ? undefined : given };
  const text = readText('saved', id ?? name ?? null, LONGEST_NAME).trim();
  const byId = all.filter((filter) => id !== undefined && filter.id === text.replace(/^#/, ''));
  const byName =
    name === undefined || (isObject(given) && id) ? [] : all.filter((filter) => folded(filter.name) === folded(text));
  const ofType = ({ mode }: SavedFilter): boolean => typeOfMode(mode) === type;
  const exact = byName.filter((filter) => filter.name === text).filter(ofType);
  const [found, rival] = new Set([...byId, ...(exact.length > 0 ? exact : byName)].filter(ofType));
  if (found && !rival) return found;
  if (found && rival) {
    throw new AppError(
      'ambiguous_name',
      `${quoted(text)} is ambiguous: it may mean the saved filter with id ${found.id} or ${rival.id}.`,
      `Give the one that you mean as {"id": "${found.id}"}.`,
    );
  }
  const [other] = [...byName, ...byId].map(({ mode }) => typeOfMode(mode));
  if (other)
    throw invalidArgument(
      `The saved filter ${quoted(text)} is for the type ${other}, not ${type}.`,
      `Use it with type ${other}.`,
    );
  const names = hidden.has('name')
    ? []
    : nearest(
        text,
        all.filter(ofType).map((filter) => filter.name),
      );
  throw new AppError(
    'unknown_name',
    `No saved filter is called ${quoted(text)}.${names.length > 0 ? ` Nearest: ${names.map(quoted).join(', ')}.` : ''}`,
    'search_library with type saved_filter lists them.',
  );
}

/** The oldest filters hold a rating as a bare number, in the scale that the interface is set to. */
async function withPresentRating(stash: StashClient, filter: SavedFilter, signal?: AbortSignal): Promise<SavedFilter> {
  const rating = objectIn(filter.object_filter?.rating100);
  if (typeof rating.value !== 'number') return filter;
  const top = objectIn((await readInterfaceSettings(stash, signal)).ratingSystemOptions).type === 'decimal' ? 10 : 5;
  const scaled = (value: number): number => (value <= top ? Math.round((value * 100) / top) : value);
  const value = {
    value: scaled(rating.value),
    ...(typeof rating.value2 === 'number' && { value2: scaled(rating.value2) }),
  };
  return { ...filter, object_filter: { ...filter.object_filter, rating100: { ...rating, value } } };
}

/** Every saved filter, in today's form. */
export async function readFiltersToShow(stash: StashClient, signal?: AbortSignal): Promise<SavedFilter[]> {
  return Promise.all((await readSavedFilters(stash, signal)).map((filter) => withPresentRating(stash, filter, signal)));
}

/** Refuses a field or path that the owner has hidden. */
export function requireVisible(type: EntityType, field: string, hidden: ReadonlySet<string>): void {
  const attribute = attributesOf(type).get(field.split('__')[0] ?? '');
  if (isHidden(field, hidden) || (attribute && isHiddenAttribute(attribute, hidden))) throw hiddenField(field);
}

function ownFilter(type: EntityType, { mode, object_filter }: SavedFilter): OwnFilter | undefined {
  const entries = Object.entries(object_filter ?? {});
  const ofFiles = entries.filter(([name]) => criterionOf(type, name)?.ofFile);
  const parts = [entries.filter((entry) => !ofFiles.includes(entry)), ...ofFiles.map((entry) => [entry])];
  const readings = parts.map((part) => ownReading({ mode, object_filter: Object.fromEntries(part) }));
  const [filter = {}, ...ofOneFile] = readings.map((each) => each.filter);
  return readings.every(({ others }) => others.length === 0) ? { filter, ofOneFile } : undefined;
}

export async function readSavedSearch(
  stash: StashClient,
  type: EntityType,
  given: unknown,
  reading: Reading,
): Promise<SavedSearch> {
  const { hidden, signal } = reading;
  const filter = await withPresentRating(
    stash,
    pick(await readSavedFilters(stash, signal), type, given, reading),
    signal,
  );
  for (const [name, entry] of Object.entries(filter.object_filter ?? {})) {
    const criterion = criterionOf(type, name);
    if (criterion) requireVisible(type, fieldAbout(criterion, entry), hidden);
    if (name === 'performer_age') requireVisible(type, 'date', hidden);
    if (name === 'duplicated')
      for (const part of Object.keys(objectIn(objectIn(entry).value))) requireVisible(type, part, hidden);
  }
  const q = filter.find_filter?.q?.trim() || undefined;
  return {
    criteria: stashCriteria(await capabilitiesOf(stash), filter),
    q,
    order: orderOf(filter),
    own: q ? undefined : ownFilter(type, filter),
    isFragile: FINGERPRINT_CRITERIA.some((name) =>
      storedIn(filter.object_filter?.[name] ?? null).modifier.endsWith('REGEX'),
    ),
  };
}
