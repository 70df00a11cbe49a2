// Duplicate images and galleries: the groups of a resolve, and two pictures laid over each other.
import type { Change } from '../../changes/history.js';
import { IdMap } from '../../changes/id-map.js';
import { type Item, type Plan, stepsOf } from '../../changes/plan.js';
import { invalidArgument } from '../../common/errors.js';
import { sum } from '../../common/lists.js';
import {
  explainPictures,
  type PictureDetails,
  type PictureReport,
  pictureDetailsOf,
  readDecisions,
} from '../../features/duplicates/index.js';
import { readFileRows } from '../../library/files.js';
import { isStashId, requireRecords } from '../../library/records.js';
import type { ToolContext } from '../../toolkit/context.js';
import { renderNotes } from '../../toolkit/plans/preview.js';
import { decisionOn, pictureKeyOf } from '../groups/pictures.js';
import type { ReviewSession } from '../session.js';
import { onPage, pagerFor } from './pager.js';

const GROUPS_ON_A_PAGE = 25;
const COPIES_SHOWN = 12;

export function pictureGroupOf(context: ToolContext, type: PictureDetails['type'], report: PictureReport): object {
  const decision = decisionOn(report, readDecisions(context.workspace.stateFolder, type));
  const { keeper, losers, ...rest } = report;
  const all = [keeper, ...losers];
  const roles = all.map((_, at) => decision?.copies[at]?.role);
  const isMerged = decision?.choice ? decision.choice === 'merge' : report.in_plan;
  const keptAt = Math.max(roles.indexOf('keeper'), 0);
  return {
    ...rest,
    ...{ key: pictureKeyOf(report), choice: decision?.choice, because: decision?.because },
    has_decision: decision !== undefined,
    can_take_out: roles.filter((role) => role !== 'taken_out').length > 2,
    copies: all
      .slice(0, COPIES_SHOWN)
      .map((copy, at) => ({ ...copy, role: roles[at], is_spare: isMerged && at !== keptAt })),
    explanation: explainPictures(context, type, report),
    // One image may hold several of the files, and is named for the first.
    names: Object.fromEntries(all.map(({ id }, at) => [id, `copy ${at + 1}`]).reverse()),
  };
}

/** Those that need a person come first. */
export function pictureGroupsOf(context: ToolContext, details: PictureDetails, query: URLSearchParams): object {
  const { type, pictures, not_reached, warnings } = details;
  const inOrder = pictures.toSorted((a, b) => Number(b.verdict === 'review') - Number(a.verdict === 'review'));
  const planned = pictures.filter(({ in_plan }) => in_plan);
  const pager = pagerFor(query, pictures.length, GROUPS_ON_A_PAGE);
  const shown = onPage(inOrder, pager).map((report) => pictureGroupOf(context, type, report));
  return {
    pager,
    pictures: { kind: type, shown, planned: planned.length, not_reached, warnings: renderNotes(context, warnings) },
    reclaimable_bytes: sum(planned.map(({ reclaimable_bytes }) => reclaimable_bytes)),
  };
}

/** Whether a change has copied values to keepers, and so has left pictures to purge. */
export function leavesPictures({ header }: Change, plan: Plan | undefined): boolean {
  return !header.undoes && plan !== undefined && pictureDetailsOf(plan) !== undefined;
}

/** Tells of each picture or zip that these items delete whether Stash has it now. */
export async function readPicturesThere(
  { stash, workspace }: ToolContext,
  items: readonly Item[],
): Promise<(fileId: string) => boolean> {
  const ids = new IdMap(workspace.stateFolder);
  const planned = stepsOf(items).flatMap((step) => (step.kind === 'discard' ? step.files.map(({ id }) => id) : []));
  const rows = await readFileRows(
    stash,
    planned.map((id) => ids.resolve('file', id)),
  ).catch(() => []);
  const there = new Set(planned.filter((_, at) => rows[at]));
  return (fileId) => there.has(fileId);
}

export async function compareView(
  _session: ReviewSession,
  query: URLSearchParams,
  context: ToolContext,
): Promise<object> {
  const ids = [query.get('keeper') ?? '', query.get('other') ?? ''];
  if (!ids.every(isStashId))
    throw invalidArgument('That address names no two images.', 'Follow one of the links above.');
  const images = await requireRecords(context.stash, 'image', ids, ['files'], context.signal);
  const [keeper, other] = ids.map((id) => ({ image_id: id, ...images.find((image) => image.id === id)?.files[0] }));
  return { keeper, other };
}
