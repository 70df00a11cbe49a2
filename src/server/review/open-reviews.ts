// The reviews that clients have open. Loaded on first use, so that a server starts without the page's code.
import { LRUCache } from 'lru-cache';
import { maskHidden } from '../../common/privacy.js';
import { redactSecrets } from '../../common/text.js';
import { ReviewApp } from '../../review/app.js';
import { type ReviewPage, servePage } from '../../review/server.js';
import { openReviewSession, type ReviewSession, stopTask } from '../../review/session.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { Jobs } from '../../toolkit/jobs.js';
import { callByName } from '../pipeline/call-tool.js';

/** Each holds its groups in memory. An app that has been dropped opens again at its next request. */
const MOST_APPS = 8;
const MOST_PAGES = 4;
/** The longest that a timer can wait. A review shows progress, and never wants the answer `running`. */
const FOR_EVER_MS = 2 ** 31 - 1;

/** The server's services, with a caller's guard and these fields hidden. */
function servicesFor(server: Services, guard: SafetyGuard, hidden: ReadonlySet<string>): Services {
  const services: Services = {
    ...server,
    guard,
    hidden,
    jobs: new Jobs(FOR_EVER_MS),
    explain: (template, variables) =>
      redactSecrets(server.prompts.render(template, maskHidden(variables, hidden)), server.secrets),
    call: (tool, args, caller) => callByName(services, tool, args, caller),
  };
  return services;
}

export class OpenReviews {
  readonly #apps = new LRUCache<string, { app: ReviewApp; session: ReviewSession }>({ max: MOST_APPS });
  readonly #pages = new LRUCache<string, Promise<ReviewPage>>({
    max: MOST_PAGES,
    dispose: (page): void => void page.then(({ stop }) => stop()).catch(() => undefined),
  });

  constructor(private readonly services: Services) {}

  /** All that an app shows passes through the chat client, so hidden fields stay hidden. */
  app(guard: SafetyGuard, planId: string): ReviewApp {
    const key = `${guard.mode} ${planId}`;
    const open = this.#apps.get(key);
    if (open) return open.app;
    const session = openReviewSession(servicesFor(this.services, guard, this.services.hidden), planId);
    const app = new ReviewApp(session);
    this.#apps.set(key, { app, session });
    return app;
  }

  /** A page goes straight to the person's browser, and shows everything. */
  async link(guard: SafetyGuard, planId?: string): Promise<string> {
    const key = `${guard.mode} ${planId ?? ''}`;
    const page =
      this.#pages.get(key) ?? servePage(openReviewSession(servicesFor(this.services, guard, new Set()), planId));
    this.#pages.set(key, page);
    page.catch(() => this.#pages.delete(key));
    return (await page).link;
  }

  async stop(): Promise<void> {
    const pages = [...this.#pages.values()].map(async (page) => (await page).stop());
    await Promise.allSettled([...pages, ...[...this.#apps.values()].map(({ session }) => stopTask(session))]);
  }
}
