import { randomInt } from 'node:crypto';
import { isSameToken } from '../toolkit/http-server.js';

const DIGITS = 6;
const TRIES = 5;
const VALID_FOR_MS = 10 * 60 * 1000;

/** Shows that whoever has opened a link is the person to whom their chat client offered it. It is good once. */
export class EntryCode {
  #open?: { digits: string; triesLeft: number; expiresAt: number };

  get isOpen(): boolean {
    return this.#open !== undefined && this.#open.triesLeft > 0 && this.#open.expiresAt > Date.now();
  }

  /** Replaces the code before. */
  issue(): string {
    const digits = String(randomInt(10 ** DIGITS)).padStart(DIGITS, '0');
    this.#open = { digits, triesLeft: TRIES, expiresAt: Date.now() + VALID_FOR_MS };
    return `${digits.slice(0, 3)} ${digits.slice(3)}`;
  }

  revoke(): void {
    this.#open = undefined;
  }

  redeem(typed: string): boolean {
    if (!this.#open || !this.isOpen) return false;
    this.#open.triesLeft--;
    if (!isSameToken(typed.normalize('NFKC').replace(/\D/g, ''), this.#open.digits)) return false;
    this.revoke();
    return true;
  }
}
