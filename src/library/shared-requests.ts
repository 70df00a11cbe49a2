import DataLoader from 'dataloader';
import type { StashClient } from '../stash/client.js';
import type { Operation } from '../stash/operation.js';
import type { ListAnswer } from './records.js';

type Loader = DataLoader<Operation<ListAnswer>, ListAnswer>;

/** By a call's signal, so that cancelling one call ends no other's request. */
const loaders = new WeakMap<AbortSignal, Map<StashClient, Loader>>();

/** Lists that one call asks for at the same moment share a request, as only so many may be sent in a second. */
export function queryShared(
  stash: StashClient,
  operation: Operation<ListAnswer>,
  signal?: AbortSignal,
): Promise<ListAnswer> {
  if (!signal) return stash.query(operation);
  const ofCall = loaders.get(signal) ?? new Map<StashClient, Loader>();
  const loader = ofCall.get(stash) ?? new DataLoader((all) => stash.queryAll(all, signal), { cache: false });
  loaders.set(signal, ofCall.set(stash, loader));
  return loader.load(operation);
}
