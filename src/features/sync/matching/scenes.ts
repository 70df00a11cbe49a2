import type { JsonObject } from '../../../common/json.js';
import type { StashId, VideoFile } from '../../../library/values.js';
import type { Both } from '../sides.js';
import { type Matching, matchInRounds, type Round } from './rounds.js';
import { stashIdKeys, stashIdsAllow } from './stash-ids.js';

/** Shorter clips share a phash too easily. */
const SHORTEST_FOR_PHASH = 150;
const SAME_LENGTH_WITHIN = 1;

type FilePrints = Pick<VideoFile, 'oshash' | 'md5' | 'phash' | 'duration'>;

interface Printed {
  files: FilePrints[];
  stash_ids: StashId[];
}

type Packed = [
  files: [oshash: string | null, md5: string | null, phash: string | null, duration: number][],
  stashIds: [endpoint: string, stash_id: string][],
];

/** As one text, which takes a third of the memory that its objects would. Both libraries' are held at once. */
export function packPrints(files: readonly JsonObject[], stashIds: readonly StashId[]): string {
  return JSON.stringify([
    files.map(({ oshash, md5, phash, duration }) => [oshash, md5, phash, duration]),
    stashIds.map(({ endpoint, stash_id }) => [endpoint, stash_id]),
  ]);
}

function unpack({ prints }: { prints: string }): Printed {
  const [files, stashIds]: Packed = JSON.parse(prints);
  return {
    files: files.map(([oshash, md5, phash, duration]) => ({ oshash, md5, phash, duration })),
    stash_ids: stashIds.map(([endpoint, stash_id]) => ({ endpoint, stash_id })),
  };
}

/** A sound phash has about half of its 64 bits set; plain black or white video has a few. */
function hasSoundPhash({ phash, duration }: FilePrints): boolean {
  if (!phash || !/^[0-9a-f]+$/.test(phash) || duration < SHORTEST_FOR_PHASH) return false;
  return Math.abs(BigInt(`0x${phash}`).toString(2).replaceAll('0', '').length - 32) <= 16;
}

function sameBytes(a: FilePrints, b: FilePrints): boolean {
  return a.md5 && b.md5 ? a.md5 === b.md5 : Boolean(a.oshash) && a.oshash === b.oshash;
}

function samePicture(a: FilePrints, b: FilePrints): boolean {
  return hasSoundPhash(a) && a.phash === b.phash && Math.abs(a.duration - b.duration) <= SAME_LENGTH_WITHIN;
}

function shareFile(a: Printed, b: Printed, same: (a: FilePrints, b: FilePrints) => boolean): boolean {
  return a.files.some((one) => b.files.some((other) => same(one, other)));
}

const ROUNDS: Round<Printed>[] = [
  {
    by: 'file_hash',
    keys: ({ files }) => files.flatMap(({ oshash, md5 }) => [oshash || [], md5 || []].flat()),
    fits: (local, remote) => shareFile(local, remote, sameBytes),
  },
  {
    by: 'phash',
    keys: ({ files }) => files.filter(hasSoundPhash).map(({ phash }) => String(phash)),
    fits: (local, remote) => shareFile(local, remote, samePicture) && stashIdsAllow(local, remote),
  },
  { by: 'stash_id', keys: stashIdKeys },
];

/** By fingerprint, then by stash id; never by id or path. */
export function matchScenes<Scene extends { prints: string }>(scenes: Both<Scene[]>): Promise<Matching<Scene>> {
  const rounds = ROUNDS.map(
    ({ by, keys, fits }): Round<Scene> => ({
      by,
      keys: (scene, side) => keys(unpack(scene), side),
      fits: (local, remote) => fits?.(unpack(local), unpack(remote)) ?? true,
    }),
  );
  return matchInRounds(scenes, rounds, false);
}
