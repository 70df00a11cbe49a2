import { stepsOf } from '../changes/plan.js';
import { Store, type StoreReader } from '../library/store.js';
import type { Services, ToolContext } from './context.js';

const LONGEST_LIST_SHOWN = 100;

function createStore({ stash, settings, workspace }: Services): Store {
  const store = new Store(stash, settings.cache);
  workspace.listeners.add(({ items }) => {
    const steps = stepsOf(items.filter(({ remote }) => remote === undefined)).filter(({ kind }) => kind !== 'remember');
    // A task, or a step on a file, does not say which entities it changes.
    const isVague = steps.some(({ entities }) => entities.length === 0);
    if (steps.length > 0) store.invalidate(isVague ? undefined : steps.flatMap(({ entities }) => entities));
  });
  return store;
}

/** The server's store, which hears of every write that this process makes. */
export function storeOf(services: Services): Store {
  return services.use(createStore);
}

/** One call's use of the store, for a result that a model will read. */
export function storeReaderFor(context: ToolContext, refresh?: boolean): StoreReader {
  return { ...storeOf(context).reader({ refresh, signal: context.signal }), longestList: LONGEST_LIST_SHOWN };
}
