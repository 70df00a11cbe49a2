import { remember } from '../../changes/build.js';
import { IdMap } from '../../changes/id-map.js';
import type { Step } from '../../changes/plan.js';
import { compareIds, unique } from '../../common/lists.js';
import type { Evidence } from '../../duplicates/evidence.js';
import { HISTORY_FIELDS, type HistoryField } from '../../duplicates/history.js';
import { Sets } from '../../duplicates/matching/sets.js';
import { Book } from '../../state/book.js';

/** By "id:id", the history fields that have been synced between two scenes. */
const SYNCED = 'synced';
/** By file id, the files that somebody has chosen it over. */
const CHOSEN = 'chosen_files';

/** What earlier syncs and resolves have left for later ones to know. */
export interface Memory extends Pick<Evidence, 'lineage' | 'chosenOver'> {
  syncedFields(sceneId: string): HistoryField[];
  noteSync(sceneId: string, otherId: string, fields: readonly HistoryField[]): Step | undefined;
  noteChoice(fileId: string, over: readonly string[]): Step | undefined;
}

export function readMemory(stateFolder: string): Memory {
  const synced = new Book<HistoryField[]>(stateFolder, SYNCED);
  const chosen = new Book<string[]>(stateFolder, CHOSEN);
  const ids = new IdMap(stateFolder);
  const lineages = { play_history: new Sets(), o_history: new Sets(), markers: new Sets() };
  const members = new Set<string>();
  for (const [key, fields] of synced.entries) {
    const [a = 0, b = 0] = key.split(':').map((id) => Number(ids.resolve('scene', id)));
    for (const field of fields) {
      lineages[field].join(a, b);
      members.add(`${field} ${a}`).add(`${field} ${b}`);
    }
  }
  const add = (name: string, book: Book<string[]>, key: string, entries: readonly string[]): Step | undefined => {
    const before = book.entries.get(key) ?? null;
    const after = unique([...(before ?? []), ...entries]);
    return after.length > (before?.length ?? 0) ? remember(name, key, before, after) : undefined;
  };
  return {
    lineage: (sceneId, field) => String(lineages[field].find(Number(sceneId))),
    chosenOver: (fileId) => chosen.entries.get(fileId) ?? [],
    syncedFields: (sceneId) => HISTORY_FIELDS.filter((field) => members.has(`${field} ${sceneId}`)),
    noteSync: (sceneId, otherId, fields) => add(SYNCED, synced, [sceneId, otherId].sort(compareIds).join(':'), fields),
    noteChoice: (fileId, over) => add(CHOSEN, chosen, fileId, over),
  };
}
