// Every second file of the library, judged as a purge would judge it.
import { readHistory } from '../changes/history.js';
import { filesDeletedBy, type Item, type Plan, stepsOf } from '../changes/plan.js';
import { savePlan } from '../changes/plan-store.js';
import { AppError } from '../common/errors.js';
import { textsIn } from '../common/json.js';
import { sum, unique } from '../common/lists.js';
import { isUnder, PURGE_OUTPUT, planPurge } from '../features/duplicates/index.js';
import { scan } from '../library/scan.js';
import type { VideoFile } from '../library/values.js';
import type { Services, ToolContext } from '../toolkit/context.js';
import { historyMark, planIfThere, type ReviewSession } from './session.js';
import { readFilms } from './views/subjects.js';

export interface Spare {
  scene_id: string;
  title: string | null;
  goes: VideoFile;
  stays: VideoFile;
  /** Why it should stay; none if it may go. */
  reasons: string[];
  /** Whether the person may tick it. */
  is_possible: boolean;
}

export interface Survey {
  /** Largest first. */
  spares: Spare[];
  /** The ids of the files that the person wants deleted. */
  ticked: Set<string>;
  /** The history as it was then. */
  after: string;
}

const explainOfServer = ({ explain }: Services): Services['explain'] => explain;

function fileIdsIn(items: readonly Item[]): string[] {
  return stepsOf(items)
    .flatMap(filesDeletedBy)
    .map(({ id }) => id);
}

/** What a resolve was told to protect stays protected. */
function protectedFolders({ groups }: ReviewSession, context: ToolContext): string[] {
  const resolves = readHistory(context.workspace).filter(({ header }) => header.tool === 'smart_resolve');
  const given = [groups.arguments, ...resolves.map(({ header }) => planIfThere(context, header.plan_id)?.arguments)];
  return unique(given.flatMap((args) => textsIn(args?.protect_paths)));
}

export async function surveySpares(session: ReviewSession, context: ToolContext): Promise<Survey> {
  const after = historyMark(context);
  const criteria = { file_count: { modifier: 'GREATER_THAN', value: 1 } };
  const scene_ids: string[] = [];
  for await (const batch of scan(context.stash, 'scene', { criteria, fields: ['title'], signal: context.signal }))
    scene_ids.push(...batch.map(({ id }) => id));
  const draft = await planPurge({ scene_ids }, context);
  const { skipped, acceptable } = PURGE_OUTPUT.parse(draft.data);
  const [free, folders] = [new Set(fileIdsIn(draft.items)), protectedFolders(session, context)];
  const spares = [...(await readFilms(context, scene_ids)).values()].flatMap(
    ({ id, title, files: [stays, ...seconds] }) =>
      seconds.flatMap((goes): Spare[] => {
        const isProtected = folders.some((folder) => isUnder(goes.path, folder));
        const reasons = isProtected
          ? ['protected_path']
          : (skipped.find(({ file_id }) => file_id === goes.id)?.reasons ?? []);
        const is_possible = !isProtected && (free.has(goes.id) || acceptable.includes(goes.id));
        return stays ? [{ scene_id: id, title, goes, stays, reasons, is_possible }] : [];
      }),
  );
  spares.sort((a, b) => Number(b.is_possible) - Number(a.is_possible) || b.goes.size - a.goes.size);
  return { spares, ticked: new Set(freeIn(spares)), after };
}

/** The ids of the files against which nothing speaks. */
export function freeIn(spares: readonly Spare[]): string[] {
  return spares.filter(({ is_possible, reasons }) => is_possible && reasons.length === 0).map(({ goes }) => goes.id);
}

/** Judges the ticked files again. Those that have become doubtful since are listed in the plan as staying. */
export async function planFreeing(context: ToolContext, { spares, ticked }: Survey): Promise<Plan> {
  const chosen = spares.filter(({ goes }) => ticked.has(goes.id));
  const args = {
    scene_ids: unique(chosen.map(({ scene_id }) => scene_id)),
    accept_files: chosen.filter(({ reasons }) => reasons.length > 0).map(({ goes }) => goes.id),
  };
  // The model can read a stored plan, so its sentences must hide what the server hides.
  const draft = await planPurge(args, { ...context, explain: context.use(explainOfServer) });
  const items = draft.items.filter((item) => fileIdsIn([item]).every((id) => ticked.has(id)));
  if (items.length === 0)
    throw new AppError('nothing_to_purge', 'None of the ticked files can go now.', 'Check them again.');
  const files = stepsOf(items).flatMap(filesDeletedBy);
  const data = { ...draft.data, file_count: files.length, planned_bytes: sum(files.map(({ size }) => size)) };
  return savePlan(context.workspace, { tool: 'purge_files', arguments: args }, { ...draft, items, data });
}
