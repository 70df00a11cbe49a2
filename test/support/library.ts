import { createHash } from 'node:crypto';
import { phash } from '../../src/sandbox/fixture/phash.js';
import type { LibraryFixture, SceneFixture } from '../../src/sandbox/fixture/types.js';
import { encodePng } from '../../src/sandbox/sample/png.js';

export { phash };

export interface Random {
  /** From `low` to `high`, both included. */
  int(low: number, high: number): number;
  chance(probability: number): boolean;
  pick<T>(items: readonly T[]): T;
  /** Each item with the given probability. */
  some<T>(items: readonly T[], probability?: number): T[];
}

/** The same seed gives the same choices. */
export function seeded(seed: number | string): Random {
  let state = createHash('sha256').update(String(seed)).digest().readUInt32BE() || 1;
  const next = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const int = (low: number, high: number): number => low + Math.floor(next() * (high - low + 1));
  return {
    int,
    chance: (probability) => next() < probability,
    pick: <T>(items: readonly T[]) => items[int(0, items.length - 1)] as T,
    some: (items, probability = 0.4) => items.filter(() => next() < probability),
  };
}

/** A tiny PNG as base64, different for each seed: for `cover` and `image`. */
export function picture(seed: number): string {
  return encodePng(2, 2, () => [seed & 255, (seed >> 8) & 255, 128]).toString('base64');
}

const TITLES = ['Harbour at dawn', 'Heron lake', 'Dune & "drift"', 'Fjörd 10', 'fjörd 9', '100% kelp', 'a_b', '海の森'];
const TIMES = ['2022-03-04T05:06:07Z', '2023-01-01T10:00:00Z', '2023-02-01T10:00:00Z', '2024-07-08T20:30:00Z'];
const ENDPOINTS = ['https://box.example/graphql', 'https://other.example/graphql'];

function curation(random: Random, film: number): SceneFixture {
  const { chance, int, pick, some } = random;
  const maybe = <T>(value: T): T | undefined => (chance(0.5) ? value : undefined);
  return {
    title: maybe(pick(TITLES)),
    code: maybe(`NF-${int(1, 3)}`),
    details: maybe(pick(['Boats.', 'Two lines,\nboth short.'])),
    director: maybe(pick(['Crew A', 'Crew B'])),
    date: maybe(pick(['2019', '2020-06', '2020-06-15', '2021-11-30'])),
    rating: maybe(int(1, 5) * 20),
    organized: chance(0.3),
    studio: maybe(int(1, 3)),
    resume: maybe(int(1, 900) / 2),
    played: maybe(int(1, 3000)),
    cover: maybe(picture(int(1, 3))),
    tags: some([1, 2, 3, 4, 5, 6]),
    performers: some([1, 2, 3]),
    galleries: some([1, 2], 0.2),
    groups: some([1, 2], 0.25).map((group) => [group, maybe(film) ?? null]),
    urls: some(['a', 'b', 'c'], 0.3).map((page) => `https://example.org/${film}/${page}`),
    stash_ids: some(ENDPOINTS, 0.25).map((endpoint) => [endpoint, `film-${film}`]),
    plays: some(TIMES),
    os: some(TIMES, 0.04),
    markers: some([10, 65.5, 300], 0.25).map((at) => [`At ${at}`, at, maybe(at + 15) ?? null, int(1, 3), some([4, 5])]),
  };
}

/**
 * A curated library in which about half of the films have two or three copies. `duplicates` lists their scene ids.
 * With fast-check, use `fc.integer().map(curatedLibrary)`.
 */
export function curatedLibrary(
  seed: number,
  films = 6,
): LibraryFixture & { scenes: SceneFixture[]; duplicates: string[][] } {
  const random = seeded(seed);
  const scenes: SceneFixture[] = [];
  const duplicates: string[][] = [];
  for (let film = 1; film <= films; film++) {
    const copies = film === 1 || random.chance(0.5) ? random.int(2, 3) : 1;
    const duration = random.int(300, 3600);
    for (let copy = 0; copy < copies; copy++) {
      const height = random.pick([720, 1080, 1080, 2160]);
      const file = {
        path: `${random.pick(['films', 'old films', 'downloads'])}/film ${film}-${copy}.mp4`,
        width: (height * 16) / 9,
        height,
        fps: random.pick([25, 29.97, 30]),
        codec: random.pick(['h264', 'h264', 'hevc']),
        size: random.int(10, 30) * 1e8,
        duration: duration + random.int(0, 4) / 10,
        phash: phash(`${seed} ${film}`, random.int(0, 3)),
      };
      scenes.push({ id: scenes.length + 1, ...curation(random, film), files: [file] });
    }
    if (copies > 1) duplicates.push(scenes.slice(-copies).map(({ id }) => String(id)));
  }
  return {
    scenes,
    duplicates,
    tags: [{ id: 1 }, { id: 2, parents: [1], aliases: ['second tag'] }, { id: 3, parents: [2] }],
    studios: [{ id: 1 }, { id: 2, parent: 1 }],
  };
}
