import { randomBytes, randomUUID } from 'node:crypto';
import {
  type ClientCapabilities,
  createRequestStateCodec,
  type ElicitRequestFormParams,
  type InputRequiredResult,
  inputRequired,
  inputResponse,
  type ServerContext,
} from '@modelcontextprotocol/server';
import type { Answer, Ask, Question } from '../toolkit/approvals.js';

/** Under the minute after which most clients give up on the call itself. */
export const ANSWER_WAIT_MS = 45_000;
const TICKET_SECONDS = 600;
const QUESTION_KEY = 'confirm';
const BOX = 'delete_files';

const ANSWERS: Record<string, Answer> = { accept: 'accept', decline: 'decline', cancel: 'no_answer' };

/** One call's way to a person. */
export interface Asking {
  ask?: Ask;
  /** What to send in place of the result, when the question can only travel as one. */
  unasked?(): Promise<InputRequiredResult | undefined>;
}

/** An empty `elicitation` dates from when forms were its only kind. */
export function offersForms(capabilities: ClientCapabilities | undefined): boolean {
  const elicitation = capabilities?.elicitation;
  return elicitation !== undefined && (elicitation.form !== undefined || elicitation.url === undefined);
}

/** Some clients accept a form without fields by themselves, so a deletion has a box that starts unticked. */
function formFor({ text, deletesFiles }: Question): ElicitRequestFormParams {
  if (!deletesFiles) return { message: text, requestedSchema: { type: 'object', properties: {} } };
  const box = { type: 'boolean', title: 'Delete these files', default: false } as const;
  return { message: text, requestedSchema: { type: 'object', properties: { [BOX]: box }, required: [BOX] } };
}

/** An unticked box is no refusal: a person may never have seen it. */
function answerTo(
  { deletesFiles }: Question,
  { action, content }: { action: string; content?: Record<string, unknown> },
): Answer {
  if (action === 'accept' && deletesFiles && content?.[BOX] !== true) return 'no_answer';
  return ANSWERS[action] ?? 'no_answer';
}

/** Up to revision 2025-11-25, the server sends a request of its own and waits. */
export function askDirectly({ mcpReq }: ServerContext): Asking {
  const options = { timeout: ANSWER_WAIT_MS, signal: mcpReq.signal };
  return {
    ask: (question): Promise<Answer> =>
      mcpReq.send({ method: 'elicitation/create', params: { ...formFor(question) } }, options).then(
        (result) => answerTo(question, result),
        () => 'no_answer',
      ),
  };
}

interface Ticket {
  subject: string;
  caller: string;
  nonce: string;
}

/** Proof that we put a question. Signed, short-lived, and good once, for one subject and one caller. */
export class Tickets {
  readonly #codec = createRequestStateCodec<Ticket>({ key: randomBytes(32), ttlSeconds: TICKET_SECONDS });
  readonly #spent = new Set<string>();

  issue(subject: string, caller: string): Promise<string> {
    return this.#codec.mint({ subject, caller, nonce: randomUUID() });
  }

  async redeem(context: ServerContext, subject: string, caller: string): Promise<boolean> {
    const state = context.mcpReq.requestState();
    if (typeof state !== 'string') return false;
    const ticket = await this.#codec.verify(state, context).catch(() => undefined);
    if (ticket?.subject !== subject || ticket.caller !== caller || this.#spent.has(ticket.nonce)) return false;
    this.#spent.add(ticket.nonce);
    setTimeout(() => this.#spent.delete(ticket.nonce), 2 * TICKET_SECONDS * 1000).unref();
    return true;
  }
}

/** From revision 2026-07-28, the question is the call's result, and the client repeats the call with the answer. */
export function askInRounds(context: ServerContext, tickets: Tickets, caller: string): Asking {
  let open: Question | undefined;
  return {
    async ask(question): Promise<Answer> {
      const response = inputResponse(context.mcpReq.inputResponses, QUESTION_KEY);
      if (response.kind === 'elicit' && (await tickets.redeem(context, question.subject, caller)))
        return answerTo(question, response);
      open = question;
      return 'no_answer';
    },
    async unasked(): Promise<InputRequiredResult | undefined> {
      if (!open) return undefined;
      return inputRequired({
        inputRequests: { [QUESTION_KEY]: inputRequired.elicit(formFor(open)) },
        requestState: await tickets.issue(open.subject, caller),
      });
    },
  };
}
