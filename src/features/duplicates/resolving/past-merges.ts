import { type Change, type ChangeState, readHistory, stateOf } from '../../../changes/history.js';
import { IdMap } from '../../../changes/id-map.js';
import { subjectOf } from '../../../changes/plan.js';
import { loadPlan } from '../../../changes/plan-store.js';
import { itemsOf } from '../../../changes/undo.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { fitting } from '../../../toolkit/paging.js';
import { Reply } from '../../../toolkit/reply.js';
import { isApplied, stepsWhere } from '../memory/past-changes.js';
import { explainGroup } from '../reports/explain.js';
import type { GroupReport } from '../reports/group-report.js';
import type { ResolveDetails } from './plan-resolve.js';

const MERGE_BYTES = 15_000;
const COPY_BYTES = 3000;

function appliedGroups({ workspace }: ToolContext, change: Change, ids: IdMap, sceneId: string): GroupReport[] {
  if (change.header.tool !== 'smart_resolve') return [];
  const now = (id: string): string => ids.resolve('scene', id);
  // Only smart_resolve writes these details, and the plan's checksum vouches for them.
  const { groups = [] } = (loadPlan(workspace, change.header.plan_id).details ?? {}) as Partial<ResolveDetails>;
  const own = groups.filter(({ in_plan, scene_ids }) => in_plan && scene_ids.map(now).includes(now(sceneId)));
  if (own.length === 0) return [];
  const steps = stepsWhere(change, isApplied).filter(({ kind }) => kind === 'merge' || kind === 'update');
  const survivors = new Set(steps.map((step) => now(subjectOf(step).id)));
  return own.filter(({ survivor_id }) => survivors.has(now(survivor_id)));
}

/** Groups can be undone one by one. */
function stateOfGroup({ workspace }: ToolContext, change: Change, survivorId: string): ChangeState {
  const state = stateOf(change);
  if (state !== 'partly_undone') return state;
  return itemsOf(workspace, change).find(({ scene_ids }) => scene_ids.includes(survivorId))?.state ?? state;
}

/** The resolves that a scene took part in, newest first, each with the reasons that its plan gave. */
export function showPastMerges(context: ToolContext, sceneId: string): Reply {
  const ids = new IdMap(context.workspace.stateFolder);
  const merges = readHistory(context.workspace)
    .reverse()
    .flatMap((change) =>
      appliedGroups(context, change, ids, sceneId).map((group) => ({
        change_id: change.header.change_id,
        started_at: change.header.started_at,
        state: stateOfGroup(context, change, ids.resolve('scene', group.survivor_id)),
        groups_in_change: change.applied,
        survivor_id: ids.resolve('scene', group.survivor_id),
        decided_by: group.decided_by,
        explanation: explainGroup(context, group).explanation,
        copies: fitting(
          group.copies.map(({ scene_id, title, path }) => ({ scene_id, title, path })),
          COPY_BYTES,
        ),
      })),
    );
  const data = { scene_id: sceneId, merges: fitting(merges, MERGE_BYTES) };
  const inEffect = merges.find(({ state }) => state !== 'undone');
  const next = inEffect ? context.explain('duplicates/second_thoughts', inEffect) : null;
  return new Reply({ data: { ...data, next }, template: 'tools/list_changes_scene' });
}
