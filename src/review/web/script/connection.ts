import type { Answer, Progress } from '../../messages.js';

/** How the script reaches the server: by HTTP on the page, and through the chat client in the app. */
export interface Connection {
  /** The HTML or JSON at an address. */
  get(address: string): Promise<string>;
  /** Rejects only when no answer came. */
  post(action: string, body: Record<string, unknown>, onProgress?: (progress: Progress) => void): Promise<Answer>;
  /** Shows another page. */
  go(address: string): Promise<void>;
  /** Hears that the list has been turned or narrowed in place. */
  moved(address: string): void;
  /** Shows the players for a group, at a second of its timeline. */
  play(card: HTMLElement, seconds?: number): void;
  /** What to tell the person when no answer comes. */
  lost: string;
  /** How often a decision is then sent again. */
  retries: number;
}

/** Every address in the HTML starts with this. */
export const BASE = document.documentElement.dataset.base ?? '';

export function addressOf(link: Element): string {
  return (link.getAttribute('href') ?? '').slice(BASE.length);
}
