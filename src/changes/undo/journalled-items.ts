import { unique } from '../../common/lists.js';
import { remembering } from '../../common/remembering.js';
import { IdMap, withIds } from '../id-map.js';
import type { ItemHistory } from '../item-history.js';
import type { ItemProgress, JournalHeader } from '../journal.js';
import { type Item, type Step, stepsOf } from '../plan.js';

/** An item as it was last applied. */
export interface JournalledItem {
  history: ItemHistory;
  header: JournalHeader;
  progress: ItemProgress;
  /** With the ids that it was applied with. */
  stored: Item;
  /** With the ids that its entities have now. */
  item: Item;
  /** Leads from the first ids to the second. */
  ids: IdMap;
}

export type ItemLoader = (history: ItemHistory) => JournalledItem;

export function withSteps(item: Item, change: (step: Step) => Step): Item {
  return { ...item, phases: item.phases.map((phase) => phase.map(change)) };
}

/** Reads each id map once. */
export function itemLoader(stateFolder: string): ItemLoader {
  const idMapOf = remembering((remote: string | undefined) => new IdMap(stateFolder, remote));
  return (history) => {
    const { journal, index } = history.applied;
    const { header } = journal;
    const progress = journal.progress(index);
    const stored = progress.begun?.();
    if (!stored) throw new TypeError('An item that was applied has no journal entry');
    const ids = idMapOf(stored.remote).since(
      header.stashes.find(({ remote }) => remote === stored.remote)?.ids_known ?? 0,
    );
    const item = {
      ...withSteps(stored, (step) => withIds(step, (type, id) => ids.resolve(type, id))),
      scenes: stored.scenes?.map((id) => ids.resolve('scene', id)),
    };
    return { history, header, progress, stored, item, ids };
  };
}

function scenesIn(step: Step): string[] {
  const named = step.entities.flatMap(({ type, id, before, after }) => {
    if (type === 'marker') return [before?.scene, after?.scene].filter((scene) => typeof scene === 'string');
    return type === 'scene' ? id : [];
  });
  return step.kind === 'purge' ? [step.keeper.id] : named;
}

/** The present ids of the scenes of our own Stash that an item is about. */
export function scenesOf({ item }: JournalledItem): string[] {
  if (item.remote !== undefined) return item.local_scene === undefined ? [] : [item.local_scene];
  return unique([...(item.scenes ?? []), ...stepsOf([item]).flatMap(scenesIn)]);
}

/** Those of `sceneIds` that an item is about. Each may be any id that its scene has had. */
export function scenesHeld(entry: JournalledItem, sceneIds: readonly string[]): string[] {
  const scenes = scenesOf(entry);
  if (entry.item.remote !== undefined) return sceneIds.filter((id) => scenes.includes(id));
  const anyTime = entry.ids.since(0);
  return sceneIds.filter(
    (id) => scenes.includes(entry.ids.resolve('scene', id)) || scenes.includes(anyTime.resolve('scene', id)),
  );
}
