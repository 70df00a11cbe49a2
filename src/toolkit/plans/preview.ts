import type { Note, Plan } from '../../changes/plan.js';
import { type Row, rowsOf, withNames } from '../../changes/rows.js';
import type { ErrorReport } from '../../common/errors.js';
import { byteSize, type JsonObject } from '../../common/json.js';
import { revealsHiddenLink } from '../../common/privacy.js';
import { readTrashPath } from '../../stash/capabilities.js';
import type { ToolContext } from '../context.js';
import { deletesFiles, type Mode, type Verdict } from '../guard.js';
import { type Cursor, fitting, PAGE_BYTES, pageFrom } from '../paging.js';
import { type Line, outlineOf, type Total, totalsOf } from './outline.js';

const ROWS_AT_FIRST = 60;
/** Up to this size, or with so few items, a first preview holds every row. A longer one holds its outline. */
const WHOLE_PLAN = { bytes: 4000, items: 2 };
const BYTES_BESIDE_OUTLINE = 400;
const NOTE_BYTES = 3000;
const ARGUMENT_BYTES = 800;

const TRASH_GONE: ErrorReport = {
  code: 'stale_plan',
  message: "This plan's preview promised Stash's trash, which has been unset since. The files would be gone for good.",
  next: 'Set the trash folder again, or make a new plan.',
};

interface Preview {
  tool: string;
  category: string;
  arguments: JsonObject;
  mode: Mode;
  needs_confirmation: boolean;
  needs_person: boolean;
  blocked: boolean;
  items: number;
  total_changes: number;
  totals: Total[];
  /** The plan in brief, where that is shorter than its rows, and the number of rows that it leaves out. */
  outline?: Line[];
  not_in_outline?: number;
  /** The plan's rows, from the cursor on. */
  changes: Row[];
  /** For `list_changes {plan_id, cursor}`. */
  next_cursor: string | null;
  irreversible: string[];
}

/** The guard's verdict as of now: settings and Stash's trash folder may have changed since the plan was made. */
export async function judgePlan(context: ToolContext, plan: Plan): Promise<Verdict> {
  if (!plan.held_call) {
    const trash = deletesFiles(plan) ? await readTrashPath(context.stash) : null;
    const verdict = context.guard.judge(plan, trash);
    const isTrashGone = trash === null && plan.irreversible.some((note) => note.trash);
    return isTrashGone ? { ...verdict, refusal: verdict.refusal ?? TRASH_GONE } : verdict;
  }
  const category = context.tools.get(plan.tool)?.category ?? 'modify';
  return {
    refusal: context.guard.refuseTool({ name: plan.tool, category }),
    needsConfirmation: true,
    needsPerson: false,
  };
}

export function renderNotes({ explain }: ToolContext, notes: readonly Note[] = []): string[] {
  const shown = fitting(notes, NOTE_BYTES);
  const more = shown.length < notes.length ? [{ note: 'more_notes', count: notes.length - shown.length }] : [];
  return [...shown, ...more].map((note) => explain(`notes/${note.note}`, note));
}

/** Long arguments are in the rows anyway. */
function briefArguments(args: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(args).map(([name, value]) => [
      name,
      byteSize(value) > ARGUMENT_BYTES ? '(too long to repeat)' : value,
    ]),
  );
}

interface PreviewPage {
  at: Cursor;
  limit: number;
  /** No limit on size, for a person's screen. */
  whole?: boolean;
  /** An outline of at most `limit` lines may stand for the rows. */
  brief?: boolean;
}

/** Of the rows that would reveal hidden links, each item shows one for each field: their number is a secret too. */
function shownRows({ items }: Plan, hidden: ReadonlySet<string>): Row[] {
  const seen = new Set<string>();
  return rowsOf(items).filter((row) => {
    if (!revealsHiddenLink(row, hidden)) return true;
    const key = `${row.item} ${row.type} ${row.field}`;
    return !seen.has(key) && seen.add(key);
  });
}

export async function previewOf(
  context: ToolContext,
  plan: Plan,
  verdict: Verdict,
  page?: PreviewPage,
): Promise<Preview> {
  const { at, limit, whole } = page ?? { at: { source: plan.id, offset: 0 }, limit: ROWS_AT_FIRST };
  const rows = shownRows(plan, context.hidden);
  const name = (some: Row[]): Promise<Row[]> => withNames(context.workspace, plan.items, some);
  const named = await name(rows.slice(at.offset, at.offset + limit));
  const room = whole ? Number.POSITIVE_INFINITY : Math.max(PAGE_BYTES - NOTE_BYTES - byteSize(plan.data), 2000);
  const isWhole =
    rows.length <= limit && (whole || plan.items.length <= WHOLE_PLAN.items || byteSize(named) <= WHOLE_PLAN.bytes);
  const isFirstLook = !page || (page.brief === true && Number.isFinite(limit));
  const most = { lines: page ? limit : Infinity, bytes: room };
  const outline = isFirstLook && !(isWhole && rows.length < 3) && (await outlineOf(rows, context.hidden, most, name));
  // Where all rows are shown and no two share a line, they are their own outline.
  const brief = outline && !(isWhole && outline.outline.length === rows.length) && outline;
  const { items: changes, next_cursor } = pageFrom(
    named,
    at,
    rows.length,
    brief && !isWhole ? BYTES_BESIDE_OUTLINE : room,
  );
  return {
    tool: plan.tool,
    category: context.tools.get(plan.tool)?.category ?? 'modify',
    arguments: briefArguments(plan.arguments),
    mode: context.guard.mode,
    needs_confirmation: verdict.needsConfirmation,
    needs_person: verdict.needsPerson,
    blocked: verdict.refusal !== undefined,
    items: plan.items.length,
    total_changes: rows.length,
    totals: totalsOf(rows, context.hidden),
    ...brief,
    changes,
    next_cursor,
    irreversible: renderNotes(context, plan.irreversible),
  };
}

/** The `data` of a result that shows a plan. prompts/plans/preview.njk renders it. */
export async function previewData(
  context: ToolContext,
  plan: Plan,
  verdict: Verdict,
  page?: PreviewPage,
): Promise<object> {
  const preview = await previewOf(context, plan, verdict, page);
  // The point comes first, and a tool's lists of what it has skipped after it.
  const lead = { plan_id: plan.id, preview };
  return {
    ...lead,
    ...plan.data,
    ...lead,
    ...(verdict.needsPerson && { approve_command: context.terminalCommand('approve', plan.id) }),
    next_cursor: preview.next_cursor,
    ...(plan.left_alone?.length ? { left_alone: fitting(plan.left_alone, NOTE_BYTES) } : {}),
    summary: summaryOf(context, plan, plan.data),
    notes: renderNotes(context, plan.notes),
  };
}

/** The planning tool's own account of its result fields. */
export function summaryOf(
  { tools, explain }: ToolContext,
  plan: Pick<Plan, 'tool'>,
  data: JsonObject | undefined,
): string {
  const tool = tools.get(plan.tool);
  return tool?.category === 'modify' && tool.template && data ? explain(tool.template, data) : '';
}
