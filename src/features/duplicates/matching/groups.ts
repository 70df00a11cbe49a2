import { groupBy, sum } from '../../../common/lists.js';
import { type FileTable, rowsOfOwner, type SceneKey } from '../../../library/fingerprints/table.js';
import { Sets } from '../copies/sets.js';
import type { Steps } from './steps.js';
import { type DuplicateGroup, type FileLink, MATCH_KINDS, type MatchKind } from './types.js';

interface Member {
  ownerId: number;
  /** Its rows that matched. */
  rows: Set<number>;
  kinds: Set<MatchKind>;
}

const ascending = (ids: Iterable<number>): string[] => [...new Set(ids)].sort((a, b) => a - b).map(String);

/** Of each film, all copies but the largest could go. A file that two scenes share is one copy. */
function reclaimable({ fileId, size }: FileTable, rows: readonly number[], films: Sets): number {
  const sizes = new Map(rows.map((row) => [fileId[row] ?? 0, size[row] ?? 0]));
  const savings = [...groupBy(sizes, ([id]) => films.find(id)).values()].map((copies) => {
    const bytes = copies.map(([, each]) => each);
    return sum(bytes) - bytes.reduce((largest, each) => Math.max(largest, each));
  });
  return sum(savings);
}

/** The connected components over scenes. `sharedKeys` holds lists of scenes that have one key. */
export function* buildGroups(
  files: FileTable,
  links: readonly FileLink[],
  sharedKeys: readonly SceneKey[][],
): Steps<DuplicateGroup[]> {
  const members = new Map<number, Member>();
  const scenes = new Sets();
  const films = new Sets();
  const fileAt = (row: number): number => files.fileId[row] ?? 0;
  const addMember = (ownerId: number, by: MatchKind): Member => {
    const member = members.get(ownerId) ?? { ownerId, rows: new Set(), kinds: new Set() };
    members.set(ownerId, member);
    member.kinds.add(by);
    return member;
  };

  for (const { by, a, b } of links) {
    for (const row of [a, b]) addMember(files.ownerId[row] ?? 0, by).rows.add(row);
    scenes.join(files.ownerId[a] ?? 0, files.ownerId[b] ?? 0);
    films.join(fileAt(a), fileAt(b));
    yield;
  }

  // A key says nothing about files, so the primary file stands in only for a scene that has no matched file.
  const standIn = ({ sceneId, kind, primaryFileId }: SceneKey): number[] => {
    const { rows } = addMember(sceneId, kind);
    const primary = rowsOfOwner(files, sceneId).find((row) => fileAt(row) === primaryFileId);
    if (rows.size === 0 && primary !== undefined) rows.add(primary);
    return [...rows].slice(0, 1).map(fileAt);
  };
  for (const holders of sharedKeys) {
    const oneOfEachGroup = new Map(holders.map((key) => [scenes.find(key.sceneId), standIn(key)]));
    const standIns = [...oneOfEachGroup.values()].flat();
    for (const id of standIns) films.join(id, standIns[0] ?? 0);
    for (const { sceneId } of holders) scenes.join(sceneId, holders[0]?.sceneId ?? 0);
    yield;
  }

  const groups: DuplicateGroup[] = [];
  for (const group of groupBy(members.values(), ({ ownerId }) => scenes.find(ownerId)).values()) {
    const rows = group.flatMap((member) => [...member.rows]);
    groups.push({
      scene_ids: ascending(group.map(({ ownerId }) => ownerId)),
      file_ids: ascending(rows.map(fileAt)),
      matched_by: MATCH_KINDS.filter((kind) => group.some(({ kinds }) => kinds.has(kind))),
      reclaimable_bytes: reclaimable(files, rows, films),
    });
    yield;
  }
  return groups;
}
