import { isDeepStrictEqual } from 'node:util';
import { remember } from '../../../changes/build.js';
import { IdMap } from '../../../changes/id-map.js';
import type { Step } from '../../../changes/plan.js';
import { compareIds, unique } from '../../../common/lists.js';
import { KeyValueLog } from '../../../storage/key-value-log.js';
import type { Evidence } from '../copies/evidence.js';
import { Sets } from '../copies/sets.js';

/** What has no value to choose, and could be counted twice. The play duration goes with `play_history`. */
export const HISTORY_FIELDS = ['play_history', 'o_history', 'markers'] as const;
export type HistoryField = (typeof HISTORY_FIELDS)[number];

/** Seconds, by the id of the scene in which they were watched. */
export type Shares = Record<string, number>;

/** By "id:id", the history fields that have been synced between two scenes. */
const SYNCED = 'synced';
/** By scene id, the play time that it has received from other scenes. */
const RECEIVED = 'play_time';
/** By file id, the files that somebody has chosen it over. */
const CHOSEN = 'chosen_files';
/** By file id, the folders around it that an applied resolve was told to protect. */
const PROTECTED = 'protected_files';

/** What earlier syncs and resolves have left for later ones to know. */
export interface Memory extends Pick<Evidence, 'chosenOver' | 'protectedBy'> {
  /** Scenes with the same answer have had the field synced between them. */
  lineage(sceneId: string, field: HistoryField): string;
  receivedBy(sceneId: string): Shares;
  syncedFields(sceneId: string): HistoryField[];
  noteSync(sceneId: string, otherId: string, fields: readonly HistoryField[]): Step | undefined;
  notePlayTime(sceneId: string, playTime: { received: Shares } | undefined): Step | undefined;
  noteChoice(fileId: string, over: readonly string[]): Step | undefined;
  noteProtection(fileId: string, folders: readonly string[]): Step | undefined;
}

/** Under the ids that the scenes have now. An entry under an earlier id of a scene gives way to a later one. */
function receivedNow({ entries }: KeyValueLog<Shares>, ids: IdMap): Map<string, Shares> {
  const present = ([id, seconds]: [string, number]): [string, number] => [ids.resolve('scene', id), seconds];
  return new Map(
    [...entries]
      .sort(([a], [b]) => compareIds(a, b))
      .map(([id, shares]) => [ids.resolve('scene', id), Object.fromEntries(Object.entries(shares).map(present))]),
  );
}

export function readMemory(stateFolder: string): Memory {
  const synced = new KeyValueLog<HistoryField[]>(stateFolder, SYNCED);
  const chosen = new KeyValueLog<string[]>(stateFolder, CHOSEN);
  const guarded = new KeyValueLog<string[]>(stateFolder, PROTECTED);
  const received = new KeyValueLog<Shares>(stateFolder, RECEIVED);
  const ids = new IdMap(stateFolder);
  const shares = receivedNow(received, ids);
  const lineages = { play_history: new Sets(), o_history: new Sets(), markers: new Sets() };
  const members = new Set<string>();
  for (const [key, fields] of synced.entries) {
    const [a = 0, b = 0] = key.split(':').map((id) => Number(ids.resolve('scene', id)));
    for (const field of fields) {
      lineages[field].join(a, b);
      members.add(`${field} ${a}`).add(`${field} ${b}`);
    }
  }
  const add = (name: string, log: KeyValueLog<string[]>, key: string, entries: readonly string[]): Step | undefined => {
    const before = log.entries.get(key) ?? null;
    const after = unique([...(before ?? []), ...entries]);
    return after.length > (before?.length ?? 0) ? remember(name, key, before, after) : undefined;
  };
  return {
    lineage: (sceneId, field) => String(lineages[field].find(Number(sceneId))),
    receivedBy: (sceneId) => shares.get(sceneId) ?? {},
    chosenOver: (fileId) => chosen.entries.get(fileId) ?? [],
    protectedBy: (fileId) => guarded.entries.get(fileId) ?? [],
    syncedFields: (sceneId) => HISTORY_FIELDS.filter((field) => members.has(`${field} ${sceneId}`)),
    noteSync: (sceneId, otherId, fields) => add(SYNCED, synced, [sceneId, otherId].sort(compareIds).join(':'), fields),
    notePlayTime: (sceneId, playTime) =>
      playTime && !isDeepStrictEqual(playTime.received, shares.get(sceneId) ?? {})
        ? remember(RECEIVED, sceneId, received.entries.get(sceneId) ?? null, playTime.received)
        : undefined,
    noteProtection: (fileId, folders) => add(PROTECTED, guarded, fileId, folders),
    noteChoice: (fileId, over) => add(CHOSEN, chosen, fileId, over),
  };
}
