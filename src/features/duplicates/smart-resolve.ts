import { z } from 'zod';
import type { Plan } from '../../changes/plan.js';
import { loadPlan, savePlan } from '../../changes/plan-store.js';
import { notesBeyondScenes } from '../../changes/side-effects.js';
import { invalidArgument } from '../../common/errors.js';
import { byteSize, type JsonObject } from '../../common/json.js';
import { sum } from '../../common/lists.js';
import { nextTurn } from '../../common/turns.js';
import { filterArgument, idList, paging } from '../../toolkit/arguments.js';
import type { ToolContext } from '../../toolkit/context.js';
import { type Cursor, decodeCursor, encodeCursor, pageFrom } from '../../toolkit/paging.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import type { Reply } from '../../toolkit/reply.js';
import { defineTool } from '../../toolkit/tool.js';
import { idsOfType, RESOLVE_OPTIONS, TYPE } from './judge/options.js';
import { MATCH_KINDS } from './matching/types.js';
import { planPictureResolve } from './pictures/resolving/plan-resolve.js';
import { pictureDetailsOf, pictureResolvePage } from './pictures/resolving/resolve-page.js';
import { explainGroup, GROUP, shortened } from './reports/explain.js';
import type { GroupReport } from './reports/group-report.js';
import { planResolve, type ResolveDetails } from './resolving/plan-resolve.js';

const NAME = 'smart_resolve';
const MOST_IN_A_GROUP = 100;
const PURGE_IDS_SHOWN = 200;
/** The text repeats little of a group but its explanation. */
const GROUP_BYTES = 20_000;
/** A cursor's source is a plan's id and one of these: every group, or those left for review. */
const VIEW = /^(.*)_(all|review)$/;

const OUTPUT = z.object({
  plan_id: z.string().nullable().describe('For apply_plan; null when no group is in the plan'),
  review_id: z.string().describe('Opens these groups on the review page, also when none is in the plan'),
  can_apply: z.boolean().describe('False where this connection may not write'),
  counts: z.object({ safe: z.int(), sync: z.int(), review: z.int() }),
  planned: z.int().describe('Groups in the plan'),
  reclaimable_bytes: z.number().describe('What purge_files can free once the plan is applied'),
  review_bytes: z.number().describe('What the review groups outside the plan could free as well'),
  coverage: z.object({ files: z.int(), with_phash: z.int(), with_frames: z.int().optional() }).nullable(),
  frames_not_checked: z.int().describe('Groups, other than byte copies, whose sprite sheets could not be compared'),
  not_compared: z
    .object({ groups: z.int(), out_of_time: z.int(), needs_ffmpeg_bytes: z.number() })
    .describe('Groups whose films were not compared, so that their spares cannot be deleted yet'),
  warnings: z.array(z.string()),
  groups: z.array(
    GROUP.extend({
      in_plan: z.boolean(),
      matched_by: z.array(z.enum(MATCH_KINDS)).optional().describe('Where match has frames'),
      title: z.string().optional().describe("The keeper's, or else a loser's"),
      path: z.string().optional().describe("The keeper's, where no scene has a title"),
    }),
  ),
  next_cursor: z.string().nullable(),
  review_cursor: z.string().nullable().describe('Lists only the groups for review'),
  to_purge: z
    .object({ count: z.int(), scene_ids: z.array(z.string()), bytes: z.number() })
    .describe('Scenes that need no merge, only purge_files'),
});

/** People know a film by its name, not by its id. */
function nameOf({ copies }: GroupReport): { title: string } | { path?: string } {
  const title = copies.find((copy) => copy.title)?.title;
  return shortened(title ? { title } : { path: copies[0]?.path });
}

/** Copies of one size are byte copies, which need no sheet. */
function lacksFrames({ checked, copies }: GroupReport): boolean {
  return (
    !checked.includes('frames') && !checked.includes('compared') && copies.some(({ size }) => size !== copies[0]?.size)
  );
}

function notComparedIn(groups: readonly GroupReport[]): z.input<typeof OUTPUT>['not_compared'] {
  const open = groups.filter(({ not_compared }) => not_compared);
  const waiting = open.filter(({ not_compared, in_plan }) => not_compared === 'no_ffmpeg' && in_plan);
  return {
    groups: open.length,
    out_of_time: open.filter(({ not_compared }) => not_compared === 'no_time').length,
    needs_ffmpeg_bytes: sum(waiting.map(({ reclaimable_bytes }) => reclaimable_bytes)),
  };
}

/** Renders no more groups than can fit on the page. */
function explainFitting(
  context: ToolContext,
  groups: readonly GroupReport[],
  matchedBy: ResolveDetails['matched_by'],
): z.input<typeof OUTPUT>['groups'] {
  const explained: z.input<typeof OUTPUT>['groups'] = [];
  for (const group of groups) {
    if (byteSize(explained) > GROUP_BYTES) break;
    explained.push({
      ...nameOf(group),
      ...explainGroup(context, group),
      in_plan: group.in_plan,
      ...(matchedBy && { matched_by: matchedBy[group.keeper_id] }),
    });
  }
  return explained;
}

function pageOfPlan(context: ToolContext, plan: Plan, at: Cursor, limit: number): z.input<typeof OUTPUT> | Reply {
  const canApply = [NAME, 'apply_plan'].every((name) => !context.guard.refuseTool({ name, category: 'modify' }));
  const pictures = pictureDetailsOf(plan);
  if (pictures) return pictureResolvePage(context, plan, pictures, { at, limit, canApply });
  // Only this tool writes these details, and the plan's checksum vouches for them.
  const { groups, counts, reclaimable_bytes, coverage, warnings, to_purge, matched_by } =
    plan.details as ResolveDetails;
  const isForReview = at.source.endsWith('_review');
  const listed = isForReview ? groups.filter(({ verdict }) => verdict === 'review') : groups;
  const explained = explainFitting(context, listed.slice(at.offset, at.offset + limit), matched_by);
  const { items, next_cursor } = pageFrom(explained, at, listed.length, GROUP_BYTES);
  const hidesSome = !isForReview && items.filter(({ verdict }) => verdict === 'review').length < counts.review;
  return {
    plan_id: plan.items.length > 0 ? plan.id : null,
    review_id: plan.id,
    can_apply: canApply,
    counts,
    planned: plan.items.length,
    reclaimable_bytes,
    review_bytes: sum(
      groups.map((group) => (group.verdict === 'review' && !group.in_plan ? group.reclaimable_bytes : 0)),
    ),
    coverage,
    frames_not_checked: groups.filter(lacksFrames).length,
    not_compared: notComparedIn(groups),
    warnings: at.offset === 0 ? renderNotes(context, [...warnings, ...notesBeyondScenes(plan)]) : [],
    groups: items,
    next_cursor,
    review_cursor: hidesSome ? encodeCursor({ source: `${plan.id}_review`, offset: 0 }) : null,
    to_purge: {
      count: to_purge.length,
      scene_ids: to_purge.slice(0, PURGE_IDS_SHOWN).map(({ scene_id }) => scene_id),
      bytes: sum(to_purge.map(({ bytes }) => bytes)),
    },
  };
}

function laterPage(context: ToolContext, cursor: string, limit: number): z.input<typeof OUTPUT> | Reply {
  const at = decodeCursor(cursor);
  const planId = VIEW.exec(at.source)?.[1];
  const plan = planId === undefined ? undefined : loadPlan(context.workspace, planId);
  if (plan?.tool === NAME && plan.details) return pageOfPlan(context, plan, at, limit);
  throw invalidArgument(`That cursor is not one of ${NAME}.`, 'Pass its next_cursor, or leave it out to start again.');
}

export const smartResolveTool = defineTool({
  name: NAME,
  category: 'analyze',
  description:
    'Pick the keeper of each duplicate group, say why, and plan merges that carry all metadata and delete no file. Writes nothing. Verdicts safe and sync are in the plan (apply_plan, then purge_files to free space); review needs the user.',
  example: { prefer_paths: ['films'], disposable_paths: ['downloads'] },
  input: z.object({
    type: TYPE,
    ...RESOLVE_OPTIONS,
    filter: filterArgument.optional(),
    refresh: z.boolean().optional().describe('Read fingerprints again'),
    scene_ids: idList(1, MOST_IN_A_GROUP).optional().describe('One group, in place of a search'),
    ids: idList(1, MOST_IN_A_GROUP).optional().describe('The same, for images or galleries'),
    keep: idList(0).optional().describe('Ids to make keepers'),
    accept: idList(0).optional().describe('Ids whose review groups the user wants merged'),
    ...paging(20, 100),
  }),
  output: OUTPUT,
  template: 'tools/smart_resolve',
  async run({ limit, cursor, ...args }, context) {
    if (cursor !== undefined) return laterPage(context, cursor, limit);
    const { type = 'scene', scene_ids: _scenes, ids: _ids, ...given } = args;
    const ids = idsOfType(args);
    if (ids && Object.keys(given.filter ?? {}).length > 0)
      throw invalidArgument(
        `${args.ids ? 'ids' : 'scene_ids'} names one group, so there is nothing to filter.`,
        'Leave out one of the two.',
      );
    const request = { ...given, groups: ids && [ids] };
    const draft = await (type === 'scene' ? planResolve(context, request) : planPictureResolve(context, type, request));
    await nextTurn();
    // Saved even when empty, since later pages come from it.
    // The arguments came as JSON.
    const stored = (type === 'scene' ? { ...given, ...(ids && { scene_ids: ids }) } : args) as JsonObject;
    const plan = await savePlan(context.workspace, { tool: NAME, arguments: stored }, draft);
    await nextTurn();
    return pageOfPlan(context, plan, { source: `${plan.id}_all`, offset: 0 }, limit);
  },
});
