import { z } from 'zod';
import { findChange, readHistory, stateOf } from '../../changes/history.js';
import type { Note, Plan } from '../../changes/plan.js';
import type { ChangeReport } from '../../changes/report.js';
import { type ErrorReport, reportError } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { unique } from '../../common/lists.js';
import type { ToolContext } from '../context.js';
import { fitting } from '../paging.js';
import { Reply } from '../reply.js';
import { renderNotes, summaryOf } from './preview.js';

const LIST_BYTES = 5000;

/** What every modify tool returns once its plan has run. */
export const OUTCOME = z.object({
  change_id: z.string().nullable().describe('For undo; null when there was nothing to do'),
  plan_id: z.string().nullable(),
  applied: z.int(),
  conflicts: z.int().describe('Left alone, because somebody had changed them'),
  failed: z.int(),
  remaining: z.int().describe('Not tried yet; apply_plan with the same plan_id goes on'),
  problems: z.array(
    z.object({
      item: z.string(),
      outcome: z.string(),
      code: z.string(),
      reason: z.string(),
      waits_for: z.string().optional(),
    }),
  ),
  created: z
    .array(z.object({ type: z.string(), id: z.string(), was: z.string(), remote: z.string().optional() }))
    .describe('`was` is the id that it replaces'),
  files: z
    .array(
      z.object({
        file_id: z.string(),
        path: z.string(),
        size: z.number(),
        outcome: z.string(),
        trash: z.string().optional(),
        trash_name: z.string().optional(),
      }),
    )
    .optional(),
  freed_bytes: z.number().optional().describe('Only files that are confirmed gone from the library'),
  trashed_bytes: z.number().optional().describe('Of those, the files that lie in `trash`'),
  trash: z.string().nullable().optional(),
  rolled_back: z.boolean().optional(),
  already_applied: z.boolean().optional().describe('An earlier call did this; this one changed nothing'),
  state: z.string().optional().describe('With already_applied: whether it has been undone since'),
  more: z.boolean().optional().describe('The lists are cut short; list_changes with change_id has the rest'),
  summary: z.string(),
  notes: z.array(z.string()),
});

/** Why a run that is not a plain success counts as an error. One that did part of its work reports that instead. */
function errorIn(plan: Plan, report: ChangeReport): ErrorReport | undefined {
  const goOn = `Nothing is lost. Call apply_plan with plan_id ${plan.id} to go on, or undo to take back what was done.`;
  if (report.rolled_back === false)
    return {
      code: 'rollback_incomplete',
      message: 'The plan failed, and could not be rolled back in full.',
      next: `Call undo with change_id ${report.change_id}.`,
    };
  if (report.stopped?.code === 'declined') return report.stopped;
  if (report.stopped && !report.rolled_back)
    return { ...report.stopped, next: `${report.stopped.next} ${goOn}`.trim() };
  const [problem] = report.problems;
  if (report.applied > 0 || plan.items.length === 0) return undefined;
  if (report.conflicts > 0 && report.failed === 0) {
    return {
      code: 'stale_plan',
      message: `Stash, or what the person has decided, has changed since ${plan.redo ? 'the undo' : 'this plan was made'}, so nothing was written.`,
      next: `Call ${plan.redo ? 'the tool that first made the change' : plan.tool} again for a fresh plan.`,
    };
  }
  if (problem?.code === 'declined')
    return { code: 'declined', message: problem.reason, next: 'Ask what they want instead.' };
  const next = report.rolled_back
    ? `Nothing remains of it. Mend the cause and call ${plan.tool} again.`
    : `Mend the cause, then call apply_plan with plan_id ${plan.id} again.`;
  return {
    code: problem?.code ?? report.stopped?.code ?? 'failed',
    message: `No item could be completed. ${problem?.reason ?? ''}`.trim(),
    next,
  };
}

/** A failure here must not hide that the plan has run. */
async function toolFields(
  context: ToolContext,
  plan: Plan,
  report: ChangeReport,
): Promise<{ fields: JsonObject; error?: ErrorReport }> {
  try {
    const later = await context.tools.get(plan.tool)?.afterwards?.(plan.arguments, report, context);
    return { fields: { ...plan.data, ...later } };
  } catch (error) {
    return { fields: { ...plan.data }, error: reportError(error) };
  }
}

function pluginNotes(edits: ChangeReport['plugin_edits']): Note[] {
  const count = unique(edits.map(({ type, id }) => `${type} ${id}`)).length;
  return count > 0 ? [{ note: 'plugin_changed', count, fields: unique(edits.flatMap(({ fields }) => fields)) }] : [];
}

export async function outcomeReply(
  context: ToolContext,
  plan: Plan,
  report: ChangeReport,
  isRepeat = false,
): Promise<Reply> {
  const { problems, created, files, plugin_edits, tasks: _tasks, stopped: _stopped, ...figures } = report;
  const { freed_bytes, trashed_bytes, trash, ...counts } = figures;
  const lists = {
    problems: fitting(problems, LIST_BYTES),
    created: fitting(created, LIST_BYTES),
    files: fitting(files, LIST_BYTES),
  };
  const isCut =
    lists.problems.length < problems.length ||
    lists.created.length < created.length ||
    lists.files.length < files.length;

  const own = await toolFields(context, plan, report);
  const error = errorIn(plan, report) ?? own.error;
  const data = {
    ...own.fields,
    ...counts,
    problems: lists.problems,
    created: lists.created,
    ...(files.length > 0 && { files: lists.files, freed_bytes: freed_bytes + trashed_bytes, trashed_bytes, trash }),
    ...(isCut && { more: true }),
    ...(isRepeat && { already_applied: true, state: stateOf(findChange(readHistory(context.workspace), plan.id)) }),
    summary: summaryOf(context, plan, plan.data && own.fields),
    notes: renderNotes(context, [...pluginNotes(plugin_edits), ...(plan.notes ?? [])]),
  };
  return new Reply({ status: error ? 'error' : 'success', data, error, template: 'plans/outcome' });
}
