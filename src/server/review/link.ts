// For clients without apps: the link to the review page, handed to the person by URL elicitation.
// MCP forbids a link that is already authenticated, so it leads to a page that asks for the code in the message.
import { randomUUID } from 'node:crypto';
import {
  type ClientCapabilities,
  type InputRequiredResult,
  inputRequired,
  inputResponse,
  type ProtocolEra,
  type ServerContext,
} from '@modelcontextprotocol/server';
import { z } from 'zod';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { type CallResult, failure, Reply } from '../../toolkit/reply.js';
import type { ToolDeclaration } from '../../toolkit/tool.js';
import { present } from '../pipeline/present.js';
import { validateArguments } from '../pipeline/validate.js';
import { ANSWER_WAIT_MS } from '../questions.js';
import { reviewsOf } from './reviews.js';

const REQUEST_KEY = 'review';

/** It is in no registry, since it needs a client to run. */
export const LINK_TOOL: ToolDeclaration = {
  name: 'open_review',
  category: 'query',
  description: 'Offer the user a page to watch and decide duplicate groups, or approve a plan.',
  input: z.strictObject({ plan_id: z.string().optional().describe('Or a review_id') }),
  output: z.object({ opened: z.boolean(), open_with: z.string().optional() }),
};

export function offersLinks(capabilities: ClientCapabilities | undefined): boolean {
  return capabilities?.elicitation?.url !== undefined;
}

/** Whether the person took the link or, from revision 2026-07-28, the result that asks them. */
async function offer(
  context: ServerContext,
  era: ProtocolEra,
  invite: () => { url: string; message: string },
): Promise<boolean | InputRequiredResult> {
  const { mcpReq } = context;
  if (era === 'legacy') {
    const request = {
      method: 'elicitation/create',
      params: { mode: 'url', elicitationId: randomUUID(), ...invite() },
    } as const;
    return mcpReq.send(request, { timeout: ANSWER_WAIT_MS, signal: mcpReq.signal }).then(
      ({ action }) => action === 'accept',
      () => false,
    );
  }
  const response = inputResponse(mcpReq.inputResponses, REQUEST_KEY);
  if (response.kind === 'elicit') return response.action === 'accept';
  return inputRequired({ inputRequests: { [REQUEST_KEY]: inputRequired.elicitUrl(invite()) } });
}

/** The code stands outside the template, so that a user's own copy of that cannot leave it out. */
function invitation({ explain }: Services, code: string): string {
  return `Note this code, which the page will ask for: ${code}\n\n${explain('review/offer', {})}`;
}

export async function callLinkTool(
  services: Services,
  guard: SafetyGuard,
  args: unknown,
  { context, era }: { context: ServerContext; era: ProtocolEra },
): Promise<CallResult | { question: InputRequiredResult }> {
  const started = performance.now();
  let reply: Reply;
  try {
    const { plan_id } = validateArguments(LINK_TOOL, args);
    const { door, entryCode } = await (await reviewsOf(services)).page(guard, plan_id ? `${plan_id}` : undefined);
    const opened = await offer(context, era, () => ({ url: door, message: invitation(services, entryCode.issue()) }));
    if (typeof opened !== 'boolean') return { question: opened };
    if (!opened) entryCode.revoke();
    const command = services.terminalCommand('review', ...(plan_id ? [`${plan_id}`] : []));
    reply = new Reply({ data: opened ? { opened } : { opened, open_with: command }, template: 'review/offered' });
  } catch (error) {
    reply = failure(error);
  }
  const { name: tool, category } = LINK_TOOL;
  services.log.info({ tool, category, mode: guard.mode, status: reply.status, code: reply.error?.code }, 'audit');
  return present(services, reply, performance.now() - started);
}
