import { loadPlan } from '../../../changes/plan-store.js';
import { rowsOf, withNames } from '../../../changes/rows.js';
import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { chunks } from '../../../common/lists.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { checksOf, chooseChecks, validateLibrary } from '../checks/validate.js';
import type { Table } from './export.js';

const ROWS_AT_ONCE = 1000;
const PLAN_COLUMNS = 'item action remote type id field before after values into path size name'.split(' ');
const FINDING_COLUMNS = ['check', 'severity', 'message', 'type', 'count', 'ids', 'fix'];

/** An export is no way round a blocked tool. */
function requireTool({ guard, tools }: ToolContext, name: string): void {
  const refusal = guard.refuseTool({ name, category: tools.get(name)?.category ?? 'query' });
  if (refusal) throw new AppError(refusal.code, refusal.message, refusal.next);
}

/** Every value that a plan changes, before and after. */
export function planTable(context: ToolContext, planId: string): Table {
  requireTool(context, 'list_changes');
  const { id, items } = loadPlan(context.workspace, planId);
  const rows = rowsOf(items);
  async function* batches(): AsyncGenerator<JsonObject[]> {
    for (const batch of chunks(rows, ROWS_AT_ONCE)) yield withNames(context.workspace, items, batch);
  }
  return { subject: id, columns: PLAN_COLUMNS.filter((name) => rows.some((row) => name in row)), batches: batches() };
}

/** The findings with all of their ids. A long one takes several rows, so that each fix stays within a call's limit. */
export function validationTable(context: ToolContext, names?: string[]): Table {
  requireTool(context, 'validate_library');
  const checks = chooseChecks(checksOf(context), names);
  async function* batches(): AsyncGenerator<JsonObject[]> {
    const { findings } = await validateLibrary(context.stash, checks, context);
    yield* chunks(findings, ROWS_AT_ONCE);
  }
  return { subject: 'validation', columns: FINDING_COLUMNS, batches: batches() };
}
