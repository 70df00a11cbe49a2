import { setImmediate } from 'node:timers/promises';

const ITEMS_PER_TURN = 2000;

/**
 * Lets the server answer whoever is waiting. One immediate is not enough: after an answer from Stash it runs before
 * Node looks for input again.
 */
export async function nextTurn(): Promise<void> {
  await setImmediate();
  await setImmediate();
}

/** For a loop over a whole library, which would keep the server from answering. */
export async function forEachInTurns<Item>(items: Iterable<Item>, use: (item: Item) => void): Promise<void> {
  let done = 0;
  for (const item of items) {
    use(item);
    if (++done % ITEMS_PER_TURN === 0) await nextTurn();
  }
}
