import { applyPlan, finishedReport } from '../../changes/apply.js';
import {
  declinedError,
  declineOf,
  recordDecline,
  repeatedItems,
  requireNotDeclined,
  withdrawDecline,
} from '../../changes/declines.js';
import type { Plan } from '../../changes/plan.js';
import { deletePlan } from '../../changes/plan-store.js';
import type { ItemChecks } from '../../changes/run.js';
import { AppError, type ErrorReport, reportError } from '../../common/errors.js';
import { grantApproval, hasApproval, spendApproval } from '../approvals.js';
import type { ToolContext } from '../context.js';
import { deletesFiles, type Verdict } from '../guard.js';
import { Reply } from '../reply.js';
import { outcomeReply } from './outcome.js';
import { judgePlan, previewData } from './preview.js';

/** A dialog has little room; the model and `stashapp-mcp approve` can show the rest. */
const ROWS_IN_A_QUESTION = 15;

export async function previewReply(context: ToolContext, plan: Plan, verdict: Verdict, extra?: object): Promise<Reply> {
  const data = { ...(await previewData(context, plan, verdict)), ...extra };
  return new Reply({
    status: verdict.refusal ? 'denied' : 'needs_confirmation',
    data,
    error: verdict.refusal,
    template: 'plans/preview',
  });
}

/** What a person is shown before they say yes. `rows` may be Infinity. */
export async function questionFor(
  context: ToolContext,
  plan: Plan,
  verdict: Verdict,
  rows: number = ROWS_IN_A_QUESTION,
): Promise<string> {
  const page = { at: { source: plan.id, offset: 0 }, limit: rows, whole: true, brief: true };
  return context.explain('plans/question', await previewData(context, plan, verdict, page));
}

function declined({ terminalCommand }: ToolContext, plan: Plan): ErrorReport {
  return {
    code: 'declined',
    message: 'The person declined, so nothing was written.',
    next: `Ask what they want instead. If they saw no question, call apply_plan again once they have run this in a terminal: ${terminalCommand('approve', plan.id)}`,
  };
}

/** Runs a plan that has all the consent it needs. */
export async function carryOut(context: ToolContext, plan: Plan): Promise<Reply> {
  const { workspace } = context;
  // Judged once more when its turn comes, since another change may have kept it waiting.
  const authorise = async (): Promise<ItemChecks> => {
    requireNotDeclined(workspace.stateFolder, plan.id);
    const { refusal, needsPerson } = await judgePlan(context, plan);
    if (refusal) throw new AppError(refusal.code, refusal.message, refusal.next);
    if (needsPerson && !hasApproval(workspace.stateFolder, plan.id) && !finishedReport(workspace, plan)) {
      throw new AppError(
        'approval_spent',
        'Another call has used the approval for this plan.',
        'Call apply_plan again.',
      );
    }
    const itemChecks = await Promise.all(context.planChecks.map((check) => check(context, plan)));
    return new Map([...itemChecks, repeatedItems(workspace.stateFolder, plan)].flatMap((each) => [...each]));
  };
  try {
    return await outcomeReply(context, plan, await applyPlan(workspace, plan, context, authorise));
  } finally {
    spendApproval(workspace.stateFolder, plan.id);
  }
}

function runHeldCall(context: ToolContext, plan: Plan): Promise<Reply> {
  const tool = context.tools.get(plan.tool);
  if (!tool)
    throw new AppError(
      'unknown_plan',
      `The tool ${plan.tool} is no longer there.`,
      'Activate its extension, and call it again.',
    );
  deletePlan(context.workspace.stateFolder, plan.id);
  spendApproval(context.workspace.stateFolder, plan.id);
  return tool.run(plan.arguments, context);
}

/** The answer for a plan that is not open any more: it has run, or the person has declined it in the review. */
async function settledReply(context: ToolContext, plan: Plan): Promise<Reply | undefined> {
  const finished = finishedReport(context.workspace, plan);
  if (finished) return outcomeReply(context, plan, finished, true);
  const decline = declineOf(context.workspace.stateFolder, plan.id);
  if (decline?.given_in !== 'review') return undefined;
  return new Reply({ status: 'denied', error: reportError(declinedError(decline)) });
}

/** What apply_plan does: judge, ask the person where that is due and possible, and run. */
export async function confirmAndCarryOut(context: ToolContext, plan: Plan): Promise<Reply> {
  const { workspace, ask } = context;
  const { stateFolder } = workspace;
  const settled = await settledReply(context, plan);
  if (settled) return settled;
  const verdict = await judgePlan(context, plan);
  if (verdict.refusal) return previewReply(context, plan, verdict);

  const isDue = verdict.needsPerson || (verdict.needsConfirmation && ask !== undefined);
  if (declineOf(stateFolder, plan.id) || (isDue && !hasApproval(stateFolder, plan.id))) {
    const question = { subject: plan.id, deletesFiles: deletesFiles(plan) };
    const answer = ask ? await ask({ ...question, text: await questionFor(context, plan, verdict) }) : 'no_answer';
    // They may have answered in the review while the question was open.
    const settledMeanwhile = await settledReply(context, plan);
    if (settledMeanwhile) return settledMeanwhile;
    if (answer === 'decline') {
      recordDecline(stateFolder, { plan_id: plan.id, tool: plan.tool, given_in: 'question' });
      return new Reply({ status: 'denied', error: declined(context, plan) });
    }
    if (answer === 'no_answer')
      return previewReply(context, plan, verdict, { approve_with: context.terminalCommand('approve', plan.id) });
    withdrawDecline(stateFolder, plan.id);
    grantApproval(stateFolder, plan.id);
  }
  return plan.held_call ? runHeldCall(context, plan) : carryOut(context, plan);
}
