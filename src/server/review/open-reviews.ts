// The reviews that clients have open. Loaded on first use, so that a server starts without the page's code.
import { LRUCache } from 'lru-cache';
import { ReviewApp } from '../../review/app.js';
import { type ReviewPage, servePage } from '../../review/server.js';
import { openReviewSession, type ReviewSession, stopTask } from '../../review/session.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { servicesForPage, servicesForReview } from './services.js';

/** Each holds its groups in memory. An app that has been dropped opens again at its next request. */
const MOST_APPS = 8;
const MOST_PAGES = 4;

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
    const session = openReviewSession(servicesForReview(this.services, guard, this.services.hidden), planId);
    const app = new ReviewApp(session);
    this.#apps.set(key, { app, session });
    return app;
  }

  page(guard: SafetyGuard, planId?: string): Promise<ReviewPage> {
    const key = `${guard.mode} ${planId ?? ''}`;
    const page = this.#pages.get(key) ?? servePage(openReviewSession(servicesForPage(this.services, guard), planId));
    this.#pages.set(key, page);
    page.catch(() => this.#pages.delete(key));
    return page;
  }

  async stop(): Promise<void> {
    const pages = [...this.#pages.values()].map(async (page) => (await page).stop());
    await Promise.allSettled([...pages, ...[...this.#apps.values()].map(({ session }) => stopTask(session))]);
  }
}
