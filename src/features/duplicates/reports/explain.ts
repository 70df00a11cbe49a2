import { z } from 'zod';
import { mapStrings } from '../../../common/json.js';
import { clip } from '../../../common/text.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { fitting } from '../../../toolkit/paging.js';
import { HOLD_CODES, type Hold } from '../judge/holds.js';
import { VERDICTS } from '../judge/judge.js';
import type { ReasonsToKeep } from '../judge/losses.js';
import { PROTECTION_CODES } from '../judge/protections.js';
import { PAIRS } from '../matching/search-page.js';
import { type GroupReport, holdsIn } from './group-report.js';

const LONGEST_VALUE = 300;
/** So that even the largest group fits on a page. */
const LIST_BYTES = 7000;
const MOST_LOSERS = 50;

export const CARRIED = z.array(
  z.object({ field: z.string(), scene_id: z.string(), added: z.int().optional(), value: z.unknown().optional() }),
);
export const DROPPED = z.array(
  z.object({
    field: z.string(),
    scene_id: z.string(),
    value: z.unknown(),
    kept: z.unknown(),
    count: z.int().optional(),
  }),
);

/** A scene that may not be deleted, and why. */
export const REFUSALS = z.array(
  z.object({
    scene_id: z.string(),
    exceptions: z.array(z.enum(PROTECTION_CODES)),
    holds: z.array(z.enum(HOLD_CODES)),
    reason: z.string(),
  }),
);

export const CHECKED = z.array(z.string()).describe('The checks that could run on every copy');

export const GROUP = z.object({
  scene_ids: z.array(z.string()),
  verdict: z.enum(VERDICTS),
  keeper_id: z.string().describe('The scene with the best file'),
  survivor_id: z.string().describe('The record that stays'),
  decided_by: z.string().nullable(),
  holds: z.array(z.enum(HOLD_CODES)),
  checked: CHECKED,
  pairs: PAIRS.describe('Where frames line up: each loser against the keeper'),
  losers: z.array(
    z.object({
      scene_id: z.string(),
      lost_on: z.string(),
      exceptions: z.array(z.enum(PROTECTION_CODES)),
      mark_for_deletion: z.boolean(),
      mark_parent_for_sync: z.boolean(),
      reason_against: z.string(),
    }),
  ),
  carried: CARRIED,
  dropped: DROPPED,
  reclaimable_bytes: z.number(),
  explanation: z.string(),
  more: z.boolean().optional().describe("Its lists are cut short; the plan's preview has every value"),
});

export function shortened<Value>(value: Value): Value {
  return mapStrings(value, (text) => clip(text, LONGEST_VALUE));
}

/** A template's sentences as one paragraph. */
export function paragraph({ explain }: Pick<ToolContext, 'explain'>, template: string, variables: object): string {
  return explain(template, variables)
    .replace(/\s*\n\s*/g, ' ')
    .trim();
}

/** A group as a result shows it, with its sentences. */
export function explainGroup(context: Pick<ToolContext, 'explain'>, report: GroupReport): z.input<typeof GROUP> {
  const { scene_ids, verdict, keeper_id, survivor_id, decided_by, holds, checked, reclaimable_bytes } = report;
  const [keeper, ...others] = report.copies;
  const [carried, dropped] = [shortened(report.carried), shortened(report.dropped)];
  const losers = report.losers.slice(0, MOST_LOSERS).map((loser, index) => ({
    ...loser,
    reason_against: paragraph(context, 'duplicates/reason_against', {
      ...loser,
      copy: others[index],
      keeper,
      findings: report.findings,
    }),
  }));
  const lists = {
    losers: fitting(losers, LIST_BYTES),
    carried: fitting(carried, LIST_BYTES / 2),
    dropped: fitting(dropped, LIST_BYTES),
  };
  const isCut = (['losers', 'carried', 'dropped'] as const).some((name) => lists[name].length < report[name].length);
  return {
    ...{ scene_ids, verdict, keeper_id, survivor_id, decided_by, holds, checked, ...lists, reclaimable_bytes },
    ...(report.pairs && { pairs: report.pairs.slice(0, MOST_LOSERS) }),
    explanation: paragraph(context, 'duplicates/group', { ...report, carried, dropped, keeper, others }),
    ...(isCut && { more: true }),
  };
}

export function explainHolds(context: ToolContext, sceneId: string, holds: readonly Hold[]): string {
  return paragraph(context, 'duplicates/objections', {
    scene_id: sceneId,
    exceptions: [],
    doubts: holds,
    keeper_id: sceneId,
  });
}

export function explainRefusal(
  context: ToolContext,
  sceneId: string,
  { exceptions, holds }: ReasonsToKeep,
): z.input<typeof REFUSALS>[number] {
  const reason = paragraph(context, 'duplicates/objections', {
    scene_id: sceneId,
    exceptions,
    doubts: holds,
    keeper_id: null,
  });
  return { scene_id: sceneId, exceptions, holds: holdsIn(holds), reason };
}
