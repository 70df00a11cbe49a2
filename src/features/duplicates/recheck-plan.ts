import { z } from 'zod';
import { IdMap } from '../../changes/id-map.js';
import { filesDeletedBy, type Item, type Plan, type Step, stepsOf, subjectOf } from '../../changes/plan.js';
import type { ItemChecks } from '../../changes/run.js';
import { conflict, type DeletionCheck } from '../../changes/steps/kind.js';
import { keeperNotServed } from '../../changes/steps/proof.js';
import { AppError } from '../../common/errors.js';
import { objectsIn } from '../../common/json.js';
import { compareIds, unique } from '../../common/lists.js';
import type { Scene } from '../../library/scene.js';
import type { ToolContext } from '../../toolkit/context.js';
import { type Depth, type Evidence, NO_FILE, primaryOf } from './copies/evidence.js';
import { matchedFiles } from './copies/same-content.js';
import { type Deletion, readEvidence, readLastEvidence, readScenes, withTellingPhashes } from './evidence/read.js';
import { readFunscriptUsers } from './evidence/sidecars.js';
import { type Hold, holdKey } from './judge/holds.js';
import { groupHolds, loserExceptions } from './judge/judge.js';
import { isAnsweredBySync } from './judge/protections.js';
import type { Copy } from './judge/rules.js';
import { erasureOf, reasonsAgainstDeleting } from './judge/scene-deletion.js';
import { dismissedPairs, type SceneWithFiles } from './memory/dismissals.js';
import { RESOLVE_OPTIONS, type ResolveOptions, withConfigured } from './options.js';
import { spareJudge } from './purge-files.js';

// A stored plan is judged again when it is applied, on fresh facts and today's settings. Only what every version has
// stored is read from it.

/** What has come up against an item since it was planned. */
type Findings = { holds: Hold[]; others: string[] };

interface Rejudgement {
  findings(evidence: Evidence): Findings;
  deletions?: Deletion[];
}

interface Fresh {
  context: ToolContext;
  plan: Plan;
  options: ResolveOptions;
  scenes: ReadonlyMap<string, Scene>;
  evidence: Evidence;
  /** The id that a scene of the plan has now. */
  idNow(id: string): string;
}

/** Given an item's steps, gives nothing if its scenes are no longer as planned: the steps themselves see to that. */
type Rejudge = (steps: Step[]) => Rejudgement | undefined;

const STORED_GROUPS = z.object({
  groups: z.array(
    z.object({
      scene_ids: z.array(z.string()),
      doubts: z.array(z.object({ hold: z.string(), scene_id: z.string(), is_keeper: z.boolean().optional() })),
      exceptions: z.array(z.string()),
      copies: z.array(z.object({ scene_id: z.string(), file_id: z.string() })),
    }),
  ),
});
const STORED_ACCEPTED = z.object({
  accepted: z.array(z.object({ file_id: z.string(), reasons: z.array(z.string()) })),
});

function sceneIdsIn(steps: readonly Step[]): string[] {
  const changed = steps.flatMap(({ entities }) => entities).filter(({ type }) => type === 'scene');
  const keepers = steps.flatMap((step) => ('keeper' in step && step.keeper) || []);
  return unique([...changed, ...keepers].map(({ id }) => id));
}

/** The keeper stays the planned one. A hold that the caller accepted then is accepted still. */
async function rejudgeMerges({ plan, options, scenes, idNow, evidence: fresh }: Fresh): Promise<Rejudge> {
  const { groups } = STORED_GROUPS.parse(plan.details);
  const groupOf = new Map(groups.flatMap((group) => group.scene_ids.map((id) => [idNow(id), group])));
  const copyOf = ({ scene_id, file_id }: { scene_id: string; file_id: string }): Copy[] => {
    const scene = scenes.get(idNow(scene_id));
    const file = scene?.files.length === 0 ? NO_FILE : scene?.files.find(({ id }) => id === file_id);
    return scene && file ? [{ scene, file }] : [];
  };
  await fresh.frames.decodeBeforeMerging(
    groups.flatMap(({ copies }) => {
      const [keeper, ...losers] = unique(copies.flatMap(copyOf).map(({ scene }) => scene));
      return keeper ? { keeper, losers } : [];
    }),
  );
  return (steps) => {
    const group = groupOf.get(sceneIdsIn(steps)[0] ?? '');
    const [keeper, ...losers] = group?.copies.flatMap(copyOf) ?? [];
    if (!group || !keeper || losers.length + 1 < group.copies.length) return undefined;
    const members = unique([keeper, ...losers].map(({ scene }) => scene)).sort((a, b) => compareIds(a.id, b.id));
    const accepted = group.doubts.map((hold) => holdKey({ ...hold, scene_id: idNow(hold.scene_id) }));
    return {
      findings(evidence): Findings {
        const facts = { options, evidence };
        const holds = groupHolds({ scenes: members, matched: matchedFiles(members, options), keeper }, losers, facts);
        const exceptions = losers.flatMap((loser) => loserExceptions(loser, keeper, facts));
        return {
          holds: holds.filter((hold) => !accepted.includes(holdKey(hold))),
          others: exceptions.filter((code) => !isAnsweredBySync(code) && !group.exceptions.includes(code)),
        };
      },
    };
  };
}

function rejudgePurges({ context, plan, options, scenes }: Fresh): Rejudge {
  const judge = spareJudge(context, options);
  const { accepted } = STORED_ACCEPTED.parse(plan.details ?? plan.data);
  return (steps) => {
    const step = steps.find((each) => each.kind === 'purge');
    const scene = step && scenes.get(step.keeper.id);
    const file = scene?.files.find(({ id }) => id === step?.file.id);
    if (!step || !file || scene?.primary_file !== step.keeper.file.id) return undefined;
    const overruled = accepted.find(({ file_id }) => file_id === file.id)?.reasons ?? [];
    return {
      deletions: [{ scene, file, kept: { sceneId: scene.id, file: primaryOf(scene) } }],
      findings(evidence): Findings {
        const spare = judge(scene, evidence).find((each) => each.file === file);
        const others = spare?.reasons.filter((reason) => !spare.isAcceptable || !overruled.includes(reason)) ?? [];
        return { holds: spare?.holds.filter(({ hold }) => others.includes(hold)) ?? [], others };
      },
    };
  };
}

const destroysScene = (step: Step): boolean =>
  (step.kind === 'erase' || step.kind === 'destroy') && subjectOf(step).type === 'scene';

/** For delete_scene, and for sync_scene with then_delete_sources. */
async function rejudgeSceneDeletions({ context, plan, options, scenes, evidence, idNow }: Fresh): Promise<Rejudge> {
  const namedId = plan.arguments.keeper_id ?? plan.arguments.target_id;
  const deletesFiles = plan.arguments.delete_files === true;
  const going = new Set(stepsOf(plan.items).flatMap((step) => (destroysScene(step) ? idNow(subjectOf(step).id) : [])));
  const erased = deletesFiles ? [...scenes.values()].filter(({ id }) => going.has(id)) : [];
  const funscriptUsers = await readFunscriptUsers(context, erased, evidence);
  return (steps) => {
    const named = namedId === undefined ? undefined : scenes.get(idNow(String(namedId)));
    if (namedId !== undefined && !named) return undefined;
    // A sync is judged by the values that its target will have.
    const sync = steps.findLast((step) => step.kind === 'update' && subjectOf(step).id === named?.id);
    const keeper = named && { ...named, ...(sync && subjectOf(sync).after) };
    const losses = steps.filter(destroysScene).flatMap((step) => {
      const scene = scenes.get(subjectOf(step).id);
      const proof = step.kind === 'erase' && step.keeper ? scenes.get(step.keeper.id) : undefined;
      return scene ? { scene, proof, planned: filesDeletedBy(step) } : [];
    });
    return {
      deletions: losses.flatMap(({ scene, proof }) =>
        proof ? scene.files.map((file) => ({ scene, file, kept: { sceneId: proof.id, file: primaryOf(proof) } })) : [],
      ),
      findings(latest): Findings {
        const facts = { options, evidence: latest, deletesFiles, funscriptUsers, keeper };
        const found: Findings = { holds: [], others: [] };
        for (const { scene, proof, planned } of losses) {
          const { holds, exceptions } = reasonsAgainstDeleting(scene, going, facts);
          found.holds.push(...holds);
          found.others.push(...exceptions);
          // What the person agreed to must still be true.
          for (const now of erasureOf(scene, proof ? [proof] : [], facts).files) {
            const then = planned.find(({ id }) => id === now.id);
            if (then && now.funscript && !then.funscript) found.others.push('a funscript that was not listed');
            if (then && now.last_copy && !then.last_copy) found.others.push('the last copy');
          }
        }
        return found;
      },
    };
  };
}

const REJUDGES: Record<string, (fresh: Fresh) => Rejudge | Promise<Rejudge>> = {
  smart_resolve: rejudgeMerges,
  purge_files: rejudgePurges,
  delete_scene: rejudgeSceneDeletions,
  sync_scene: rejudgeSceneDeletions,
};

/** A conflict is final. A drive may come back, or a stream answer again, so those leave the plan open. */
function refusalFor({ holds, others }: Findings, item: Item, depth: Depth): AppError | undefined {
  const reasons = unique([...holds.map(({ hold }) => hold), ...others]);
  if (reasons.length === 0) return undefined;
  const { fault, scene_id = '' } = holds.find((hold) => hold.fault) ?? {};
  const deletesFiles = depth === 'deletion' && stepsOf([item]).some((step) => filesDeletedBy(step).length > 0);
  if (fault && (deletesFiles || fault.kind !== 'missing')) return keeperNotServed(scene_id, fault);
  return conflict(`Since the plan was made, this has come to speak against it: ${reasons.join(', ')}.`);
}

/** As when the plan was made, the config switches no protection off for delete_scene and sync_scene. */
function optionsOf(context: ToolContext, { tool, arguments: args }: Plan): ResolveOptions {
  const given = z.object(RESOLVE_OPTIONS).parse(args);
  const ownProtections = tool === 'delete_scene' || tool === 'sync_scene' ? { disable_protections: [] } : {};
  return withConfigured(context, { ...ownProtections, ...given });
}

async function rejudgeItems(
  context: ToolContext,
  plan: Plan,
  items: readonly Item[],
): Promise<Map<Item, AppError | DeletionCheck>> {
  const results = new Map<Item, AppError | DeletionCheck>();
  const prepare = REJUDGES[plan.tool];
  if (!prepare || items.length === 0) return results;
  const ids = new IdMap(context.workspace.stateFolder, undefined, plan.stashes[0]?.ids_known);
  const stepsNow = (item: Item): Step[] => stepsOf([item]).map((step) => ids.step(step));
  const scenes = await withTellingPhashes(context, await readScenes(context, sceneIdsIn(items.flatMap(stepsNow))));
  const depth = plan.tool === 'smart_resolve' ? 'verdict' : 'deletion';
  const byId = new Map(scenes.map((scene) => [scene.id, scene]));
  const groups = items.map((item) => sceneIdsIn(stepsNow(item)).flatMap((id) => byId.get(id) ?? []));
  const evidence = await readEvidence(context, scenes, depth, groups);
  const rejudge = await prepare({
    context,
    plan,
    evidence,
    options: optionsOf(context, plan),
    scenes: byId,
    idNow: (id) => ids.resolve('scene', id),
  });
  for (const item of items) {
    const judged = rejudge(stepsNow(item));
    if (!judged) continue;
    const lastCheck: DeletionCheck = async (asPrimary) => {
      const latest = await readLastEvidence(context, evidence, judged.deletions ?? [], asPrimary);
      const refusal = refusalFor(judged.findings(latest), item, depth);
      if (refusal) throw refusal;
    };
    results.set(item, refusalFor(judged.findings(evidence), item, depth) ?? lastCheck);
  }
  return results;
}

/** For an item whose scene a crash has left with another primary file. Its step puts that right, and then asks. */
function judgedLater(context: ToolContext, plan: Plan, item: Item): DeletionCheck {
  return async (asPrimary) => {
    const result = (await rejudgeItems(context, plan, [item])).get(item);
    if (result instanceof AppError) throw result;
    if (!result) throw conflict('Its scenes changed after the plan was made.');
    await result(asPrimary);
  };
}

/** Any plan may merge scenes, a redo for one, and none may join a pair that somebody has dismissed since. */
function dismissedSince(context: ToolContext, plan: Plan): [Item, AppError][] {
  const merged = (items: Item[]): SceneWithFiles[] =>
    stepsOf(items)
      .flatMap((step) => (step.kind === 'merge' ? step.entities : []))
      .map(({ id, before }) => ({ id, files: objectsIn(before?.files).map((file) => ({ id: String(file.id) })) }));
  const pairs = dismissedPairs(context, merged(plan.items));
  return (pairs.length > 0 ? plan.items : []).flatMap((item): [Item, AppError][] => {
    const ids = merged([item]).map(({ id }) => id);
    const pair = pairs.find((both) => both.every((id) => ids.includes(id)));
    return pair ? [[item, conflict(`Scenes ${pair.join(' and ')} were dismissed after the plan was made.`)]] : [];
  });
}

export async function recheckPlan(context: ToolContext, plan: Plan): Promise<ItemChecks> {
  const givesUpCopy = (item: Item): boolean => plan.tool !== 'sync_scene' || stepsOf([item]).some(destroysScene);
  const items = plan.tool in REJUDGES ? plan.items.filter(givesUpCopy) : [];
  return new Map([
    ...items.map((item) => [item, judgedLater(context, plan, item)] as const),
    ...(await rejudgeItems(context, plan, items)),
    ...dismissedSince(context, plan),
  ]);
}
