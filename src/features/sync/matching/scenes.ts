import type { JsonObject } from '../../../common/json.js';
import { phashHalves } from '../../../library/fingerprints/table.js';
import type { StashId, VideoFile } from '../../../library/values.js';
import { hasBalancedBits, namesDifferInPart, phashDistance } from '../../duplicates/index.js';
import type { Both, Side } from '../sides.js';
import { type Matching, matchInRounds, type Round } from './rounds.js';
import { stashIdKeys, stashIdsAllow } from './stash-ids.js';

// The limits within which the duplicate search trusts a phash. Shorter clips share one too easily.
const SHORTEST_FOR_PHASH = 150;
const MOST_BITS_APART = 4;
const SAME_LENGTH_WITHIN = 1;
/** Two encodings of one cut differ by less. */
const SAME_CUT_WITHIN = 2;

/** `name` is the last two parts of the path. */
type FilePrints = Pick<VideoFile, 'oshash' | 'md5' | 'phash' | 'duration'> & { name: string };

interface Printed {
  files: FilePrints[];
  stash_ids: StashId[];
  title: string;
}

type Packed = [
  files: [oshash: string | null, md5: string | null, phash: string | null, duration: number, name: string][],
  stashIds: [endpoint: string, stash_id: string][],
  title: string,
];

/** As one text, which takes a third of the memory that its objects would. Both libraries' are held at once. */
export function packPrints(files: readonly JsonObject[], stashIds: readonly StashId[], title: string): string {
  const nameOf = (path: string): string => path.split(/[\\/]/).slice(-2).join('/');
  return JSON.stringify([
    files.map(({ oshash, md5, phash, duration, path }) => [oshash, md5, phash, duration, nameOf(String(path))]),
    stashIds.map(({ endpoint, stash_id }) => [endpoint, stash_id]),
    title,
  ]);
}

function unpack({ prints }: { prints: string }): Printed {
  const [files, stashIds, title]: Packed = JSON.parse(prints);
  return {
    files: files.map(([oshash, md5, phash, duration, name]) => ({ oshash, md5, phash, duration, name })),
    stash_ids: stashIds.map(([endpoint, stash_id]) => ({ endpoint, stash_id })),
    title,
  };
}

function hasTellingPhash({ phash, duration }: FilePrints): boolean {
  return (
    /^[0-9a-f]+$/.test(phash ?? '') && duration >= SHORTEST_FOR_PHASH && hasBalancedBits(...phashHalves(phash ?? ''))
  );
}

function sameBytes(a: FilePrints, b: FilePrints): boolean {
  return a.md5 && b.md5 ? a.md5 === b.md5 : Boolean(a.oshash) && a.oshash === b.oshash;
}

function samePicture(a: FilePrints, b: FilePrints): boolean {
  return (
    Math.abs(a.duration - b.duration) <= SAME_LENGTH_WITHIN &&
    [a, b].every(hasTellingPhash) &&
    phashDistance(a.phash ?? '', b.phash ?? '') <= MOST_BITS_APART &&
    !namesDifferInPart(a.name, b.name)
  );
}

function shareFile(a: Printed, b: Printed, same: (a: FilePrints, b: FilePrints) => boolean): boolean {
  return a.files.some((one) => b.files.some((other) => same(one, other)));
}

function titlesDifferInPart(a: Printed, b: Printed): boolean {
  const asName = ({ title }: Printed): string => `${title.replace(/[\\/]/g, ' ')}.mp4`;
  return namesDifferInPart(asName(a), asName(b));
}

function lookAlike(local: Printed, remote: Printed): boolean {
  return shareFile(local, remote, samePicture) && stashIdsAllow(local, remote) && !titlesDifferInPart(local, remote);
}

/** Two phashes within the limit have one of these slices in common. The length keeps each key's files few. */
function sliceKeys({ phash, duration }: FilePrints, side: Side): string[] {
  const slices = MOST_BITS_APART + 1;
  const bits = Math.ceil(64 / slices);
  const reach = side === 'local' ? [0] : [-SAME_LENGTH_WITHIN, SAME_LENGTH_WITHIN];
  return reach.flatMap((seconds) =>
    Array.from({ length: slices }, (_, index) => {
      const slice = BigInt.asUintN(bits, BigInt(`0x${phash}`) >> BigInt(index * bits));
      return `${Math.floor((duration + seconds) / (10 * SAME_LENGTH_WITHIN))} ${index} ${slice}`;
    }),
  );
}

const ROUNDS: Round<Printed>[] = [
  {
    by: 'file_hash',
    keys: ({ files }) => files.flatMap(({ oshash, md5 }) => [oshash || [], md5 || []].flat()),
    fits: (local, remote) => shareFile(local, remote, sameBytes),
  },
  {
    by: 'phash',
    keys: ({ files }) => files.filter(hasTellingPhash).map(({ phash }) => String(phash)),
    fits: lookAlike,
  },
  {
    by: 'phash',
    keys: ({ files }, side) => files.filter(hasTellingPhash).flatMap((file) => sliceKeys(file, side)),
    fits: lookAlike,
  },
  {
    by: 'stash_id',
    keys: stashIdKeys,
    fits: (local, remote) =>
      !titlesDifferInPart(local, remote) && !namesDifferInPart(local.files[0]?.name ?? '', remote.files[0]?.name ?? ''),
  },
];

/** Whether the two scenes play files of different lengths, so that a time in one means nothing in the other. */
export function areDifferentCuts({ local, remote }: Both<{ prints: string }>): boolean {
  const [here, there] = [unpack(local).files[0], unpack(remote).files[0]];
  if (!here?.duration || !there?.duration || sameBytes(here, there)) return false;
  return Math.abs(here.duration - there.duration) > SAME_CUT_WITHIN;
}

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
