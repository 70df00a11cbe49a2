import { z } from 'zod';
import { create, destroy, expect, item, pictureOf, placeholderId, update } from '../../changes/build.js';
import type { Draft, Step } from '../../changes/plan.js';
import { gone } from '../../changes/steps/kind.js';
import { invalidArgument } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import { type EntityRecord, isBlank } from '../../library/values.js';
import type { ToolContext } from '../../toolkit/context.js';
import { fitting } from '../../toolkit/paging.js';
import { defineModifyTool, NO_CHANGE } from '../../toolkit/plans/modify-tool.js';
import { Reply } from '../../toolkit/reply.js';
import { type Evidence, primaryOf } from './copies/evidence.js';
import { gather } from './evidence/gather.js';
import { mayGo, type ReasonsToKeep, reasonsAgainst, recordOf, type SceneLoss } from './judge/losses.js';
import { type ResolveOptions, withConfigured } from './judge/options.js';
import { plannedLoss } from './judge/planned-losses.js';
import { readScenes, requireScenes, withTellingPhashes } from './matching/read-scenes.js';
import { HISTORY_FIELDS } from './memory/carried-history.js';
import { handOverDismissals } from './memory/dismissals.js';
import { type MergedHistory, mergeHistory } from './merging/history.js';
import { leftBehind } from './merging/left-behind.js';
import { markersOf, readCovers, readMarkers } from './merging/markers-and-covers.js';
import { type Carried, type MergedValues, mergeValues } from './merging/merged-values.js';
import { newTimesIn, shiftTimes } from './merging/shifted-times.js';
import { withStudioNames } from './merging/studio-names.js';
import { readChoices, readFields, SYNC_INPUT, type SyncArguments } from './merging/sync-arguments.js';
import { checksOn } from './reports/checked.js';
import { CARRIED, CHECKED, DROPPED, explainRefusal, REFUSALS, shortened } from './reports/explain.js';

const LIST_BYTES = 3500;

const SYNC_OUTPUT = z.object({
  target_id: z.string(),
  carried: CARRIED,
  dropped: DROPPED.describe("A source's values that are not copied, and the target's that are replaced"),
  more_dropped: z.int().optional().describe('Entries for which `dropped` has no room'),
  open_conflicts: z
    .array(z.object({ field: z.string(), values: z.array(z.object({ scene_id: z.string(), value: z.unknown() })) }))
    .describe('Nothing is written until `choices` settles each'),
  safe_to_delete: z.array(z.string()).describe('Sources that pass every protection and hold once synced'),
  not_safe: REFUSALS,
  checked: CHECKED,
  copy_only: z.boolean().optional().describe('Only some fields were asked for, and no deletion'),
  deleted: z.array(z.string()).describe('The sources that then_delete_sources takes'),
});
type SyncData = z.input<typeof SYNC_OUTPUT>;

/** As in delete_scene, only the call itself can switch a protection off. */
const optionsIn = ({ disable_protections = [] }: SyncArguments): ResolveOptions => ({ disable_protections });

function reasonsOf(context: ToolContext, args: SyncArguments, loss: SceneLoss, evidence: Evidence): ReasonsToKeep {
  return reasonsAgainst([loss], { options: withConfigured(context, optionsIn(args)), rules: [], evidence });
}

function judgeSources(
  context: ToolContext,
  args: SyncArguments,
  [target, ...sources]: [Scene, ...Scene[]],
  evidence: Evidence,
): Pick<SyncData, 'safe_to_delete' | 'not_safe' | 'checked'> {
  const judged = sources.map((source) => ({
    id: source.id,
    ...reasonsOf(context, args, recordOf(source, target), evidence),
  }));
  return {
    safe_to_delete: judged.filter(mayGo).map((each) => each.id),
    not_safe: judged.filter((each) => !mayGo(each)).map((each) => explainRefusal(context, each.id, each)),
    checked: checksOn([target, ...sources].map(primaryOf), evidence),
  };
}

function copyingSteps(target: Scene, merged: MergedValues, history: MergedHistory): (Step | undefined)[] {
  const cover = merged.coverFrom === undefined ? undefined : { cover: pictureOf('scene', merged.coverFrom, 'cover') };
  return [
    update('scene', target, { ...merged.values, ...history.values, ...cover }),
    ...history.newMarkers.map(({ id: _id, ...marker }) =>
      create('marker', placeholderId(), { ...marker, scene: target.id }),
    ),
  ];
}

/** Play time goes without saying where plays move. */
function timeWithoutPlays({ playTime, carried }: MergedHistory): Carried[] {
  return [...(playTime?.gains ?? [])]
    .filter(([id]) => !carried.some(({ field, scene_id }) => field === 'play_history' && scene_id === id))
    .flatMap(([scene_id, value]) => (value > 0 ? { field: 'play_duration', scene_id, value } : []));
}

function conflictsReply(scenes: readonly [Scene, ...Scene[]], fields: readonly string[]): Reply {
  const open_conflicts = fields.map((field) => ({
    field,
    values: scenes
      .map((scene: EntityRecord) => ({ scene_id: scene.id, value: shortened(scene[field]) }))
      .filter(({ value }) => !isBlank(value)),
  }));
  const nothing = { carried: [], dropped: [], safe_to_delete: [], not_safe: [], checked: [], deleted: [] };
  const data = { ...NO_CHANGE, ...nothing, target_id: scenes[0].id, open_conflicts, summary: '', notes: [] };
  return new Reply({ data, template: 'tools/sync_scene' });
}

async function planSync(args: SyncArguments, context: ToolContext): Promise<Draft | Reply> {
  const { target_id, source_ids, conflicts = 'smart' } = args;
  if (source_ids.includes(target_id))
    throw invalidArgument(`Scene ${target_id} is both the target and a source.`, 'Take it out of source_ids.');
  const fields = readFields(args);
  const [target, ...sources] = await requireScenes(context, [target_id, ...source_ids]);
  if (!target) throw gone('scene', target_id);
  const scenes: [Scene, ...Scene[]] = [target, ...sources];
  const choices = readChoices(args, scenes);
  const [{ evidence }, markers, covers] = await Promise.all([
    gather(context, [scenes], args.then_delete_sources ? 'deletion' : 'verdict'),
    readMarkers(context, scenes),
    fields.includes('cover') || args.then_delete_sources ? readCovers(context, scenes) : undefined,
  ]);

  const usual = { smart: undefined, manual: undefined, target_wins: [target_id], source_wins: source_ids }[conflicts];
  const shifts = sources.map((source) => shiftTimes(source, primaryOf(target), evidence, markers));
  const offered = shifts.map(({ scene: source }) => ({
    ...source,
    tags: source.tags.filter((tag) => !evidence.ignoreTags.includes(tag)),
  }));
  const precedence = (field: string): string[] | undefined => choices.get(field) ?? usual;
  const merged = mergeValues([target, ...offered], { survivor: target, fields, covers, precedence });
  const settings = {
    lineage: (): string => '',
    receivedBy: evidence.receivedBy,
    suspectsCopies: true,
    markers,
    newTimes: newTimesIn(shifts),
    fields,
    covers,
  };
  const history = mergeHistory([target, ...offered], settings);

  const disputed = unique(merged.dropped.map(({ field }) => field)).filter((field) => !choices.has(field));
  if (conflicts === 'manual' && disputed.length > 0) return conflictsReply(scenes, disputed);

  const copying = copyingSteps(target, merged, history).filter((step) => step !== undefined);
  const synced = HISTORY_FIELDS.filter((field) => fields.includes(field));
  const notes = sources.map((source) =>
    evidence.noteSync(
      target_id,
      source.id,
      synced.filter((field) => source[field].length > 0 || field === 'play_history'),
    ),
  );
  const filled = { ...target, ...merged.values };
  const verdicts = judgeSources(context, args, [filled, ...sources], evidence);
  const deleted = sources.filter((source) => args.then_delete_sources && verdicts.safe_to_delete.includes(source.id));
  const phases = [
    scenes.map((scene) => expect('scene', scene)),
    copying.length > 0 ? [...copying, ...notes, evidence.notePlayTime(target_id, history.playTime)] : [],
    deleted.map((source) => destroy('scene', source, markersOf(source, markers))),
    handOverDismissals(context)(
      deleted.flatMap(({ files }) => files),
      target,
    ),
  ];
  // They are judged again before the sync has run, so what the sync answers is accepted.
  const losses = deleted
    .map((source) => recordOf(source, target))
    .map((loss) => plannedLoss(loss, reasonsOf(context, args, loss, evidence), optionsIn(args)));
  const outside = shifts.flatMap(({ dropped }) => dropped).filter(({ field }) => fields.includes(field));
  const lost = [...outside, ...merged.dropped, ...deleted.flatMap((source) => leftBehind(source, filled, settings))];
  const [{ dropped } = merged] = await withStudioNames(context, [{ ...merged, dropped: lost }]);
  const droppedShown = fitting(shortened(dropped), LIST_BYTES);
  return {
    items: copying.length + deleted.length > 0 ? [{ ...item(`scene ${target_id}`, ...phases), losses }] : [],
    notes: deleted.some(({ files }) => files.length > 0) ? [{ note: 'scan_brings_back' }] : [],
    data: {
      target_id,
      carried: fitting(shortened([...merged.carried, ...history.carried, ...timeWithoutPlays(history)]), LIST_BYTES),
      dropped: droppedShown,
      ...(dropped.length > droppedShown.length && { more_dropped: dropped.length - droppedShown.length }),
      open_conflicts: [],
      ...verdicts,
      ...(args.fields?.length && !args.then_delete_sources ? { copy_only: true } : {}),
      deleted: deleted.map((source) => source.id),
    } satisfies SyncData,
  };
}

/** The protections and holds again, on what Stash holds now. */
async function checkSources(args: SyncArguments, context: ToolContext): Promise<JsonObject> {
  const scenes = await withTellingPhashes(context, await readScenes(context, [args.target_id, ...args.source_ids]));
  const [target, ...sources] = scenes;
  if (target?.id !== args.target_id) return { safe_to_delete: [], not_safe: [] };
  const deleted = args.source_ids.filter((each) => !sources.some((source) => source.id === each));
  return {
    ...judgeSources(context, args, [target, ...sources], (await gather(context, [scenes], 'verdict')).evidence),
    deleted: args.then_delete_sources ? deleted : [],
  };
}

export const syncSceneTool = defineModifyTool({
  name: 'sync_scene',
  description:
    'Copy metadata, markers and history from sources to a target; the scenes stay separate. Safe to repeat. Says which sources are then safe to delete.',
  example: { target_id: '2', source_ids: ['1'], fields: ['tags', 'markers'] },
  input: SYNC_INPUT,
  output: SYNC_OUTPUT,
  template: 'tools/sync_scene',
  plan: planSync,
  afterwards: (args, _report, context) => checkSources(args, context),
});
