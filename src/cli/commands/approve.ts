import { dirname, join } from 'node:path';
import { finishedReport } from '../../changes/apply.js';
import { release } from '../../changes/declines.js';
import { filesDeletedBy, type Plan, stepsOf } from '../../changes/plan.js';
import { listPlanIds, loadPlan } from '../../changes/plan-store.js';
import type { Workspace } from '../../changes/workspace.js';
import { AppError, hasCode } from '../../common/errors.js';
import { takeBackNo } from '../../features/duplicates/index.js';
import { namesIn } from '../../storage/folder.js';
import { grantApproval } from '../../toolkit/approvals.js';
import type { ToolContext } from '../../toolkit/context.js';
import type { Verdict } from '../../toolkit/guard.js';
import { questionFor } from '../../toolkit/plans/carry-out.js';
import { judgePlan } from '../../toolkit/plans/preview.js';
import { EXIT, type Invocation } from '../command.js';
import { loadConfiguration } from '../configuration.js';
import { openForPerson, stopSignal } from '../session.js';
import { confirm, print } from '../terminal.js';

/** The address is often set only in the MCP client's configuration, which a terminal knows nothing of. */
function loadOrLocate(workspace: Workspace, id: string): Plan {
  try {
    return loadPlan(workspace, id);
  } catch (error) {
    if (!hasCode(error, 'other_stash')) throw error;
    const libraries = dirname(workspace.stateFolder);
    const stateFolder = namesIn(libraries)
      .map((name) => join(libraries, name))
      .find((folder) => listPlanIds(folder).includes(id.trim().toLowerCase()));
    if (!stateFolder) throw error;
    throw new AppError(
      'other_stash',
      `That plan was made for the Stash at ${loadPlan({ ...workspace, stateFolder }, id).stashes[0]?.url}.`,
      'Run this again with --stash-url and that address.',
    );
  }
}

/**
 * The API key and the certificate are often in the client's configuration alone, so Stash may not answer here.
 * It is asked only for its trash folder, which the plan's preview names, and which apply_plan checks again.
 */
async function judgeHere(context: ToolContext, plan: Plan): Promise<Verdict> {
  const asPlanned = (): Verdict => context.guard.judge(plan, 'as planned');
  const verdict = await judgePlan(context, plan).catch(asPlanned);
  // An embedding program may allow what this terminal's settings do not.
  return verdict.refusal?.code === 'no_trash' ? asPlanned() : verdict;
}

/** This yes is the person's latest word on the plan and on its files. */
async function approve(context: ToolContext, plan: Plan): Promise<void> {
  const { stateFolder } = context.workspace;
  const files = stepsOf(plan.items).flatMap(filesDeletedBy);
  await takeBackNo(context, plan.id);
  release(stateFolder, { items: plan.items, fileIds: files.map(({ id }) => id) });
  grantApproval(stateFolder, plan.id);
}

export async function run({ args: [id = ''], flags }: Invocation): Promise<number> {
  const signal = stopSignal();
  const services = await openForPerson(loadConfiguration(flags));
  const context = { ...services, signal, progress: (): void => undefined };
  const plan = loadOrLocate(services.workspace, id);
  if (finishedReport(services.workspace, plan))
    throw new AppError(
      'already_applied',
      'That plan has been applied already.',
      `To see what it did, run: ${services.terminalCommand('history')}`,
    );
  const verdict = await judgeHere(context, plan);
  if (verdict.refusal) {
    process.stderr.write(`stashapp-mcp: ${verdict.refusal.message}\n${verdict.refusal.next}\n`);
    return EXIT.denied;
  }
  const agreed = await confirm(await questionFor(context, plan, verdict, Number.POSITIVE_INFINITY), signal);
  if (agreed) await approve(context, plan);
  print(services.explain('cli/approve', { agreed, plan_id: plan.id }));
  return agreed ? EXIT.ok : EXIT.denied;
}
