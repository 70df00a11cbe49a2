import { isDeepStrictEqual } from 'node:util';
import { item } from '../../../changes/build.js';
import type { Draft, Item, Note } from '../../../changes/plan.js';
import { contentOf } from '../../../changes/steps/saved-filter.js';
import { AppError, invalidArgument } from '../../../common/errors.js';
import { isObject, type JsonObject } from '../../../common/json.js';
import { subtract } from '../../../common/lists.js';
import { ENTITY_TYPES, type EntityType } from '../../../library/entities.js';
import type { FilterContent } from '../../../library/filter-content.js';
import { LONGEST_OPERAND } from '../../../library/filters/operators.js';
import { storedCriteria } from '../../../library/filters/saved/from-own.js';
import { fieldOfSort, modeOf, sortsOf, typeOfMode } from '../../../library/filters/saved/pages.js';
import { orderOf, ownReading } from '../../../library/filters/saved/to-own.js';
import { stashCriteria } from '../../../library/filters/saved/to-stash.js';
import { readOption, readText, unwrapJson } from '../../../library/input.js';
import { unknownIds, unknownWord } from '../../../library/mistakes.js';
import { readSavedFilters, type SavedFilter } from '../../../library/saved-filters.js';
import { findIds, idsInStash } from '../../../library/search.js';
import { capabilitiesOf } from '../../../stash/capabilities.js';
import type { ToolContext } from '../../../toolkit/context.js';

const FIELDS = ['name', 'type', 'filter', 'sort', 'q'];

/** What a fresh page of Stash's saves. */
const PAGE_SETTINGS = { q: '', page: 1, per_page: 40 };
const DISPLAY_SETTINGS = { display_mode: 0, zoom_index: 1 };

/** With no id it creates one, and with no values it deletes one. */
interface FilterRequest {
  id?: string;
  values?: Record<string, unknown>;
}

function readSort(type: EntityType, given: unknown): { sort: string; direction: 'ASC' | 'DESC' } {
  const [, sign, name = '', word] =
    /^([+-]?)(.*?)(?: (asc|desc))?$/s.exec(readText('sort', given, LONGEST_OPERAND).trim().toLowerCase()) ?? [];
  const sort = sortsOf(type).find((each) => fieldOfSort(each) === name);
  if (!sort) throw unknownWord("sort of Stash's page called", name, sortsOf(type).map(fieldOfSort));
  return { sort, direction: sign === '-' || word === 'desc' ? 'DESC' : 'ASC' };
}

/** The filter in the pages' form. Their steps are coarser than ours, so it must find the same records to pass. */
async function criteriaFor(context: ToolContext, type: EntityType, given: unknown, notes: Note[]): Promise<JsonObject> {
  const { stash, signal } = context;
  const filter = unwrapJson(given) ?? {};
  if (!isObject(filter))
    throw invalidArgument("A saved filter's filter is an object.", 'Write it as in search_library.');
  const wanted = await findIds(stash, type, filter, context);
  const stored = { mode: modeOf(type), object_filter: await storedCriteria(stash, type, filter, context) };
  const criteria = stashCriteria(await capabilitiesOf(stash), stored);
  const found = await idsInStash(stash, type, { criteria }, {}, signal);
  const [more, fewer] = [subtract(found, wanted).length, subtract(wanted, found).length];
  if (more + fewer === 0) return stored.object_filter;
  const { filter: nearest, others } = ownReading(stored);
  if (others.length === 0 && !isDeepStrictEqual(await findIds(stash, type, nearest, context), wanted)) {
    const bounds = Object.entries(nearest).filter(([key]) => /^(resolution|\w*duration|resume_time)/.test(key));
    throw invalidArgument(
      `Stash's pages compare whole seconds and bands of resolution, so they would find ${more} more and ${fewer} fewer than this filter does.`,
      `The nearest that they can store is ${JSON.stringify(Object.fromEntries(bounds))}. Give that, if it will do.`,
    );
  }
  notes.push({ note: 'saved_filter_differs', more, fewer });
  return stored.object_filter;
}

async function contentAfter(
  context: ToolContext,
  before: FilterContent | null,
  values: Record<string, unknown>,
  notes: Note[],
): Promise<FilterContent> {
  const [stray] = Object.keys(values).filter((key) => !FIELDS.includes(key));
  if (stray !== undefined) throw unknownWord('saved_filter field', stray, FIELDS);
  const known = before && typeOfMode(before.mode);
  const word = readOption('type', values.type || known || 'scene', ENTITY_TYPES);
  const type = ENTITY_TYPES.find((each) => each === word) ?? 'scene';
  if (known && known !== type)
    throw invalidArgument("A saved filter's type cannot change.", 'Create another, and delete this one.');
  const name = readText('name', values.name ?? before?.name ?? '', LONGEST_OPERAND).trim();
  if (name === '')
    throw invalidArgument('A saved filter needs a name.', 'Give {"name": "…", "type": "scene", "filter": {…}}.');

  const mode = before?.mode ?? modeOf(type);
  const { word: sort, descending } = orderOf({ mode, object_filter: null, find_filter: null });
  const usual = { sort, direction: descending ? 'DESC' : 'ASC' } as const;
  return {
    mode,
    name,
    find_filter: {
      ...(before?.find_filter ?? { ...PAGE_SETTINGS, ...usual }),
      ...('sort' in values && (values.sort ? readSort(type, values.sort) : usual)),
      ...('q' in values && { q: readText('q', values.q ?? '', LONGEST_OPERAND).trim() }),
    },
    object_filter:
      'filter' in values ? await criteriaFor(context, type, values.filter, notes) : (before?.object_filter ?? {}),
    ui_options: before?.ui_options ?? DISPLAY_SETTINGS,
  };
}

function requireFilter(all: readonly SavedFilter[], id: string): FilterContent {
  const found = all.find((filter) => filter.id === id);
  if (found) return contentOf(found);
  throw unknownIds('saved filter', [id], 'search_library with type saved_filter lists them.');
}

/** One item for each saved filter that is created, changed or deleted. */
export async function planSavedFilters(
  context: ToolContext,
  requests: readonly FilterRequest[],
  atomic?: boolean,
): Promise<Draft> {
  const all = await readSavedFilters(context.stash, context.signal);
  const taken = new Map(all.map(({ id, mode, name }) => [`${mode} ${name}`, `saved filter ${id}`]));
  const [items, notes]: [Item[], Note[]] = [[], []];
  for (const [index, { id, values }] of requests.entries()) {
    const label = id === undefined ? `new saved filter ${index + 1}` : `saved filter ${id}`;
    if (items.some((each) => each.label === label))
      throw invalidArgument(`The ${label} is edited twice.`, 'Give it once.');
    const before = id === undefined ? null : requireFilter(all, id);
    const after = values ? await contentAfter(context, before, values, notes) : null;
    if (isDeepStrictEqual(before, after)) continue;
    const holder = after && taken.get(`${after.mode} ${after.name}`);
    if (holder && holder !== label)
      throw new AppError(
        'name_taken',
        `The ${label} cannot have the name given: ${holder} has it.`,
        'Choose another name, or change that one with update_entities.',
      );
    if (after) taken.set(`${after.mode} ${after.name}`, label);
    items.push(item(label, { kind: 'put_filter', entities: [], before, after }));
  }
  return { items, notes, atomic };
}

/** The ids that the filters of a plan have now, in the order of its items. */
export async function idsOfSavedFilters(
  { stash, signal }: ToolContext,
  items: readonly Item[],
): Promise<(string | null)[]> {
  const all = await readSavedFilters(stash, signal);
  return items.map(({ phases }) => {
    const [step] = phases.flat();
    const made = step?.kind === 'put_filter' && step.after;
    return all.find((filter) => made && isDeepStrictEqual(contentOf(filter), made))?.id ?? null;
  });
}
