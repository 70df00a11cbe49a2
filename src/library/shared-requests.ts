import DataLoader from 'dataloader';
import { onceFor } from '../common/once-for.js';
import type { StashClient } from '../stash/client.js';
import type { Operation } from '../stash/operation.js';
import type { ListAnswer } from './records.js';

/** By a call's signal, so that cancelling one call ends no other's request. */
const loadersOf = onceFor((signal: AbortSignal) =>
  onceFor(
    (stash: StashClient) =>
      new DataLoader((all: readonly Operation<ListAnswer>[]) => stash.queryAll(all, signal), { cache: false }),
  ),
);

/** Lists that one call asks for at the same moment share a request, as only so many may be sent in a second. */
export function queryShared(
  stash: StashClient,
  operation: Operation<ListAnswer>,
  signal?: AbortSignal,
): Promise<ListAnswer> {
  return signal ? loadersOf(signal)(stash).load(operation) : stash.query(operation);
}
