import type { Answer, Progress } from '../../messages.js';

/** Where the players open: at a second of the group's timeline, with the keeper and the copy at that place in the card. */
export interface Moment {
  seconds?: number;
  lane?: number;
}

/** How the script reaches the server: by HTTP on the page, and through the chat client in the app. */
export interface Connection {
  /** The HTML or JSON at an address. */
  get(address: string): Promise<string>;
  /** Rejects only when no answer came. */
  post(action: string, body: Record<string, unknown>, onProgress?: (progress: Progress) => void): Promise<Answer>;
  /** Shows another page. */
  go(address: string): Promise<void>;
  /** Hears that the list has been turned or narrowed in place. With `isRefined`, Back need not return to the one before. */
  moved(address: string, isRefined: boolean): void;
  play(card: HTMLElement, moment?: Moment): void;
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
