// Every second file of the library, judged as a purge would judge it.
import { listDeclines } from '../changes/declines.js';
import type { Plan } from '../changes/plan.js';
import { savePlan } from '../changes/plan-store.js';
import { AppError } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { type JudgedSpare, listSpares, planPurge, readDecisions } from '../features/duplicates/index.js';
import { scan } from '../library/scan.js';
import type { VideoFile } from '../library/values.js';
import type { Services, ToolContext } from '../toolkit/context.js';
import { shortDigest } from './groups/entry.js';
import { historyMark } from './session.js';
import { filesOf, narrowedTo } from './views/deletions.js';

export interface Spare {
  scene_id: string;
  title: string | null;
  goes: VideoFile;
  stays?: VideoFile;
  doubts: JudgedSpare['holds'];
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
  /** The `surveyMark` of then. */
  after: string;
}

const explainOfServer = ({ explain }: Services): Services['explain'] => explain;

function spareFor({ goes: { scene, file }, stays, holds, exceptions, isAcceptable }: JudgedSpare): Spare {
  return {
    scene_id: scene.id,
    title: scene.title,
    goes: file,
    stays: stays?.file,
    doubts: holds,
    reasons: unique([...holds.map(({ hold }) => hold), ...exceptions]),
    is_possible: isAcceptable,
  };
}

export async function surveySpares(context: ToolContext): Promise<Survey> {
  const after = surveyMark(context);
  const criteria = { file_count: { modifier: 'GREATER_THAN', value: 1 } };
  const sceneIds: string[] = [];
  for await (const batch of scan(context.stash, 'scene', { criteria, fields: ['title'], signal: context.signal }))
    sceneIds.push(...batch.map(({ id }) => id));
  const spares = (await listSpares(context, sceneIds)).map(spareFor);
  const rank = ({ is_possible, reasons }: Spare): number => Number(!is_possible) + Number(reasons.length > 0);
  spares.sort((a, b) => rank(a) - rank(b) || b.goes.size - a.goes.size);
  return { spares, ticked: new Set(freeIn(spares)), after };
}

/** Differs once there has been a change, a decision or a decline. */
export function surveyMark(services: Services): string {
  const { stateFolder } = services.workspace;
  return shortDigest([historyMark(services), readDecisions(stateFolder).all, listDeclines(stateFolder)]);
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
  const items = draft.items.filter((item) => filesOf(item).every(({ id }) => ticked.has(id)));
  if (items.length === 0)
    throw new AppError('nothing_to_purge', 'None of the ticked files can go now.', 'Check them again.');
  return savePlan(context.workspace, { tool: 'purge_files', arguments: args }, narrowedTo(draft, items));
}
