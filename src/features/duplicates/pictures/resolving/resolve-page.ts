import type { Plan } from '../../../../changes/plan.js';
import { notesBeyondScenes } from '../../../../changes/side-effects.js';
import { isObject } from '../../../../common/json.js';
import { sum } from '../../../../common/lists.js';
import type { ToolContext } from '../../../../toolkit/context.js';
import { type Cursor, encodeCursor, fitting, pageFrom } from '../../../../toolkit/paging.js';
import { renderNotes } from '../../../../toolkit/plans/preview.js';
import { Reply } from '../../../../toolkit/reply.js';
import type { PictureLoss, PictureType } from '../../copies/picture-sets.js';
import type { PictureHold } from '../../judge/holds.js';
import { VERDICTS } from '../../judge/judge.js';
import { paragraph, shortened } from '../../reports/explain.js';
import type { PictureDetails } from './plan-resolve.js';
import type { PictureReport } from './report.js';

const MOST_LOSERS = 12;
const LIST_BYTES = 2500;
const MOST_IDS = 200;

/** Nothing for a plan about scenes. */
export function pictureDetailsOf({ details }: Pick<Plan, 'details'>): PictureDetails | undefined {
  // Only planPictureResolve writes that key, and the plan's checksum vouches for it.
  return isObject(details) && 'pictures' in details ? (details as PictureDetails) : undefined;
}

export function explainDoubts(context: ToolContext, { goes, stays }: PictureLoss, doubts: PictureHold[]): string {
  return paragraph(context, 'pictures/doubts', {
    type: goes.type,
    id: goes.record.id,
    keeper_id: stays.record.id,
    doubts,
  });
}

export function explainPictures(
  context: Pick<ToolContext, 'explain'>,
  type: PictureType,
  report: PictureReport,
): string {
  const losers = report.losers.slice(0, MOST_LOSERS);
  return paragraph(context, 'pictures/group', {
    ...shortened(report),
    type,
    losers,
    more: report.losers.length - losers.length,
  });
}

function shown(context: ToolContext, type: PictureType, report: PictureReport): object {
  const { ids, verdict, in_plan, keeper, decided_by, holds, losers, reclaimable_bytes } = shortened(report);
  const byId = <Entry extends { scene_id: string }>(entries: Entry[]): object[] =>
    fitting(
      shortened(entries).map(({ scene_id: id, ...entry }) => ({ id, ...entry })),
      LIST_BYTES,
    );
  return {
    ...{ ids: ids.slice(0, MOST_IDS), verdict, in_plan, keeper_id: keeper.id, path: keeper.path, decided_by, holds },
    losers: losers.slice(0, MOST_LOSERS).map(({ id, file_id, path, lost_on, doubts }) => ({
      ...{ id, file_id, path, lost_on },
      holds: doubts.map(({ hold }) => hold),
      mark_for_deletion: in_plan && doubts.length === 0,
    })),
    carried: byId(report.carried),
    dropped: byId(report.dropped),
    reclaimable_bytes,
    explanation: explainPictures(context, type, report),
  };
}

export function pictureResolvePage(
  context: ToolContext,
  plan: Plan,
  { type, pictures, not_reached, coverage, warnings }: PictureDetails,
  { at, limit, canApply }: { at: Cursor; limit: number; canApply: boolean },
): Reply {
  const forReview = pictures.filter(({ verdict }) => verdict === 'review');
  const listed = at.source.endsWith('_review') ? forReview : pictures;
  const groups = listed.slice(at.offset, at.offset + limit).map((report) => shown(context, type, report));
  const { items, next_cursor } = pageFrom(groups, at, listed.length);
  const planned = pictures.filter(({ in_plan }) => in_plan);
  const bytesIn = (reports: PictureReport[]): number => sum(reports.map(({ reclaimable_bytes }) => reclaimable_bytes));
  const hidesSome = listed === pictures && forReview.length > 0 && items.length < pictures.length;
  const data = {
    type,
    plan_id: plan.items.length > 0 ? plan.id : null,
    review_id: plan.id,
    can_apply: canApply,
    counts: Object.fromEntries(
      VERDICTS.map((name) => [name, pictures.filter(({ verdict }) => verdict === name).length]),
    ),
    planned: planned.length,
    not_reached,
    reclaimable_bytes: bytesIn(planned),
    review_bytes: bytesIn(pictures) - bytesIn(planned),
    coverage,
    warnings: at.offset === 0 ? renderNotes(context, [...warnings, ...notesBeyondScenes(plan)]) : [],
    groups: items,
    next_cursor,
    review_cursor: hidesSome ? encodeCursor({ source: `${plan.id}_review`, offset: 0 }) : null,
  };
  return new Reply({ data, template: 'pictures/smart_resolve' });
}
