import { groupBy } from '../../../common/lists.js';
import type { FileTable, SceneKey } from '../../../library/fingerprints/table.js';
import { areByteCopies, countBits } from '../copies/fingerprints.js';
import { Sets } from '../copies/sets.js';
import type { Steps } from './steps.js';
import type { Criteria, FileLink, ScenePair } from './types.js';

/** A group that joins scenes which someone has declared different. */
interface DisputedGroup {
  sceneIds: number[];
  /** The rows of those scenes, and which of them have a telling phash. */
  rows: Int32Array;
  telling: ReadonlySet<number>;
  sharedKeys: SceneKey[][];
  givenLinks: FileLink[];
  dismissed: ScenePair[];
}

const BYTE_COPY = -1;

/** The lower, the surer that two rows hold one film. Infinity when they do not match. */
function linkDistance(files: FileTable, { telling }: DisputedGroup, criteria: Criteria, a: number, b: number): number {
  const { oshash, md5, phashHigh: high, phashLow: low, duration } = files;
  const isCopy = areByteCopies({ oshash: oshash[a], md5: md5[a] }, { oshash: oshash[b], md5: md5[b] });
  if (isCopy && criteria.match.includes('oshash')) return BYTE_COPY;
  if (!telling.has(a) || !telling.has(b)) return Infinity;
  const bits = countBits((high[a] ?? 0) ^ (high[b] ?? 0), (low[a] ?? 0) ^ (low[b] ?? 0));
  const [first, second, slack] = [duration[a] ?? 0, duration[b] ?? 0, criteria.duration_diff];
  const lengthsFit = slack < 0 || first <= 0 || second <= 0 || Math.abs(first - second) <= slack;
  return lengthsFit && bits <= criteria.distance ? bits : Infinity;
}

/**
 * Parts a group so that no part holds a dismissed pair. Scenes are joined surest link first, then lowest id first,
 * so a third scene that matches both of a pair goes with the one that it is more like.
 */
export function* splitGroup(files: FileTable, dispute: DisputedGroup, criteria: Criteria): Steps<number[][]> {
  const parts = new Sets();
  const keptApartFrom = new Map<number, number[]>(dispute.sceneIds.map((id) => [id, []]));
  for (const [a, b] of dispute.dismissed) {
    keptApartFrom.get(a)?.push(b);
    keptApartFrom.get(b)?.push(a);
  }
  const join = (a: number, b: number): void => {
    const [partA, partB] = [parts.find(a), parts.find(b)];
    const [apartFromA = [], apartFromB = []] = [keptApartFrom.get(partA), keptApartFrom.get(partB)];
    if (partA === partB || apartFromA.some((other) => parts.find(other) === partB)) return;
    parts.join(a, b);
    keptApartFrom.set(parts.find(a), [...apartFromA, ...apartFromB]);
  };

  // One pass over the pairs for each level that occurs, since a large group has too many pairs to store and sort.
  const { rows } = dispute;
  for (let level = BYTE_COPY, next = Infinity; level < Infinity; [level, next] = [next, Infinity]) {
    for (const [at, a] of rows.entries()) {
      for (const b of rows.subarray(at + 1)) {
        const found = linkDistance(files, dispute, criteria, a, b);
        if (found === level) join(files.ownerId[a] ?? 0, files.ownerId[b] ?? 0);
        else if (found > level) next = Math.min(next, found);
      }
      yield;
    }
  }
  for (const { a, b } of dispute.givenLinks) join(files.ownerId[a] ?? 0, files.ownerId[b] ?? 0);
  for (const holders of dispute.sharedKeys) {
    for (const [at, a] of holders.entries()) {
      for (const b of holders.slice(at + 1)) join(a.sceneId, b.sceneId);
      yield;
    }
  }
  return [...groupBy(dispute.sceneIds, (id) => parts.find(id)).values()];
}
