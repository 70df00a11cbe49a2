import { isDeepStrictEqual } from 'node:util';
import { objectsIn } from '../../common/json.js';
import type { FilterContent } from '../../library/filter-content.js';
import {
  type FilterWithIds,
  idListsOf,
  isDefaultFilter,
  namedIn,
  readDefaultFilters,
  readInterfaceSettings,
  readSavedFilters,
} from '../../library/saved-filters.js';
import { entryId } from '../../library/values.js';
import { document } from '../../stash/document.js';
import type { Operation } from '../../stash/operation.js';
import type { FilterEdit, Step, StepOf } from '../plan.js';
import type { Reader } from '../reader.js';
import { conflict, readBackDiffers, type StepKind, type StepRun } from './kind.js';

const SAVE_FILTER = document('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}');
const DESTROY_FILTER = document('mutation($input:DestroyFilterInput!){destroySavedFilter(input:$input)}');
const SET_SETTING = document('mutation($key:String!,$value:Any){configureUISetting(key:$key,value:$value)}');

/** Makes the edits in `filter` itself, and says whether that changed it. An edit whose entry has gone is passed over. */
export function editFilter(filter: FilterWithIds, edits: readonly FilterEdit[]): boolean {
  const before = structuredClone(filter.object_filter);
  for (const { path, index, from, to, keeps_from } of edits) {
    const entries = idListsOf(filter).find((list) => isDeepStrictEqual(list.path, path))?.entries ?? [];
    const ids = entries.map(entryId);
    const at = ids.indexOf(entryId(from));
    if (at < 0 || entryId(from) === entryId(to)) continue;
    if (!keeps_from) entries.splice(at, 1);
    if (!ids.includes(entryId(to))) entries.splice(keeps_from ? index : at, 0, to);
  }
  return !isDeepStrictEqual(before, filter.object_filter);
}

/** The write that makes the edits. Undefined when the filter has been deleted, or needs none of them. */
async function writeFor(
  { stash }: Reader,
  { filter_id, name, edits }: StepOf<'saved_filter'>,
): Promise<Operation<unknown> | undefined> {
  if (isDefaultFilter(filter_id)) {
    const filter = (await readDefaultFilters(stash)).find(({ id }) => id === filter_id);
    return filter && editFilter(filter, edits)
      ? SET_SETTING({ key: `${filter_id}.object_filter`, value: filter.object_filter })
      : undefined;
  }
  const all = await readSavedFilters(stash);
  // One that an undo has made again has a new id.
  const input = all.find(({ id }) => id === filter_id) ?? all.find((each) => each.name === name);
  // Stash replaces the whole filter, so all its other settings go along.
  return input && editFilter(input, edits) ? SAVE_FILTER({ input }) : undefined;
}

const keyOf = (name: string): string => `saved filter named ${name}`;

export const savedFilterKind: StepKind<StepOf<'saved_filter'>> = {
  async apply(step, run): Promise<void> {
    const write = await writeFor(run, step);
    if (!write) return;
    await run.write(write);
    if (await writeFor(run, step)) throw readBackDiffers(`saved filter ${step.filter_id} reads back differently`);
  },

  async reverse(step): Promise<Step[][]> {
    // An id that was dead already has nothing to go back to.
    const edits = step.edits
      .filter(({ from_is_gone }) => !from_is_gone)
      .reverse()
      .map(({ from, to, had_to, ...place }) => ({ ...place, from: to, to: from, keeps_from: had_to }));
    return edits.length > 0 ? [[{ ...step, edits }]] : [];
  },

  touches: ({ filter_id, name }) => [`saved filter ${filter_id}`, keyOf(name)],
  needs: ({ filter_id }) => [isDefaultFilter(filter_id) ? 'Mutation.configureUISetting' : 'Mutation.saveFilter'],
};

/** Whether Stash holds what the step starts from, what it ends with, or something else. Filters go by mode and name. */
async function stateOf(
  { stash }: Reader,
  { before, after }: StepOf<'put_filter'>,
): Promise<{ state: 'before' | 'after' | 'other'; id?: string }> {
  const all = await readSavedFilters(stash);
  const [found, second] = all.filter(({ mode, name }) =>
    [before, after].some((each) => each?.mode === mode && each.name === name),
  );
  const holds = (content: FilterContent | null): boolean =>
    !second && (found && content ? isDeepStrictEqual(contentOf(found), contentOf(content)) : !found && !content);
  return { state: holds(after) ? 'after' : holds(before) ? 'before' : 'other', id: found?.id };
}

/** Stash gives an empty part back as null or as it was sent. */
export function contentOf({ mode, name, find_filter, object_filter, ui_options }: FilterContent): FilterContent {
  return { mode, name, find_filter, object_filter: object_filter ?? {}, ui_options: ui_options ?? {} };
}

/** The rows of Stash's front page name saved filters by id. */
async function followOnFrontPage(run: StepRun, was: string, id: string): Promise<void> {
  const rows = objectsIn((await readInterfaceSettings(run.stash)).frontPageContent);
  const value = rows.map((row) => (String(row.savedFilterId) === was ? { ...row, savedFilterId: Number(id) } : row));
  if (!isDeepStrictEqual(value, rows)) await run.write(SET_SETTING({ key: 'frontPageContent', value }));
}

const CHANGED = 'The saved filter has changed since, or another has its name now.';

export const putFilterKind: StepKind<StepOf<'put_filter'>> = {
  async check(step, reader): Promise<void> {
    if ((await stateOf(reader, step)).state !== 'before') throw conflict(CHANGED);
  },

  async apply(step, run): Promise<void> {
    const { state, id } = await stateOf(run, step);
    if (state === 'other') throw conflict(CHANGED);
    if (state === 'before' && step.after) await run.write(SAVE_FILTER({ input: { ...step.after, id } }));
    else if (state === 'before') {
      await run.note('deleted', String(id));
      await run.write(DESTROY_FILTER({ input: { id: String(id) } }));
    }
    const written = await stateOf(run, step);
    if (written.state !== 'after') throw readBackDiffers('the saved filter reads back differently');
    if (step.was && written.id) await followOnFrontPage(run, step.was, written.id);
  },

  async reverse(step, undo): Promise<Step[][]> {
    const { state } = await stateOf(undo, step);
    if (state === 'other') undo.leave(CHANGED);
    for (const { type, id } of state === 'after' ? namedIn(step.before) : [])
      if (!(await undo.read(type, id, []))) undo.inexact(`The saved filter names the ${type} ${id}, which is gone.`);
    const was = undo.recall('deleted')?.toString();
    return state === 'after' ? [[{ ...step, before: step.after, after: step.before, was }]] : [];
  },

  touches: ({ before, after }) => [...new Set([before, after].flatMap((each) => (each ? keyOf(each.name) : [])))],
  needs: ({ after }) => [after ? 'Mutation.saveFilter' : 'Mutation.destroySavedFilter'],
};
