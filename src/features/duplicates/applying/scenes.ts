import PQueue from 'p-queue';
import type { Loss } from '../../../changes/plan.js';
import { type AsPrimary, conflict } from '../../../changes/steps/kind.js';
import { keeperNotServed } from '../../../changes/steps/proof.js';
import { AppError } from '../../../common/errors.js';
import { unique } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { NO_FILE } from '../copies/evidence.js';
import { readDecided } from '../evidence/decided.js';
import { Gatherer } from '../evidence/gather.js';
import type { Occasion } from '../evidence/reader.js';
import { type Hold, ruleOf } from '../judge/holds.js';
import {
  decidedAgainst,
  type LossContext,
  type ReasonsToKeep,
  reasonsAgainst,
  type SceneLoss,
} from '../judge/losses.js';
import { isAsPlanned, presentLoss, unaccepted } from '../judge/planned-losses.js';
import { configuredRules } from '../judge/rules.js';
import { phashFilter, readScenes } from '../matching/read-scenes.js';
import { explainHolds } from '../reports/explain.js';
import { deletesFile, type Judge, objected, optionsOf, type Planned, sharedRead, spokenAgainst } from './judge.js';

/** A spare stands in its keeper's place while it is looked at, so only a few do at a time. */
const LAST_LOOKS_AT_ONCE = 8;

/** A loss as the plan has it, and as Stash has its scenes now. */
type Matched = { planned: Loss; now: SceneLoss };

/** The keeper comes first. */
function sceneIdsOf(losses: readonly Loss[]): string[] {
  return unique([...losses.flatMap(({ stays }) => stays ?? []), ...losses.map(({ goes }) => goes)].map(({ id }) => id));
}

function occasionFor(losses: readonly Loss[]): Occasion {
  return losses.some((loss) => deletesFile(loss) || (loss.action !== 'merge' && loss.stays)) ? 'deletion' : 'merge';
}

/** Undefined where a scene is gone, or a file that is to be deleted is not as planned. */
function matchLosses(losses: readonly Loss[], scenes: ReadonlyMap<string, Scene>): Matched[] | undefined {
  const matched = losses.flatMap((planned) => {
    const now = presentLoss(planned, scenes);
    return now && (!deletesFile(planned) || isAsPlanned(planned, now)) ? { planned, now } : [];
  });
  return matched.length === losses.length ? matched : undefined;
}

/** A merge that is done again after its spare was purged gives up no file, so only what is firm still counts. */
function hasLostItsFile({ planned, now }: Matched): boolean {
  return planned.action === 'merge' && planned.goes.file !== undefined && now.goes.file === NO_FILE;
}

/** A group's merges are judged together, and each deletion by itself. */
function newReasons(losses: readonly Matched[], context: LossContext): ReasonsToKeep[] {
  const merges = losses.filter(({ planned }) => planned.action === 'merge');
  const emptied = losses.filter(hasLostItsFile).map(({ planned }) => planned.goes.id);
  const parts = [merges, ...losses.filter((loss) => !merges.includes(loss)).map((loss) => [loss])];
  return parts.map((part) => {
    const [planned, now] = [part.map((loss) => loss.planned), part.map((loss) => loss.now)];
    const { holds, exceptions } = unaccepted(reasonsAgainst(now, context), planned);
    const counting = holds.filter(
      (hold) => !emptied.includes(hold.scene_id) || ruleOf(hold).forbids?.includes('merge'),
    );
    return { holds: counting, exceptions };
  });
}

/** A second file is first compared when its deletion runs, so this is news to the caller. */
function refusalByComparison(holds: readonly Hold[]): AppError | undefined {
  const [uncompared, differing] = [holds.find(({ failure }) => failure), holds.find(({ findings }) => findings)];
  const codes = unique(holds.map(({ hold }) => hold)).join(', ');
  if (uncompared)
    return new AppError(
      'keeper_unproved',
      `The two films could not be compared (${codes}: ${uncompared.failure}), so the file stays.`,
      'The doctor command checks ffmpeg. Then apply the plan again, or call purge_files with the file in accept_files.',
    );
  const scenes = unique([differing?.scene_id, differing?.other_id]);
  return (
    differing &&
    new AppError(
      'conflict',
      `The films have been compared, and the file has something that the keeper lacks (${codes}), so both stay.`,
      `Call smart_resolve with scene_ids ${JSON.stringify(scenes)}: it says how they differ, and makes the better one primary.`,
    )
  );
}

/** A conflict is final. A drive may come back, or a stream answer again, so those leave the plan open. */
function refusalFor(losses: readonly Matched[], context: LossContext): AppError | undefined {
  const found = newReasons(losses, context);
  const holds = found.flatMap((reasons) => reasons.holds);
  const codes = unique([...holds.map(({ hold }) => hold), ...found.flatMap(({ exceptions }) => exceptions)]);
  if (codes.length === 0) return undefined;
  const deletions = losses.map(({ planned }) => planned).filter(deletesFile);
  const { fault, scene_id = '' } = holds.find((hold) => hold.fault) ?? {};
  if (fault && (deletions.length > 0 || fault.kind !== 'missing')) return keeperNotServed(scene_id, fault);
  const compared = deletions.length > 0 ? refusalByComparison(holds) : undefined;
  if (compared) return compared;
  const why = deletions.some(({ stays }) => stays) ? ' The file stays, as it may be the last copy of something.' : '';
  return spokenAgainst(codes, why);
}

const byId = (scenes: readonly Scene[]): Map<string, Scene> => new Map(scenes.map((scene) => [scene.id, scene]));

/** The scenes that are deleted with their files. */
function erasedIn(losses: readonly SceneLoss[]): Scene[] {
  return unique(
    losses.flatMap((loss) => (deletesFile(loss) && loss.goes.scene !== loss.stays?.scene ? loss.goes.scene : [])),
  );
}

export async function sceneJudge(context: ToolContext, planId: string, items: readonly Planned[]): Promise<Judge> {
  const all = items.flatMap(({ losses }) => losses);
  const read = await readScenes(context, sceneIdsOf(all));
  const withTellingPhash = await phashFilter(context, read);
  const scenes = byId(read.map(withTellingPhash));
  const gatherer = await Gatherer.open(context, [...scenes.values()], occasionFor(all), planId);
  const groups = new Map(items.map(({ losses }) => sceneIdsOf(losses)).map((group) => [String(group), group]));
  await gatherer.read([...groups.values()].map((group) => group.flatMap((id) => scenes.get(id) ?? [])));
  await gatherer.readFunscriptUsers(erasedIn(all.flatMap((loss) => presentLoss(loss, scenes) ?? [])));

  const going = new Set(all.flatMap(({ action, goes }) => (action === 'delete_record' ? goes.id : [])));
  const rules = configuredRules(context);
  const judge = (losses: readonly Matched[]): AppError | undefined => {
    const options = optionsOf(context, losses[0]?.planned);
    return refusalFor(losses, { options, rules, evidence: gatherer.evidence, going });
  };

  const readAfresh = sharedRead(async (some) => {
    const ids = sceneIdsOf(some.flatMap(({ losses }) => losses));
    return byId((await readScenes({ ...context, progress: (): void => {} }, ids)).map(withTellingPhash));
  });
  const lastLook = async (planned: Planned, asPrimary: AsPrimary): Promise<AppError | undefined> => {
    context.signal.throwIfAborted();
    const matched = matchLosses(planned.losses, await readAfresh(planned));
    if (!matched) return conflict('Its scenes or their files changed after the plan was made.');
    const present = matched.map(({ now }) => now);
    for (const loss of present.filter(deletesFile)) await gatherer.readBeforeDeleting(loss, asPrimary);
    return judge(matched);
  };
  const lastLooks = new PQueue({ concurrency: LAST_LOOKS_AT_ONCE });

  return {
    atStart({ losses }): AppError | undefined {
      // What no longer matches is left to the steps, which expect the old state or, after a crash, put it back first.
      const matched = matchLosses(losses, scenes);
      return matched && judge(matched);
    },
    lastLook: (planned, asPrimary) => lastLooks.add(() => lastLook(planned, asPrimary)),
    objection({ losses }): AppError | undefined {
      const present = losses.flatMap((loss) => presentLoss(loss, scenes) ?? []);
      const [hold] = decidedAgainst(present, { ...gatherer.evidence, ...readDecided(context.workspace.stateFolder) });
      return hold && objected(hold, explainHolds(context, hold.scene_id, [hold]));
    },
  };
}
