import { compareIds, groupBy } from '../../../common/lists.js';
import type { Work } from '../../../common/work.js';
import {
  type FileTable,
  type Fingerprints,
  phashAt,
  rowsOfOwner,
  type SceneKey,
} from '../../../library/fingerprints/table.js';
import { buildGroups } from './groups.js';
import { findSharedKeys } from './keys.js';
import { linkByOshash } from './oshash.js';
import { linkByPhash, type Phashes, sortPhashes } from './phash.js';
import { splitGroup } from './split.js';
import { inSlices, type Steps } from './steps.js';
import type { Criteria, DuplicateGroup, FileLink, ScenePair } from './types.js';

export interface Matches {
  /** Largest saving first. */
  groups: DuplicateGroup[];
  /** The rows whose phash links nothing. */
  degenerate: Int32Array;
  /** URLs that link nothing, each with the scenes that have it. */
  commonUrls: SceneKey[][];
  /** The dismissed pairs that would otherwise be in one group. */
  keptApart: number;
}

/** Some rows of the table, and what may link them. */
interface Part {
  rows: Int32Array;
  phashes: Phashes;
  sharedKeys: SceneKey[][];
  givenLinks: readonly FileLink[];
}

/** With the links that a look at the frames or the pictures has found. */
type Linkable = Fingerprints & { givenLinks?: readonly FileLink[] };

const COMPARING = 'Comparing fingerprints';
const NO_ROWS = new Int32Array();

function allRows({ length }: FileTable): Int32Array {
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[row] = row;
  return rows;
}

function* groupsIn(
  files: FileTable,
  { rows, phashes, sharedKeys, givenLinks }: Part,
  criteria: Criteria,
): Steps<DuplicateGroup[]> {
  const byOshash = criteria.match.includes('oshash') ? yield* linkByOshash(files, rows) : [];
  const byPhash = yield* linkByPhash(files, phashes, criteria);
  return yield* buildGroups(files, [...byOshash, ...byPhash, ...givenLinks], sharedKeys);
}

/** What is left of a group when its dismissed pairs are kept apart. `isTelling` was settled on the whole library. */
function* withoutDismissed(
  files: FileTable,
  dispute: { sceneIds: number[]; dismissed: ScenePair[]; sharedKeys: SceneKey[][]; givenLinks: FileLink[] },
  isTelling: (row: number) => boolean,
  criteria: Criteria,
): Steps<DuplicateGroup[]> {
  const rowsOf = (ids: number[]): Int32Array => Int32Array.from(ids.flatMap((id) => rowsOfOwner(files, id)));
  const all = rowsOf(dispute.sceneIds);
  const groups: DuplicateGroup[][] = [];
  for (const ids of yield* splitGroup(
    files,
    { ...dispute, rows: all, telling: new Set(all.filter(isTelling)) },
    criteria,
  )) {
    const [rows, inPart] = [rowsOf(ids), new Set(ids)];
    const sharedKeys = dispute.sharedKeys
      .map((holders) => holders.filter(({ sceneId }) => inPart.has(sceneId)))
      .filter((holders) => holders.length > 1);
    const phashes = yield* sortPhashes(files, rows.filter(isTelling));
    const givenLinks = dispute.givenLinks.filter(({ a, b }) => rows.includes(a) && rows.includes(b));
    groups.push(yield* groupsIn(files, { rows, phashes, sharedKeys, givenLinks }, criteria));
  }
  return groups.flat();
}

function* match(
  { files, keys, givenLinks = [] }: Linkable,
  criteria: Criteria,
  dismissed: readonly ScenePair[],
): Steps<Matches> {
  const rows = allRows(files);
  const byPhash = criteria.match.includes('phash');
  const phashes = yield* sortPhashes(files, byPhash ? rows : NO_ROWS);
  const { linking, tooCommon } = yield* findSharedKeys(keys.filter(({ kind }) => criteria.match.includes(kind)));
  const found = yield* groupsIn(files, { rows, phashes, sharedKeys: linking, givenLinks }, criteria);

  const groupOf = new Map<number | undefined, DuplicateGroup>();
  for (const group of dismissed.length > 0 ? found : [])
    for (const id of group.scene_ids) groupOf.set(Number(id), group);
  const joined = dismissed.filter(([a, b]) => groupOf.has(a) && groupOf.get(a) === groupOf.get(b));
  const disputed = groupBy(joined, ([a]) => groupOf.get(a));
  const keysOf = groupBy(linking, ([first]) => groupOf.get(first?.sceneId));
  const linksOf = groupBy(givenLinks, ({ a }) => groupOf.get(files.ownerId[a]));
  const degenerate = new Set(disputed.size > 0 ? phashes.degenerate : []);
  const isTelling = (row: number): boolean => byPhash && files.hasPhash[row] === 1 && !degenerate.has(row);
  const groups = found.filter((group) => !disputed.has(group));
  for (const [group, pairs] of disputed) {
    const dispute = {
      sceneIds: group?.scene_ids.map(Number) ?? [],
      dismissed: pairs,
      sharedKeys: keysOf.get(group) ?? [],
      givenLinks: linksOf.get(group) ?? [],
    };
    groups.push(...(yield* withoutDismissed(files, dispute, isTelling, criteria)));
  }

  groups.sort(
    (a, b) => b.reclaimable_bytes - a.reclaimable_bytes || compareIds(a.scene_ids[0] ?? '', b.scene_ids[0] ?? ''),
  );
  return { groups, degenerate: phashes.degenerate, commonUrls: tooCommon, keptApart: joined.length };
}

export function matchFingerprints(
  fingerprints: Linkable,
  criteria: Criteria,
  dismissed: readonly ScenePair[],
  work: Work,
): Promise<Matches> {
  return inSlices(match(fingerprints, criteria, dismissed), work, COMPARING);
}

export async function findDegeneratePhashes(files: FileTable, work: Work): Promise<Set<string>> {
  const { degenerate } = await inSlices(sortPhashes(files, allRows(files)), work, COMPARING);
  return new Set(Array.from(degenerate, (row) => phashAt(files, row) ?? ''));
}
