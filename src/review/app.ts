// The review as an MCP App: one HTML document, whose script reaches site.ts through tool calls.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Work } from '../common/work.js';
import { type Entry, keeperOf, keyOf } from './groups/entry.js';
import { createRenderer } from './html.js';
import type { Answer, AppReply, AppRequest, Progress } from './messages.js';
import type { ReviewSession } from './session.js';
import { explainFault, readAsset, readContent, runAction, type Site, STYLE_SHEETS } from './site.js';

/** A chat client gives up on a slow call, and may pass no progress on. So an action answers, and is asked again. */
const ANSWER_WITHIN_MS = 700;

interface RunningAction {
  answer: Promise<AppReply>;
  progress?: Progress;
}

/** A client's sandbox loads nothing from anywhere, so the styles and the script are inside. */
export async function appDocument(): Promise<string> {
  const styles = await Promise.all(STYLE_SHEETS.map(async (name) => (await readAsset(name))?.bytes));
  const script = await (await import('./scripts.js')).readScript('app');
  return [
    '<!doctype html><html lang="en" class="app"><head><meta charset="utf-8"><title>Review</title>',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<style>${styles.join('\n')}</style><script type="module">${script}</script></head><body></body></html>`,
  ].join('');
}

/** Answers the requests of the app that shows one session. */
export class ReviewApp {
  readonly #site: Site;
  readonly #running = new Map<string, RunningAction>();

  constructor(session: ReviewSession) {
    this.#site = { session, render: createRenderer(session, { base: '', inApp: true }) };
  }

  answer(request: Exclude<AppRequest, { kind: 'link' }>, signal: AbortSignal): Promise<AppReply> {
    if (request.kind === 'get') return this.#get(request.address, signal);
    return this.#wait(request.kind === 'wait' ? request.id : this.#start(request.action, request.body));
  }

  async #get(address: string, signal: AbortSignal): Promise<AppReply> {
    const [, path = '', query] = /^([^?]*)\??(.*)$/s.exec(address) ?? [];
    const { contentType, bytes } = await readContent(this.#site, path, new URLSearchParams(query), signal);
    const isPicture = contentType.startsWith('image/');
    return { text: isPicture ? `data:${contentType};base64,${bytes.toString('base64')}` : bytes.toString() };
  }

  #start(name: string, body: unknown): string {
    const id = randomUUID();
    const progress: Work['progress'] = (done, total, message) => {
      const running = this.#running.get(id);
      if (running) running.progress = { done, total, message };
    };
    const answer = runAction(this.#site, name, body, progress).then(
      (done): AppReply => ({ ...done, forModel: this.#forModel(name, done) }),
      (thrown): AppReply => ({ error: explainFault(this.#site.session, thrown) }),
    );
    this.#running.set(id, { answer });
    return id;
  }

  async #wait(id: string): Promise<AppReply> {
    const running = this.#running.get(id);
    // The server has been restarted since, and the history tells how far the action came.
    if (!running) return { go: 'history' };
    const reply = await Promise.race([running.answer, sleep(ANSWER_WITHIN_MS, undefined, { ref: false })]);
    if (!reply) return { running: { id, progress: running.progress } };
    this.#running.delete(id);
    return reply;
  }

  /** The model must not go on with a plan that the person has changed, applied or declined. */
  #forModel(action: string, { go = '' }: Answer): string | undefined {
    const { services, groups } = this.#site.session;
    const planned = new Map(
      groups.details?.groups.filter(({ in_plan }) => in_plan).map((group) => [keyOf(group), keeperOf(group)]),
    );
    const differsFromPlan = ({ key, report, choice }: Entry): boolean =>
      choice === 'merge' ? planned.get(keyOf(report)) !== keeperOf(report) : planned.has(key);
    const variables = {
      // A preview that a later decision has overtaken is shown again, and not applied.
      action: action === 'apply' && !go.startsWith('change') ? 'preview' : action,
      plan_ids: go.match(/plan-[0-9a-f]+/g) ?? [],
      overruled: groups.plan && groups.entries.some(differsFromPlan) ? groups.plan.id : null,
    };
    return services.explain('review/for_model', variables).trim() || undefined;
  }
}
