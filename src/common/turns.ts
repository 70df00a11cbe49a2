import { setImmediate } from 'node:timers/promises';

/**
 * Lets the server answer whoever is waiting. One immediate is not enough: after an answer from Stash it runs before
 * Node looks for input again.
 */
export async function nextTurn(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
