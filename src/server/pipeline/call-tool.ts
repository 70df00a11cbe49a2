import { savePlan } from '../../changes/plan-store.js';
import { sha256 } from '../../common/digest.js';
import { AppError } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { faultTrace } from '../../common/log.js';
import { nearest } from '../../common/nearest.js';
import { clip } from '../../common/text.js';
import { browse } from '../../features/browse/index.js';
import { duplicates } from '../../features/duplicates/index.js';
import { editing } from '../../features/editing/index.js';
import { history, withLibraryState } from '../../features/history/index.js';
import { learnLaterFields } from '../../library/later-fields.js';
import type { Caller, Services, ToolContext } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { previewReply } from '../../toolkit/plans/carry-out.js';
import { judgePlan } from '../../toolkit/plans/preview.js';
import { type CallResult, failure, Reply } from '../../toolkit/reply.js';
import type { NextSteps } from '../../toolkit/templates/prompt-library.js';
import type { Tool } from '../../toolkit/tool.js';
import { toolsetOf, toolsInToolsets } from '../toolsets.js';
import { present } from './present.js';
import { validateArguments } from './validate.js';

/** The tools that go by the entity table, which must first have this Stash's later fields. */
const NAMING_FIELDS = [browse, duplicates, editing].flatMap(({ tools }) => tools);

export function visibleTools(services: Services, guard: SafetyGuard): Tool[] {
  return toolsInToolsets(services, guard).filter((tool) => !guard.refuseTool(tool));
}

/** A reading tool whose category the owner wants confirmed. A modify tool is confirmed through its plan. */
async function runOnceConfirmed(tool: Tool, args: JsonObject, context: ToolContext): Promise<Reply> {
  if (!context.guard.refuseTool({ name: 'apply_plan', category: 'modify' })) {
    const plan = await savePlan(
      context.workspace,
      { tool: tool.name, arguments: args },
      { items: [], held_call: true },
    );
    return previewReply(context, plan, await judgePlan(context, plan));
  }
  const subject = sha256(JSON.stringify([tool.name, args]));
  const answer = await context.ask?.({
    subject,
    text: context.explain('plans/call_question', { tool: tool.name, arguments: args }),
  });
  if (answer === 'accept') return tool.run(args, context);
  const next = 'Use a client that can ask, or have the owner change safety.require_confirmation_for.';
  return new Reply({
    status: 'denied',
    error: { code: 'declined', message: `${tool.name} needs a person's confirmation, and got none.`, next },
  });
}

async function answer(services: Services, caller: Caller, tool: Tool, given: unknown): Promise<Reply> {
  const explained = (error: unknown): Reply => {
    const reply = failure(error);
    if (!(error instanceof AppError) && reply.error?.code === 'internal')
      services.log.error({ tool: tool.name, trace: faultTrace(error) }, 'fault');
    return reply;
  };
  try {
    const refusal = caller.guard.refuseTool(tool);
    if (refusal) return new Reply({ status: 'denied', error: refusal });
    const args = validateArguments(tool, given);
    // Waiting for a job is the rest of a call that has passed the guard, and must not become a job itself.
    if (tool.name === 'get_status' && args.job_id) return await tool.run(args, { ...services, ...caller });
    const isHeld = tool.category !== 'modify' && caller.guard.needsConfirmation(tool.category);
    return await services.jobs.start(tool.name, caller, async (work) => {
      const nextSteps: NextSteps = new Set();
      const explain: Services['explain'] = (template, variables) => services.explain(template, variables, nextSteps);
      const context = { ...services, ...work, explain };
      const run = async (): Promise<Reply> => {
        if (NAMING_FIELDS.includes(tool) && !args.cursor) await learnLaterFields(services.stash);
        return isHeld ? runOnceConfirmed(tool, args, context) : tool.run(args, context);
      };
      // A search uses no stored state, and a later page that of its first. Both are spared the request that finds it.
      const usesState = isHeld || (!args.cursor && (tool.category !== 'query' || history.tools.includes(tool)));
      const reply = await (usesState ? withLibraryState(context, tool.category === 'modify', run) : run()).catch(
        explained,
      );
      return new Reply({ ...reply, nextSteps });
    });
  } catch (error) {
    return explained(error);
  }
}

/** The one way in, for every transport, the command line and the review page. It never rejects. */
export async function callTool(services: Services, caller: Caller, tool: Tool, given: unknown): Promise<CallResult> {
  const started = performance.now();
  const result = present(services, await answer(services, caller, tool, given), performance.now() - started);
  const { status, data, error, execution_time_ms: ms } = result.envelope;
  const ids = Object.fromEntries(
    ['plan_id', 'change_id', 'job_id'].flatMap((key) => (typeof data?.[key] === 'string' ? [[key, data[key]]] : [])),
  );
  services.log.info(
    { tool: tool.name, category: tool.category, mode: caller.guard.mode, status, code: error?.code, ms, ...ids },
    'audit',
  );
  return result;
}

/** The tool, or what to tell a caller who has named none. */
function findTool(services: Services, guard: SafetyGuard, name: string): Tool | AppError {
  const found = services.tools.get(name);
  if (found) return found;
  // The name is the caller's own text, so the log does without it.
  services.log.info({ mode: guard.mode, status: 'error', code: 'unknown_tool' }, 'audit');
  const known = visibleTools(services, guard).map((tool) => tool.name);
  return new AppError(
    'unknown_tool',
    `Unknown tool ${JSON.stringify(clip(name, 80))}.`,
    `The nearest are: ${nearest(name, known).join(', ')}.`,
  );
}

/** As `findTool`, for a client, which has only the tools of the chosen toolsets. */
export function findOfferedTool(services: Services, guard: SafetyGuard, name: string): Tool | AppError {
  const tool = findTool(services, guard, name);
  if (tool instanceof AppError || toolsInToolsets(services, guard).includes(tool)) return tool;
  services.log.info({ tool: name, mode: guard.mode, status: 'error', code: 'unknown_tool' }, 'audit');
  return new AppError(
    'unknown_tool',
    `${name} is not in the toolsets that this server offers.`,
    `Do without it, or have the owner add ${toolsetOf(name)} to --toolsets.`,
  );
}

/** A call from our own process. It rejects only for an unknown tool. */
export async function callByName(
  services: Services,
  name: string,
  args: unknown,
  given: Partial<Caller> = {},
): Promise<CallResult> {
  const caller = { guard: services.guard, signal: new AbortController().signal, progress: (): void => {}, ...given };
  const tool = findTool(services, caller.guard, name);
  if (tool instanceof AppError) throw tool;
  return callTool(services, caller, tool, args);
}
