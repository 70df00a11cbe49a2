import { z } from 'zod';
import { item, purge } from '../../changes/build.js';
import { type Change, findChange, isUndone, originOf, readHistory } from '../../changes/history.js';
import { IdMap } from '../../changes/id-map.js';
import { lossWithIds } from '../../changes/losses.js';
import { type Draft, type Item, type Loss, subjectOf } from '../../changes/plan.js';
import { loadPlan } from '../../changes/plan-store.js';
import { AppError, invalidArgument } from '../../common/errors.js';
import { textsIn } from '../../common/json.js';
import { sum, unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import { idList } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';
import { defineModifyTool } from '../../toolkit/plans/modify-tool.js';
import { type Evidence, plannedFile, primaryOf } from './copies/evidence.js';
import type { PictureType } from './copies/picture-sets.js';
import { gather } from './evidence/gather.js';
import { forbids, type Hold, tidyHolds } from './judge/holds.js';
import { mayGo, type ReasonsToKeep, reasonsAgainst, type SceneLoss, sparesOf } from './judge/losses.js';
import { ALLOW_SOFTER, type ResolveOptions, requireAcceptable, withConfigured } from './judge/options.js';
import { plannedLoss } from './judge/planned-losses.js';
import { configuredRules } from './judge/rules.js';
import { readScenes, requireScenes, withTellingPhashes } from './matching/read-scenes.js';
import { handOverDismissals } from './memory/dismissals.js';
import { isApplied, stepsWhere } from './memory/past-changes.js';
import { planPicturePurge } from './pictures/resolving/plan-purge.js';
import { pictureDetailsOf } from './pictures/resolving/resolve-page.js';
import { checksOfKeepers, notesOnComparing } from './reports/checked.js';
import { explainHolds } from './reports/explain.js';
import { holdsIn } from './reports/group-report.js';

const LIST_BYTES = 3500;

const PURGE_INPUT = z.object({
  scene_ids: idList().optional().describe('Scenes that hold spare copies'),
  change_id: z.string().optional().describe('An applied resolve of any type, in place of scene_ids'),
  allow_softer: ALLOW_SOFTER,
  accept_files: idList(0).optional().describe('Ids of skipped files that the user wants deleted anyway'),
});
type PurgeArguments = z.output<typeof PURGE_INPUT>;

const SPARES = z.array(
  z.object({
    scene_id: z.string().optional(),
    id: z.string().optional().describe('Of an image or a gallery'),
    file_id: z.string(),
    path: z.string(),
    reasons: z.array(z.string()),
    explanation: z.string().optional(),
  }),
);

export const PURGE_OUTPUT = z.object({
  type: z.string().optional().describe('For images or galleries'),
  file_count: z.int().describe('Files in the plan'),
  planned_bytes: z.number(),
  skipped_count: z.int(),
  skipped: SPARES.describe('Second files that stay'),
  acceptable: z.array(z.string()).describe('Those of them that accept_files may name'),
  accepted: SPARES.describe('Files in the plan in spite of their reasons'),
  checked: z.array(z.string()).describe('The checks that every file which stays must pass first'),
});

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
  // What the resolve was told to protect stays protected, and what it was allowed stays allowed.
  const losses = loadPlan(workspace, originOf(history, change).header.plan_id).items.flatMap(
    (each) => each.losses ?? [],
  );
  return {
    scenes,
    earlier: {
      protect_paths: unique(losses.flatMap(({ options }) => textsIn(options.protect_paths))),
      ...(losses.some(({ options }) => options.allow_softer === true) && { allow_softer: true }),
    },
  };
}

type Spare = SceneLoss & ReasonsToKeep;

export type JudgedSpare = Spare & { isAcceptable: boolean };

const fileIdOf = ({ goes }: Spare): string => goes.file.id;
const isAcceptable = ({ holds }: Spare): boolean => !holds.some((hold) => forbids(hold, 'deletion'));

/** Judges each second file of these scenes against its primary file. */
async function judgeSpares(
  context: ToolContext,
  scenes: readonly Scene[],
  given: ResolveOptions,
): Promise<{ spares: Spare[]; evidence: Evidence }> {
  const holders = scenes.filter(({ files }) => files.length > 1);
  const [options, rules] = [withConfigured(context, given), configuredRules(context)];
  const groups = holders.map((scene) => [scene]);
  const gatherer = await gather(context, groups, 'deletion');
  if (holders.length > 0) await gatherer.readSharedFiles();
  await gatherer.compareAhead(
    holders.flatMap(sparesOf).map(({ goes }) => [{ ...goes, file: primaryOf(goes.scene) }, goes]),
  );
  const { evidence } = gatherer;
  const judged = (loss: SceneLoss): Spare => ({ ...loss, ...reasonsAgainst([loss], { options, rules, evidence }) });
  return { spares: holders.flatMap(sparesOf).map(judged), evidence };
}

function listed(context: ToolContext, spares: readonly Spare[]): z.output<typeof SPARES> {
  const entries = spares.map(({ goes: { scene, file }, holds, exceptions }) => ({
    scene_id: scene.id,
    file_id: file.id,
    path: file.path,
    reasons: [...holdsIn(holds), ...exceptions],
  }));
  const shown = fitting(entries, LIST_BYTES);
  const sentences = spares.slice(0, shown.length).map(({ goes, holds }) => explainHolds(context, goes.scene.id, holds));
  const explanations = fitting(sentences, LIST_BYTES);
  return shown.map((entry, index) => ({ ...entry, ...(explanations[index] && { explanation: explanations[index] }) }));
}

/** The losses of each applied item, if the change resolved images or galleries, and still stands. */
function pictureMerges(
  { workspace }: ToolContext,
  changeId: string,
): { type: PictureType; merges: Loss[][] } | undefined {
  const history = readHistory(workspace);
  const change = findChange(history, changeId);
  const { header, journal } = originOf(history, change);
  if (header.tool !== 'smart_resolve' || isUndone(change) || change.direction === 'undo') return undefined;
  const plan = loadPlan(workspace, header.plan_id);
  const type = pictureDetailsOf(plan)?.type;
  const ids = new IdMap(workspace.stateFolder, undefined, plan.stashes[0]?.ids_known);
  const merges = plan.items
    .filter((_, index) => type && isApplied(journal.progress(index)))
    .map(({ losses = [] }) => losses.map((loss) => lossWithIds(loss, (kind, id) => ids.resolve(kind, id))));
  return type && merges.length > 0 ? { type, merges } : undefined;
}

/** Every second file of these scenes, with what speaks against deleting it. */
export async function listSpares(context: ToolContext, sceneIds: readonly string[]): Promise<JudgedSpare[]> {
  const { spares } = await judgeSpares(
    context,
    await withTellingPhashes(context, await readScenes(context, sceneIds)),
    {},
  );
  return spares.map((spare) => ({ ...spare, isAcceptable: isAcceptable(spare) }));
}

export async function planPurge(args: PurgeArguments, context: ToolContext): Promise<Draft> {
  const { accept_files: accepted = [], allow_softer } = args;
  const pictures = args.change_id && !args.scene_ids && pictureMerges(context, args.change_id);
  if (pictures) return planPicturePurge(context, pictures.type, pictures.merges, accepted);
  const { scenes, earlier } = await scenesToPurge(context, args);
  const given = { ...earlier, ...(allow_softer !== undefined && { allow_softer }) };
  const { spares, evidence } = await judgeSpares(context, scenes, given);
  requireAcceptable(accepted, spares.filter(isAcceptable).map(fileIdOf));

  const isGoing = (spare: Spare): boolean => mayGo(spare) || accepted.includes(fileIdOf(spare));
  const [going, staying] = [spares.filter(isGoing), spares.filter((spare) => !isGoing(spare))];
  const overruled = going.filter((spare) => !mayGo(spare));
  const kept = going.map(({ goes }) => primaryOf(goes.scene));
  const data: z.output<typeof PURGE_OUTPUT> = {
    file_count: going.length,
    planned_bytes: sum(going.map(({ goes }) => goes.file.size)),
    skipped_count: staying.length,
    skipped: listed(context, staying),
    acceptable: fitting(staying.filter(isAcceptable).map(fileIdOf), LIST_BYTES / 4),
    accepted: listed(context, overruled),
    checked: checksOfKeepers(kept, going, evidence),
  };
  const handOver = handOverDismissals(context);
  const itemFor = (spare: Spare): Item => {
    const { scene, file } = spare.goes;
    const step = purge({ id: scene.id, file: plannedFile(primaryOf(scene)) }, plannedFile(file));
    // Whether a second file can be compared shows only when the plan runs.
    const uncompared: Hold[] = accepted.includes(file.id) ? [{ hold: 'not_compared', scene_id: scene.id }] : [];
    return {
      ...item(`file ${file.id} of scene ${scene.id}`, step, handOver([file], scene)),
      losses: [plannedLoss(spare, { ...spare, holds: tidyHolds([...spare.holds, ...uncompared]) }, given)],
    };
  };
  return { items: going.map(itemFor), notes: notesOnComparing(going, context.settings), data };
}

export const purgeFilesTool = defineModifyTool({
  name: 'purge_files',
  description:
    "Free disk space: delete the second files that are copies of their scene's primary file, which is first proved to be there. Undoable until Stash's trash is emptied.",
  example: { change_id: 'CHANGE_ID' },
  input: PURGE_INPUT,
  output: PURGE_OUTPUT,
  template: 'tools/purge_files',
  plan: planPurge,
});
