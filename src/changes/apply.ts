import { AppError, type ErrorReport, reportError } from '../common/errors.js';
import { groupBy, unique } from '../common/lists.js';
import type { Work } from '../common/work.js';
import { readTrashPath } from '../stash/capabilities.js';
import { schemaMismatch } from '../stash/errors.js';
import { withLock } from '../storage/lock.js';
import { reconnect } from './connect.js';
import { requireNotDeclined } from './declines.js';
import type { WatchedWorkspace } from './events.js';
import { type Change, findChange, isUndone, readHistory, stateOf, trimHistory } from './history.js';
import { IdMap } from './id-map.js';
import { changeIdOf, Journal, mayHaveWritten } from './journal.js';
import { writesPictures } from './pictures.js';
import { filesDeletedBy, type Item, type Plan, promisedTrash, stepsOf } from './plan.js';
import { savePlan } from './plan-store.js';
import { PluginEdits } from './plugin-edits.js';
import { type ChangeReport, reportOn } from './report.js';
import { endingFor, type ItemChecks, isOutage, Run } from './run.js';
import { openSession, type Session } from './session.js';
import { kindOf } from './steps/kinds.js';
import { progressOf } from './summaries.js';
import { planUndo } from './undo.js';
import type { Workspace } from './workspace.js';

/** Enough to share requests, and few enough that little time passes between the fresh read and the write. */
const ITEMS_TOGETHER = 100;
/** Plain edits are so quick that the limit on requests a second would set their pace. This fills each request. */
const EDITS_TOGETHER = 250;
/** An item that writes pictures counts as this many, since they are all in memory at once. */
const PICTURE_WEIGHT = 5;

function inBatches(items: readonly [number, Item][], size: number): [number, Item][][] {
  const batches: [number, Item][][] = [];
  let weight = size;
  for (const entry of items) {
    if (weight >= size) weight = 0;
    if (weight === 0) batches.push([]);
    batches.at(-1)?.push(entry);
    weight += writesPictures(entry[1]) ? PICTURE_WEIGHT : 1;
  }
  return batches;
}

/** The items that a run of the plan would still try. */
function openItems(plan: Plan, journal: Journal | undefined): [number, Item][] {
  return [...plan.items.entries()].filter(
    ([index]) => (journal?.items.get(index)?.ending?.outcome ?? 'failed') === 'failed',
  );
}

/** The report on a plan that has nothing left to do, so that applying it again need ask nobody. */
export function finishedReport(workspace: Workspace, plan: Plan): ChangeReport | undefined {
  const journal = Journal.open(workspace.stateFolder, changeIdOf(plan.id));
  const report = journal && openItems(plan, journal).length === 0 ? reportOn(plan, journal) : undefined;
  // An atomic plan that fell short is not finished until it has been rolled back.
  return plan.atomic && report && report.applied < plan.items.length ? undefined : report;
}

/** Carries out a plan, or what is left of it. `authorise` runs once this process has the turn to write: it throws,
 * or gives the items that have become conflicts for a reason that Stash does not know. */
export function applyPlan(
  workspace: WatchedWorkspace,
  plan: Plan,
  work: Work,
  authorise: () => Promise<ItemChecks>,
): Promise<ChangeReport> {
  return withLock(workspace.stateFolder, work, async () => {
    const itemChecks = await authorise();
    const wasRolledBack =
      plan.atomic && readHistory(workspace).some(({ header }) => header.undoes?.includes(changeIdOf(plan.id)));
    const report = wasRolledBack
      ? reportOn(plan, findChange(readHistory(workspace), plan.id).journal)
      : await runPlan(workspace, plan, work, itemChecks);
    const result = plan.atomic && report.applied < plan.items.length ? await rollBack(workspace, report, work) : report;
    trimHistory(workspace);
    return result;
  });
}

async function rollBack(workspace: WatchedWorkspace, report: ChangeReport, { progress }: Work): Promise<ChangeReport> {
  const change = readHistory(workspace).find(({ header }) => header.change_id === report.change_id);
  const rolledBack = { ...report, applied: 0, created: [], rolled_back: true };
  if (!change?.wrote || stateOf(change) === 'undone') return rolledBack;
  // Being cancelled is one of the reasons to roll back, so it must not stop the rollback.
  const work = { progress, signal: new AbortController().signal };
  try {
    const draft = await planUndo(workspace, { change_id: report.change_id });
    const undo =
      'id' in draft
        ? draft
        : await savePlan(workspace, { tool: 'undo', arguments: { change_id: report.change_id } }, draft);
    const back = await runPlan(workspace, undo, work);
    return back.conflicts + back.failed + back.remaining === 0 ? rolledBack : { ...report, rolled_back: false };
  } catch (error) {
    return { ...report, rolled_back: false, stopped: reportError(error) };
  }
}

async function trashFor(workspace: Workspace, plan: Plan): Promise<string | undefined> {
  if (stepsOf(plan.items).flatMap(filesDeletedBy).length === 0) return undefined;
  return (await readTrashPath(workspace.stashFor())) ?? promisedTrash(plan);
}

async function newJournal(workspace: Workspace, plan: Plan, history: readonly Change[]): Promise<Journal> {
  const kinds = unique(stepsOf(plan.items).map(({ kind }) => kind)).filter((kind) => kind !== 'remember');
  const only = (kind: string): boolean => kinds.length === 1 && kinds[0] === kind;
  return new Journal(workspace.stateFolder, {
    change_id: changeIdOf(plan.id),
    plan_id: plan.id,
    sequence: (history.at(-1)?.header.sequence ?? 0) + 1,
    started_at: new Date().toISOString(),
    tool: plan.tool,
    item_count: plan.items.length,
    undo: only('task') ? 'none' : only('purge') || only('discard') ? 'files' : kinds.length === 0 ? 'state' : 'records',
    stashes: plan.stashes,
    trash: await trashFor(workspace, plan),
    undoes: plan.undoes,
    redo: plan.redo,
    reversals: plan.reversals,
    left_alone: plan.left_alone,
  });
}

/** Refuses a plan that a later undo has overtaken. */
function requireCurrent(plan: Plan, own: Change | undefined, history: readonly Change[]): void {
  const stale = (message: string, next: string): AppError => new AppError('stale_plan', message, next);
  if (own && (isUndone(own) || own.undos.some(({ wrote }) => wrote)))
    throw stale('This change has been undone, so its plan cannot go on.', 'Make the plan again.');
  const undone = history.filter(({ header }) => plan.undoes?.includes(header.change_id));
  const keys = new Set(plan.reversals?.map(({ key }) => key));
  const overtaken = undone
    .flatMap(({ undos }) => undos)
    .filter(({ items }) => !plan.reversals || items.some(({ key }) => keys.has(key)))
    .some(
      (undo) =>
        undo !== own &&
        undo.wrote &&
        (own ? undo.header.sequence > own.header.sequence : undo.header.started_at > plan.created_at),
    );
  if (overtaken || undone.length < (plan.undoes?.length ?? 0))
    throw stale(
      'That change was undone, or left the undo stack, after this plan was made.',
      'Call list_changes to see where things stand.',
    );
}

async function openSessions(
  workspace: Workspace,
  plan: Plan,
  isStarted: boolean,
  work: Work,
): Promise<Map<string | undefined, Session>> {
  const sessions = new Map<string | undefined, Session>();
  for (const identity of plan.stashes) {
    const [stash, capabilities] = await reconnect(workspace, identity);
    if (!isStarted && capabilities.version !== identity.version) {
      throw new AppError(
        'stale_plan',
        'Stash was upgraded after this plan was made, and may have fields that the plan does not carry.',
        'Make the plan again.',
      );
    }
    const steps = stepsOf(plan.items.filter(({ remote }) => remote === identity.remote));
    const lacking = unique(steps.flatMap((step) => kindOf(step).needs(step))).filter((need) => {
      const [type = '', field = ''] = need.split('.');
      return !capabilities.has(type, field);
    });
    if (lacking.length > 0) throw schemaMismatch(lacking);
    const ids = new IdMap(workspace.stateFolder, identity.remote).since(identity.ids_known);
    const pluginEdits = new PluginEdits(workspace.stateFolder, identity.remote, changeIdOf(plan.id));
    sessions.set(identity.remote, await openSession(stash, capabilities, ids, pluginEdits, work));
  }
  return sessions;
}

async function runPlan(
  workspace: WatchedWorkspace,
  plan: Plan,
  work: Work,
  itemChecks: ItemChecks = new Map(),
): Promise<ChangeReport> {
  const history = readHistory(workspace);
  const own = history.find(({ header }) => header.plan_id === plan.id);
  const journal = own?.journal ?? (await newJournal(workspace, plan, history));
  const open = openItems(plan, journal);
  if (own && open.length === 0) return reportOn(plan, journal);
  requireCurrent(plan, own, history);
  const run = new Run(
    workspace,
    journal,
    await openSessions(workspace, plan, own !== undefined, work),
    work,
    itemChecks,
  );

  const conflict = plan.atomic && !own ? await run.findConflict(plan.items) : undefined;
  if (conflict || plan.items.length === 0) {
    journal.append(open.map(([index]) => ({ end: index, ...endingFor(conflict, false) })));
    return reportOn(plan, journal);
  }

  const stopped = await runStages(run, plan, open).catch((error): ErrorReport => {
    if (!progressOf(journal).wrote) throw error;
    return reportError(error);
  });
  const report = { ...reportOn(plan, journal), ...(stopped && { stopped }) };
  const items = open.filter(([index]) => mayHaveWritten(journal.progress(index))).map(([, item]) => item);
  if (items.length > 0) for (const listener of workspace.listeners) listener({ report, tool: plan.tool, items });
  return report;
}

/** Returns the outage that ended the run early, if one did. */
async function runStages(run: Run, plan: Plan, open: [number, Item][]): Promise<ErrorReport | undefined> {
  const stages = [...groupBy(open, ([, item]) => item.stage ?? 0)].sort(([a], [b]) => a - b);
  const arePlainEdits = stepsOf(plan.items).every(({ kind }) => kind === 'update') && !plan.items.some(writesPictures);
  const size = arePlainEdits ? EDITS_TOGETHER : ITEMS_TOGETHER;
  let done = plan.items.length - open.length;
  for (const together of stages.flatMap(([, items]) => inBatches(items, size))) {
    run.work.signal.throwIfAborted();
    requireNotDeclined(run.workspace.stateFolder, plan.id);
    run.work.progress(done, plan.items.length, 'Applying');
    await run.applyTogether(together);
    done += together.length;
    const endings = together.flatMap(([index]) => run.journal.progress(index).ending ?? []);
    const outage = endings.find(({ code }) => isOutage(code));
    if (outage) return { code: outage.code ?? 'failed', message: outage.reason ?? '', next: '' };
    if (plan.atomic && endings.some(({ outcome }) => outcome !== 'applied')) break;
  }
  return undefined;
}
