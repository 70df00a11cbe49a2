import { type Json, type JsonObject, listIn, objectIn, objectsIn, textsIn } from '../common/json.js';

// Before format 3 a plan did not list its losses. They follow from its tool, its arguments and its steps.

const OPTION_NAMES = [
  ...['distance', 'duration_diff', 'match', 'rule_order', 'disable_rules', 'codec_order', 'disable_protections'],
  ...['prefer_paths', 'disposable_paths', 'protect_paths', 'survivor'],
];
/** What speaks against deleting a source only until a sync has copied its values. */
const ANSWERED_BY_SYNC = ['groups', 'performers', 'tags', 'older_date', 'stash_id_conflict', 'group_index_conflict'];

type Side = { id: Json; file?: JsonObject };
type PartialLoss = { action: string; goes: Side; stays?: Side; accepted?: JsonObject[] };

const stepsOf = ({ phases }: JsonObject): JsonObject[] => listIn(phases).flatMap(objectsIn);
const scenesIn = (steps: JsonObject[]): JsonObject[] =>
  steps.flatMap(({ entities }) => objectsIn(entities)).filter(({ type }) => type === 'scene');
const filesOf = ({ before }: JsonObject): JsonObject[] => objectsIn(objectIn(before).files);

function sideOf(id: Json | undefined, file: Json | undefined): Side {
  return { id: String(id), ...(file && { file: objectIn(file) }) };
}

function acceptedFor(id: Json, codes: readonly string[]): JsonObject[] {
  return codes.flatMap((code) => [false, true].map((is_keeper) => ({ code, id, is_keeper })));
}

/** The report of a group has its keeper first among its copies, and the holds that the caller accepted. */
function resolveLosses(plan: JsonObject): (steps: JsonObject[]) => PartialLoss[] {
  const groups = objectsIn(objectIn(plan.details).groups);
  const groupOf = new Map(groups.flatMap((group) => textsIn(group.scene_ids).map((id) => [id, group])));
  return (steps) => {
    const scenes = scenesIn(steps);
    const group = groupOf.get(String(scenes[0]?.id)) ?? {};
    const files = scenes.flatMap(filesOf);
    const [stays, ...losers] = objectsIn(group.copies).map(({ scene_id, file_id }) =>
      sideOf(
        scene_id,
        files.find(({ id }) => id === file_id),
      ),
    );
    const holds = objectsIn(group.doubts).map(({ hold, scene_id, is_keeper }) => ({
      code: String(hold),
      id: String(scene_id),
      is_keeper: is_keeper === true,
    }));
    return losers.map((goes) => ({
      action: 'merge',
      goes,
      stays,
      accepted: [...holds, ...textsIn(group.exceptions).map((code) => ({ code, id: goes.id }))],
    }));
  };
}

function purgeLosses(plan: JsonObject): (steps: JsonObject[]) => PartialLoss[] {
  const overruled = objectsIn(objectIn(plan.details ?? plan.data).accepted);
  const reasonsOf = new Map(overruled.map(({ file_id, reasons }) => [file_id, textsIn(reasons)]));
  return (steps) =>
    steps
      .filter(({ kind }) => kind === 'purge')
      .map(({ keeper, file }) => {
        const stays = sideOf(objectIn(keeper).id, objectIn(keeper).file);
        const accepted = acceptedFor(stays.id, reasonsOf.get(objectIn(file).id) ?? []);
        return { action: 'delete_file', goes: sideOf(stays.id, file), stays, accepted };
      });
}

/** For delete_scene, and for sync_scene with then_delete_sources. */
function deletionLosses(plan: JsonObject): (steps: JsonObject[]) => PartialLoss[] {
  const { keeper_id, target_id } = objectIn(plan.arguments);
  const namedId = keeper_id ?? target_id;
  const lossesOf = (step: JsonObject, named: JsonObject | undefined): PartialLoss[] => {
    const [scene = {}] = scenesIn([step]);
    const goes = sideOf(scene.id, filesOf(scene)[0]);
    const record: PartialLoss = {
      action: 'delete_record',
      goes,
      stays: named && sideOf(named.id, filesOf(named)[0]),
      accepted: acceptedFor(goes.id, plan.tool === 'sync_scene' ? ANSWERED_BY_SYNC : []),
    };
    const proof = step.keeper ? sideOf(objectIn(step.keeper).id, objectIn(step.keeper).file) : undefined;
    const files = (step.kind === 'erase' ? filesOf(scene) : []).map((file) => ({
      action: 'delete_file',
      goes: sideOf(scene.id, file),
      stays: file.last_copy ? undefined : proof,
      accepted: acceptedFor(goes.id, [
        ...(named ? [] : ['quality_gap']),
        ...(file.funscript ? ['funscript_deleted'] : []),
      ]),
    }));
    return [record, ...files];
  };
  return (steps) => {
    const named = scenesIn(steps).find(({ id }) => namedId !== undefined && id === String(namedId));
    return steps
      .filter((step) => (step.kind === 'erase' || step.kind === 'destroy') && scenesIn([step]).length > 0)
      .flatMap((step) => lossesOf(step, named));
  };
}

/** A redo kept no report, so it accepts nothing. */
function mergeLosses(steps: JsonObject[]): PartialLoss[] {
  return steps
    .filter(({ kind }) => kind === 'merge')
    .flatMap((step) => {
      const scenes = scenesIn([step]);
      const primaryId = objectIn(scenes[0]?.after).primary_file;
      const primaryIn = (scene: JsonObject): JsonObject | undefined =>
        filesOf(scene).find(({ id }) => id === primaryId);
      const keeper = scenes.find(primaryIn) ?? scenes[0] ?? {};
      const stays = sideOf(keeper.id, primaryIn(keeper));
      const losers = scenes.filter((scene) => scene !== keeper);
      return losers.map((scene) => ({ action: 'merge', goes: sideOf(scene.id, filesOf(scene)[0]), stays }));
    });
}

const BY_TOOL = new Map([
  ['smart_resolve', resolveLosses],
  ['purge_files', purgeLosses],
  ['delete_scene', deletionLosses],
  ['sync_scene', deletionLosses],
]);

/** Gives the losses of each item of a plan of format 1 or 2. */
export function lossesIn(plan: JsonObject): (item: JsonObject) => JsonObject[] {
  const lossesOf = BY_TOOL.get(String(plan.tool))?.(plan) ?? mergeLosses;
  const given = Object.entries(objectIn(plan.arguments)).filter(([name]) => OPTION_NAMES.includes(name));
  // These two tools heeded no protection that the config switched off.
  const isOwnCall = plan.tool === 'delete_scene' || plan.tool === 'sync_scene';
  const options = { ...(isOwnCall && { disable_protections: [] }), ...Object.fromEntries(given) };
  return (item) =>
    lossesOf(stepsOf(item)).map(({ action, goes, stays, accepted = [] }) => ({
      type: 'scene',
      action,
      goes,
      ...(stays && { stays }),
      accepted,
      options,
    }));
}
