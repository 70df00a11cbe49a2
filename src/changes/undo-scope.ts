import { fieldOf } from '../library/entities.js';
import { relatedIds } from '../library/values.js';
import type { Change } from './history.js';
import { IdMap } from './id-map.js';
import { type ItemProgress, mayHaveWritten } from './journal.js';
import { type EntityChange, type Item, type Step, stepsOf } from './plan.js';
import { changedFields } from './steps/update.js';
import type { Workspace } from './workspace.js';

/** An item of a change that Stash may still hold. */
export interface Standing {
  change: Change;
  /** What an undo's item names in `reverses`. */
  key: string;
  /** As journalled, with the ids that its entities have now. */
  item: Item;
  progress: ItemProgress;
}

export function standingItems({ stateFolder }: Workspace, change: Change): Standing[] {
  const { header, journal, undos } = change;
  const reversed = new Set(
    undos
      .flatMap((undo) => [...undo.journal.items.values()])
      .map(({ begun, ending }) => ending?.outcome === 'applied' && begun?.().reverses),
  );
  const idMaps = new Map(
    header.stashes.map(({ remote, ids_known }) => [remote, new IdMap(stateFolder, remote, ids_known)]),
  );
  return [...journal.items]
    .sort(([a], [b]) => a - b)
    .flatMap(([index, progress]) => {
      const key = `${header.change_id}:${index}`;
      const item = mayHaveWritten(progress) && !reversed.has(key) ? progress.begun?.() : undefined;
      if (!item) return [];
      const ids = idMaps.get(item.remote) as IdMap;
      return {
        change,
        key,
        progress,
        item: { ...item, phases: item.phases.map((phase) => phase.map((step) => ids.step(step))) },
      };
    });
}

function keysOf({ remote }: Item, entities: readonly Pick<EntityChange, 'type' | 'id'>[]): string[] {
  return entities.map(({ type, id }) => `${remote}:${IdMap.key(type, id)}`);
}

/** The scenes that take in another's history. What two changes have added there cannot be told apart. */
function absorbers(step: Step): EntityChange[] {
  const takesHistory = (entity: EntityChange): boolean =>
    entity.before !== null && changedFields(entity).some((name) => fieldOf(entity.type, name).kind === 'history');
  return step.kind === 'merge' ? step.entities.slice(0, 1) : step.entities.filter(takesHistory);
}

/** The entities of a step, and those that they were linked to. */
function restsOn({ entities }: Step): Pick<EntityChange, 'type' | 'id'>[] {
  const linked = entities.flatMap(({ type, before }) =>
    Object.entries(before ?? {}).flatMap(([name, value]) => {
      const { target } = fieldOf(type, name);
      return target ? relatedIds(value).map((id) => ({ type: target, id })) : [];
    }),
  );
  return [...entities, ...linked];
}

/**
 * Tells which of the `later` items' changes must be undone before an item can be. Going ahead without what one of
 * them has removed would lose that link for good, though the journal has all that it takes to restore it.
 */
export function blockerAmong(later: readonly Standing[]): (item: Item) => string | undefined {
  const [removed, absorbing] = [new Map<string, string>(), new Map<string, string>()];
  for (const { item, change } of later) {
    const steps = stepsOf([item]);
    const ended = steps.flatMap(({ entities }) => entities).filter(({ after }) => after === null);
    for (const key of keysOf(item, ended)) removed.set(key, change.header.change_id);
    for (const key of keysOf(item, steps.flatMap(absorbers))) absorbing.set(key, change.header.change_id);
  }
  return (item): string | undefined => {
    const steps = later.length > 0 ? stepsOf([item]) : [];
    return [
      ...keysOf(item, steps.flatMap(restsOn)).map((key) => removed.get(key)),
      ...keysOf(item, steps.flatMap(absorbers)).map((key) => absorbing.get(key)),
    ].find(Boolean);
  };
}
