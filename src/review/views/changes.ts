// The history, and what came of one change. Both are read from the journals: a plan's file only adds to them.
import { type Change, findChange, originOf, readHistory, stateOf } from '../../changes/history.js';
import type { ItemHistory } from '../../changes/item-history.js';
import { type Item, type Plan, stepsOf } from '../../changes/plan.js';
import { reportOn } from '../../changes/report.js';
import { isRedoable, isUndoable, itemsOf } from '../../changes/undo.js';
import type { ToolContext } from '../../toolkit/context.js';
import { hasStarted, planIfThere, type ReviewSession, requireAbility } from '../session.js';
import { errorForPerson } from '../words.js';
import { amountOf, filesOf } from './deletions.js';
import { onPage, pagerFor } from './pager.js';
import { leavesPictures, readPicturesThere } from './pictures.js';
import { idsIn, notesOf } from './plans.js';
import { readFilms, readSubjects, sceneIdsReader } from './subjects.js';
import { SUBJECTS_IN_A_ROW } from './waiting.js';

const CHANGES_ON_A_PAGE = 25;
const ROWS_ON_A_PAGE = 100;

function outlineOf(history: readonly Change[], change: Change): object {
  const { header, applied, conflicts, failed, remaining } = change;
  const { change_id, plan_id, started_at } = header;
  const tool = change.direction === 'redo' ? 'redo' : header.tool;
  return {
    ...{ change_id, plan_id, tool, started_at, applied, conflicts, failed, remaining },
    state: stateOf(change),
    is_undoable: isUndoable(change),
    // A redo deletes no file.
    is_redoable: isRedoable(change) && originOf(history, change).header.undo !== 'files',
    has_trashed: change.deleted.files > 0 && change.deleted.trash !== null,
  };
}

/** The item as it was last applied. For an undo, that is what it took back. */
function itemIn({ applied: { journal, index } }: ItemHistory): Item {
  return journal.progress(index).begun?.() ?? { label: '', phases: [] };
}

export async function historyView(
  _session: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  requireAbility(context, 'history');
  const history = readHistory(context.workspace);
  const changes = history.filter(({ wrote, unfinished }) => wrote || unfinished).reverse();
  const pager = pagerFor(query, changes.length, CHANGES_ON_A_PAGE);
  const shown = onPage(changes, pager).map((change) => ({
    change,
    items: change.items.slice(0, SUBJECTS_IN_A_ROW).map(itemIn),
  }));
  const subjectOf = await readSubjects(
    context,
    shown.flatMap(({ items }) => items),
  );
  return {
    pager,
    changes: shown.map(({ change, items }) => ({
      ...outlineOf(history, change),
      subjects: items.map(subjectOf),
      total: change.items.length,
    })),
  };
}

/** Stands in for a plan whose file is gone. The journal has every item that was begun. */
function planFromJournal({ header, journal }: Change): Plan {
  const items = Array.from(
    { length: header.item_count },
    (_, index): Item => journal.items.get(index)?.begun?.() ?? { label: `${index}`, phases: [] },
  );
  const { plan_id: id, tool, started_at: created_at, stashes, left_alone } = journal.header;
  return { id, tool, created_at, stashes, left_alone, items, arguments: {}, irreversible: [] };
}

/** The second files that the scenes of a change's merges hold now. */
async function sparesLeftBy(context: ToolContext, change: Change): Promise<object | undefined> {
  const isOfCopies = ['smart_resolve', 'purge_files'].includes(change.header.tool) || change.header.undoes;
  const items = isOfCopies ? change.items.map(itemIn).filter((item) => stepsOf([item]).some(isAboutFiles)) : [];
  const films = await readFilms(context, items);
  const seconds = [...(films?.values() ?? [])].flatMap(({ files }) => files.slice(1));
  return seconds.length > 0 ? amountOf(seconds) : undefined;
}

function isAboutFiles({ kind, entities: [subject] }: Item['phases'][number][number]): boolean {
  return kind === 'purge' || (subject?.type === 'scene' && subject.before?.files !== undefined);
}

/** The items that a change wrote, each with the files that it deleted and whether those are back. */
async function partsOf(
  context: ToolContext,
  change: Change,
  shown: ItemHistory[],
  outcomes: Map<string, string>,
): Promise<object[]> {
  const items = shown.map(itemIn);
  const sceneIdsOf = sceneIdsReader(context);
  const subjectOf = await readSubjects(context, items);
  const deleting = items.filter((item) => filesOf(item).length > 0);
  const films = await readFilms(context, deleting);
  const isPictureThere = await readPicturesThere(context, deleting);
  const parts = itemsOf(context.workspace, { ...change, items: shown });
  return items.map((item, at) => {
    const present = sceneIdsOf(item).flatMap((id) => films?.get(id)?.files ?? []);
    const deleted = filesOf(item).map(({ id, path, size }) => ({
      path,
      size,
      outcome: outcomes.get(id),
      is_there: isPictureThere(id) || present.some((file) => file.path === path && file.size === size),
    }));
    const { state, scene_ids } = parts[at] ?? {};
    return { label: item.label, subject: subjectOf(item), state, scene_ids, deleted };
  });
}

async function resultOf(context: ToolContext, change: Change, query: URLSearchParams): Promise<object> {
  const stored = planIfThere(context, change.header.plan_id);
  const plan = stored ?? planFromJournal(change);
  const { problems, files, freed_bytes, trashed_bytes, trash } = reportOn(plan, change.journal);
  const written = change.header.undo === 'none' ? [] : change.items;
  const pager = pagerFor(query, Math.max(problems.length, written.length), ROWS_ON_A_PAGE);
  const named = [...(change.header.undoes ? change.items.map(itemIn) : []), ...plan.items];
  const byLabel = new Map(named.map((item) => [item.label, item]));
  const troubled = onPage(problems, pager).map((problem) => ({ problem, item: byLabel.get(problem.item) }));
  const subjectOf = await readSubjects(
    context,
    troubled.flatMap(({ item }) => item ?? []),
  );
  const isInEffect = stateOf(change) !== 'undone' && stateOf(change) !== 'partly_undone';

  return {
    pager,
    problems: troubled.map(({ problem, item }) => ({ ...problem, subject: item && subjectOf(item) })),
    parts: await partsOf(
      context,
      change,
      onPage(written, pager),
      new Map(files.map((file) => [file.file_id, file.outcome])),
    ),
    to_move: onPage(
      files.filter(({ outcome }) => ['in_trash', 'in_the_way'].includes(outcome)),
      pager,
    ),
    has_parts: written.length > 1,
    has_plan: stored !== undefined,
    deleted_bytes: isInEffect ? freed_bytes + trashed_bytes : 0,
    trash,
    spares: await sparesLeftBy(context, change),
    has_spare_pictures: isInEffect && leavesPictures(change, stored),
    notes: notesOf(context, stored),
  };
}

export async function changeView(
  { faults }: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  const history = readHistory(context.workspace);
  const changes = idsIn(query).map(async (id) => {
    const fault = faults.get(id);
    // Each conflict has a row that says why.
    const shownFault =
      fault && (fault.code !== 'stale_plan' || !hasStarted(context, id)) ? errorForPerson(context, fault) : undefined;
    if (fault && !hasStarted(context, id))
      return { plan_id: id, tool: planIfThere(context, id)?.tool ?? 'change', fault: shownFault };
    const change = findChange(history, id);
    return { ...outlineOf(history, change), ...(await resultOf(context, change, query)), fault: shownFault };
  });
  return { changes: await Promise.all(changes) };
}
