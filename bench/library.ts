import { createHash } from 'node:crypto';
import { phash } from '../src/sandbox/fixture/phash.js';
import type { FileFixture, SceneFixture } from '../src/sandbox/fixture/types.js';

export const SCENES_PER_GROUP = 50;

const SUBJECTS = ['Aurora', 'Kelp', 'Dunes', 'Glacier', 'Otters', 'Cranes', 'Lava', 'Mangroves', 'Monsoon', 'Tundra'];
const PLACES = ['Fjord', 'Delta', 'Canyon', 'Reef', 'Steppe', 'Lagoon', 'Ridge', 'Marsh', 'Plateau', 'Sound'];

/** An MP4 file as far as its boxes go, with no zeros in it. */
export function mp4File(size: number, indexBytes = 8192): Buffer {
  const bytes = Buffer.alloc(size, 'video');
  const boxes = { ftyp: 32, moov: indexBytes, mdat: size - 32 - indexBytes };
  let at = 0;
  for (const [type, length] of Object.entries(boxes)) {
    bytes.writeUInt32BE(length, at);
    bytes.write(type, at + 4);
    at += length;
  }
  return bytes;
}

/** What a library gains from use: most scenes are identified, some are played, and a few have markers. */
function signsOfUse(at: number): SceneFixture {
  return {
    stash_ids: at % 5 < 3 ? [['https://box.example/graphql', `film-${at}`]] : [],
    plays: at % 5 === 1 ? ['2024-03-04T20:00:00Z', '2024-07-08T21:30:00Z'] : [],
    markers: at % 10 === 2 ? [30, 120].map((second) => ['Highlight', second, null, 100 + (at % 300)]) : [],
  };
}

/** Whole numbers below a limit, the same on every run. */
export function seededRandom(seed: number): (below: number) => number {
  let state = seed;
  return (below): number => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return Math.floor((((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32) * below);
  };
}

/**
 * Curated scenes of 5 to 60 minutes with one file each. One in fifty has a smaller copy in the library's second half,
 * 0 to 8 bits away. Only the files of those pairs are on the disk, and they are small.
 */
export function seededLibrary(count: number): SceneFixture[] {
  const random = seededRandom(count);
  const some = (most: number, among: number): number[] => [
    ...new Set(Array.from({ length: random(most + 1) }, () => 100 + random(among))),
  ];
  const scenes = Array.from({ length: count }, (_, at): SceneFixture => {
    const title = `${SUBJECTS[random(SUBJECTS.length)]} of the ${PLACES[random(PLACES.length)]} ${at + 1}`;
    const file: FileFixture = {
      path: `films/${String(at % 200).padStart(3, '0')}/${title}.mp4`,
      size: 1_000_000_000 + random(2_000_000_000),
      duration: (30_000 + random(330_000)) / 100,
      oshash: createHash('md5').update(title).digest('hex').slice(0, 16),
      phash: phash(at),
      missing: true,
    };
    return {
      title,
      date: `${2005 + random(20)}-0${1 + random(9)}-1${random(10)}`,
      rating: 20 * (1 + random(5)),
      studio: 100 + random(50),
      tags: some(6, 300),
      performers: some(2, 500),
      files: [file],
      // A pair with two stash ids would be held for review.
      ...(at % (SCENES_PER_GROUP / 2) > 0 && signsOfUse(at)),
    };
  });

  const fileOf = (at: number): Partial<FileFixture> => scenes[at]?.files?.[0] ?? {};
  const [larger, smaller] = [mp4File(96_000), mp4File(48_000)];
  for (let group = 0; group < count / SCENES_PER_GROUP; group++) {
    const at = (group * SCENES_PER_GROUP) / 2;
    const original = Object.assign(fileOf(at), { missing: false, bytes: larger, size: larger.length });
    Object.assign(fileOf(at + count / 2), {
      missing: false,
      phash: phash(at, group % 9),
      duration: (Math.round(Number(original.duration) * 100) + random(80)) / 100,
      bytes: smaller,
      size: smaller.length,
      width: 1280,
      height: 720,
    });
  }
  return scenes;
}
