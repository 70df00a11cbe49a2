import { z } from 'zod';
import { item, purge } from '../../changes/build.js';
import { type Change, findChange, isUndone, originOf, readHistory } from '../../changes/history.js';
import { IdMap } from '../../changes/id-map.js';
import { type ItemProgress, mayHaveWritten } from '../../changes/journal.js';
import { type Draft, type Step, stepsOf, subjectOf } from '../../changes/plan.js';
import { loadPlan } from '../../changes/plan-store.js';
import { AppError, invalidArgument } from '../../common/errors.js';
import { textsIn } from '../../common/json.js';
import { sum, unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import { idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { checksOfKeepers, type Evidence, plannedFile, primaryOf } from './copies/evidence.js';
import { readEvidence, readScenes, requireScenes, withTellingPhashes } from './evidence/read.js';
import { readSharedFiles } from './evidence/sidecars.js';
import { configuredRules } from './judge/rules.js';
import { judgeSpares, type Spare } from './judge/spares.js';
import { handOverDismissals } from './memory/dismissals.js';
import { type ResolveOptions, withConfigured } from './options.js';
import { explainHolds } from './reports/explain.js';

const LIST_BYTES = 3500;

export const PURGE_INPUT = z.object({
  scene_ids: idList().optional().describe('Scenes that hold spare copies'),
  change_id: z.string().optional().describe('An applied resolve, in place of scene_ids'),
  accept_files: idList(0).optional().describe('Ids of skipped files that the user wants deleted anyway'),
});
type PurgeArguments = z.output<typeof PURGE_INPUT>;

const SPARES = z.array(
  z.object({
    scene_id: z.string(),
    file_id: z.string(),
    path: z.string(),
    reasons: z.array(z.string()),
    explanation: z.string().optional(),
  }),
);

export const PURGE_OUTPUT = z.object({
  file_count: z.int().describe('Files in the plan'),
  planned_bytes: z.number(),
  skipped_count: z.int(),
  skipped: SPARES.describe('Second files that stay'),
  acceptable: z.array(z.string()).describe('Those of them that accept_files may name'),
  accepted: SPARES.describe('Files in the plan in spite of their reasons'),
  checked: z.array(z.string()).describe('The checks that every file which stays must pass first'),
});

export function stepsWhere({ journal }: Change, wanted: (progress: ItemProgress) => boolean): Step[] {
  const items = [...journal.items.values()].filter(wanted).flatMap(({ begun }) => begun?.() ?? []);
  return stepsOf(items.filter(({ remote }) => remote === undefined));
}

export const isApplied = ({ ending }: ItemProgress): boolean => ending?.outcome === 'applied';

/** The scenes that a change left with a spare: those that it merged into, or whose primary file it chose. */
function survivorsOf(change: Change, ids: IdMap): string[] {
  const refuse = (message: string, next: string): AppError => new AppError('nothing_to_purge', message, next);
  if (isUndone(change))
    throw refuse('That change has been undone, so it has left no spare files.', 'Call smart_resolve to start again.');
  // A resolve that keeps a scene's primary file writes nothing to it, and only checks its files.
  const isResolve = change.header.tool === 'smart_resolve';
  const survivors = stepsWhere(change, isApplied)
    .filter(
      (step) =>
        step.kind === 'merge' ||
        (step.kind === 'update' &&
          (subjectOf(step).after?.primary_file || (isResolve && subjectOf(step).before?.files))),
    )
    .map((step) => ids.resolve('scene', subjectOf(step).id));
  if (survivors.length > 0 && change.direction !== 'undo') return unique(survivors);
  throw refuse(
    'That change has completed no merge, so it has left no spare files.',
    change.unfinished
      ? `Finish it first: call apply_plan with plan_id ${change.header.plan_id}.`
      : 'Pass the change_id of an applied smart_resolve plan (list_changes has it), or scene_ids.',
  );
}

/** Scenes that hold half of a change. Until it is finished or undone, a spare may be what the undo needs. */
function unsettledScenes(history: readonly Change[], ids: IdMap): Set<string> {
  const open = history
    .filter((change) => !change.header.undoes && !isUndone(change))
    .flatMap((change) => [change, ...change.undos.slice(-1)]);
  const entities = open
    .flatMap((change) => stepsWhere(change, (progress) => !isApplied(progress) && mayHaveWritten(progress)))
    .flatMap((step) => step.entities);
  return new Set(entities.filter(({ type }) => type === 'scene').map(({ id }) => ids.resolve('scene', id)));
}

async function scenesToPurge(
  context: ToolContext,
  { scene_ids, change_id }: PurgeArguments,
): Promise<{ scenes: Scene[]; earlier: ResolveOptions }> {
  const { workspace } = context;
  if ((scene_ids === undefined) === (change_id === undefined))
    throw invalidArgument(
      'Give either scene_ids or change_id.',
      'After a resolve, pass the change_id that apply_plan gave. For the whole library, smart_resolve lists the scene_ids under to_purge.',
    );
  if (change_id === undefined) return { scenes: await requireScenes(context, scene_ids ?? []), earlier: {} };
  const history = readHistory(workspace);
  const change = findChange(history, change_id);
  const scenes = await withTellingPhashes(
    context,
    await readScenes(context, survivorsOf(change, new IdMap(workspace.stateFolder))),
  );
  // What the resolve was told to protect stays protected.
  const { protect_paths } = loadPlan(workspace, originOf(history, change).header.plan_id).arguments;
  return { scenes, earlier: { protect_paths: textsIn(protect_paths) } };
}

type Judged = Spare & { scene: Scene };

/** Gives the judgement of a scene's second files. A plan is made by it, and checked by it again when it is applied. */
export function spareJudge(
  context: ToolContext,
  options: ResolveOptions,
): (scene: Scene, evidence: Evidence) => Judged[] {
  const unsettled = unsettledScenes(readHistory(context.workspace), new IdMap(context.workspace.stateFolder));
  const rules = configuredRules(context);
  const unfinished: Omit<Spare, 'file'> = { reasons: ['unfinished_change'], holds: [], isAcceptable: false };
  return (scene, evidence) =>
    judgeSpares(scene, { options, rules, evidence }).map((spare) => ({
      ...spare,
      scene,
      ...(unsettled.has(scene.id) && unfinished),
    }));
}

/** To delete a file that another scene holds too would take it from that scene. */
async function withSharing(context: ToolContext, spares: Judged[]): Promise<Judged[]> {
  if (spares.length === 0) return spares;
  const shared = await readSharedFiles(context);
  return spares.map((spare) =>
    shared.has(spare.file.id) ? { ...spare, reasons: [...spare.reasons, 'shared_file'], isAcceptable: false } : spare,
  );
}

function requireAcceptable(accepted: readonly string[], spares: readonly Judged[]): void {
  const refused = accepted.filter((id) => !spares.some((spare) => spare.file.id === id && spare.isAcceptable));
  if (refused.length === 0) return;
  throw invalidArgument(
    `accept_files cannot take file ${refused.slice(0, 20).join(', ')}: it is no second file of these scenes, or nothing overrules the reason why it stays.`,
    'Call purge_files without accept_files, and name only ids from its list `acceptable`.',
  );
}

function listed(context: ToolContext, spares: readonly Judged[]): z.output<typeof SPARES> {
  const entries = spares.map(({ scene, file, reasons }) => ({
    scene_id: scene.id,
    file_id: file.id,
    path: file.path,
    reasons,
  }));
  const shown = fitting(entries, LIST_BYTES);
  const sentences = spares.slice(0, shown.length).map(({ scene, holds }) => explainHolds(context, scene.id, holds));
  const explanations = fitting(sentences, LIST_BYTES);
  return shown.map((entry, index) => ({ ...entry, ...(explanations[index] && { explanation: explanations[index] }) }));
}

export async function planPurge(args: PurgeArguments, context: ToolContext): Promise<Draft> {
  const { accept_files: accepted = [] } = args;
  const { scenes: named, earlier } = await scenesToPurge(context, args);
  const scenes = named.filter(({ files }) => files.length > 1);
  const judge = spareJudge(context, withConfigured(context, earlier));
  const evidence = await readEvidence(context, scenes, 'deletion');
  const judged = scenes.flatMap((scene) => judge(scene, evidence));
  const spares = await withSharing(context, judged);
  requireAcceptable(accepted, spares);

  const goes = ({ file, reasons }: Spare): boolean => reasons.length === 0 || accepted.includes(file.id);
  const [going, staying] = [spares.filter(goes), spares.filter((spare) => !goes(spare))];
  const overruled = going.filter(({ reasons }) => reasons.length > 0);
  const data: z.output<typeof PURGE_OUTPUT> = {
    file_count: going.length,
    planned_bytes: sum(going.map(({ file }) => file.size)),
    skipped_count: staying.length,
    skipped: listed(context, staying),
    acceptable: fitting(
      staying.filter(({ isAcceptable }) => isAcceptable).map(({ file }) => file.id),
      LIST_BYTES / 4,
    ),
    accepted: listed(context, overruled),
    checked: checksOfKeepers(
      going.map(({ scene }) => primaryOf(scene)),
      evidence,
      true,
    ),
  };
  const handOver = handOverDismissals(context);
  return {
    items: going.map(({ scene, file }) =>
      item(
        `file ${file.id} of scene ${scene.id}`,
        purge({ id: scene.id, file: plannedFile(primaryOf(scene)) }, plannedFile(file)),
        handOver([file], scene),
      ),
    ),
    data,
    // The result's own list may be cut short.
    details: { accepted: overruled.map(({ file, reasons }) => ({ file_id: file.id, reasons })) },
  };
}

export const purgeFilesTool = defineModifyTool({
  name: 'purge_files',
  description:
    "Free disk space: delete the second files that are copies of their scene's primary file, which is first proved to be there. Cannot be undone.",
  example: { change_id: 'CHANGE_ID' },
  input: PURGE_INPUT,
  output: PURGE_OUTPUT,
  template: 'tools/purge_files',
  plan: planPurge,
});
