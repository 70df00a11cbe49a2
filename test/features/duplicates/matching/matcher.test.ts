import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  areByteCopies,
  isDegeneratePhash,
  phashDistance,
} from '../../../../src/features/duplicates/copies/fingerprints.js';
import { chunkValue, masksOf, planChunks } from '../../../../src/features/duplicates/matching/chunks.js';
import { matchFingerprints } from '../../../../src/features/duplicates/matching/match.js';
import { tableOf } from '../../../../src/library/fingerprints/graphql.js';
import { phashHalves } from '../../../../src/library/fingerprints/table.js';
import { phash } from '../../../../src/sandbox/fixture/phash.js';

const SEED = { seed: 7, numRuns: 300 };
const idle = { signal: new AbortController().signal, progress() {} };

const bitsOf = (hash: bigint) => hash.toString(2).replaceAll('0', '').length;
const flip = (hex: string, bits: number[]) =>
  bits.reduce((hash, bit) => hash ^ (1n << BigInt(bit)), BigInt(`0x${hex}`)).toString(16);

/** Numbers the scenes and their files from 1. */
function numbered(scenes) {
  let id = 0;
  return scenes.flatMap((files, at) => files.map((file) => ({ size: 1, ...file, id: ++id, scene: at + 1 })));
}

function match(files, criteria, dismissed = [], work = idle) {
  const scenes = new Map();
  for (const file of files) {
    const fingerprints = ['phash', 'oshash', 'md5'].flatMap((type) => (file[type] ? { type, value: file[type] } : []));
    scenes.set(file.scene, [...(scenes.get(file.scene) ?? []), { ...file, fingerprints }]);
  }
  const table = tableOf([...scenes].map(([id, own]) => ({ id, files: own })));
  return matchFingerprints({ files: table, keys: [] }, { match: ['phash', 'oshash'], ...criteria }, dismissed, work);
}

/** The rules, for each pair of files in turn. */
function bruteLinks(files, { distance, duration_diff, match: kinds = ['phash', 'oshash'] }) {
  const hashes = files.map((file) => {
    const hash = file.phash && BigInt(`0x${file.phash}`);
    return hash && bitsOf(hash) >= 16 && bitsOf(hash) <= 48 ? hash : undefined;
  });
  const links = [];
  for (const [i, a] of files.entries()) {
    for (let j = i + 1; j < files.length; j++) {
      const b = files[j];
      const copies = a.oshash && a.oshash === b.oshash && !(a.md5 && b.md5 && a.md5 !== b.md5);
      const fits =
        duration_diff < 0 || !a.duration || !b.duration || Math.abs(a.duration - b.duration) <= duration_diff;
      const near = fits && hashes[i] && hashes[j] && bitsOf(hashes[i] ^ hashes[j]) <= distance;
      if (near && kinds.includes('phash')) links.push({ a, b, by: 'phash' });
      if (copies && kinds.includes('oshash')) links.push({ a, b, by: 'oshash' });
    }
  }
  return links;
}

function bruteGroups(links) {
  let groups = [];
  for (const link of links) {
    const touches = (group) =>
      group.some(({ a, b }) => [a.scene, b.scene].some((id) => id === link.a.scene || id === link.b.scene));
    groups = [...groups.filter((group) => !touches(group)), [link, ...groups.filter(touches).flat()]];
  }
  const ids = (group, key) =>
    [...new Set(group.flatMap(({ a, b }) => [a[key], b[key]]))].sort((a, b) => a - b).map(String);
  return comparable(
    groups.map((group) => ({
      scene_ids: ids(group, 'scene'),
      file_ids: ids(group, 'id'),
      matched_by: ['phash', 'oshash'].filter((kind) => group.some(({ by }) => by === kind)),
    })),
  );
}

function comparable(groups) {
  return groups
    .map(({ scene_ids, file_ids, matched_by }) => ({ scene_ids, file_ids, matched_by }))
    .sort((a, b) => a.scene_ids[0] - b.scene_ids[0]);
}

const someBits = (most: number) => fc.array(fc.integer({ min: 0, max: 63 }), { maxLength: most });
const nearHash = fc.tuple(fc.nat(3), someBits(5)).map(([film, bits]) => flip(phash(film), bits));
const file = fc.record({
  phash: fc.oneof({ weight: 6, arbitrary: nearHash }, fc.constantFrom(undefined, '8080808080808080')),
  // Too few lengths apart for a hash to count as degenerate.
  duration: fc.constantFrom(0, 99.1, 100, 100.1, 100.5, 101, 101.1, 102, 103.01, 20_000, 20_000.5),
  oshash: fc.option(fc.nat(15).map(String), { nil: undefined }),
  md5: fc.constantFrom(undefined, 'x', 'y'),
});
const library = fc.array(fc.array(file, { minLength: 1, maxLength: 2 }), { maxLength: 25, size: 'max' }).map(numbered);
const criteria = fc.record({
  distance: fc.nat(10),
  duration_diff: fc.constantFrom(-1, 0, 0.5, 1, 5),
  match: fc.subarray(['phash', 'oshash'], { minLength: 1 }),
});

describe('the matcher', () => {
  it('gives the groups of brute force', () =>
    fc.assert(
      fc.asyncProperty(library, criteria, async (files, wanted) => {
        expect(comparable((await match(files, wanted)).groups)).toEqual(bruteGroups(bruteLinks(files, wanted)));
      }),
      SEED,
    ));

  it.each([1, 4, 8, 12])(
    'gives them at distance %i on a library large enough to be indexed',
    { tags: ['slow'] },
    async (distance) => {
      const changes = fc.sample(someBits(distance + 3), { seed: distance, numRuns: 900 });
      const files = numbered(
        changes.map((bits, at) => [{ phash: flip(phash(at % 450), bits), duration: 600 + (at % 4) / 2 }]),
      );
      for (const duration_diff of [-1, 0.5]) {
        const expected = bruteGroups(bruteLinks(files, { distance, duration_diff }));
        expect(comparable((await match(files, { distance, duration_diff })).groups)).toEqual(expected);
        if (duration_diff < 0) expect(expected.length).toBeGreaterThan(20);
      }
    },
  );

  it('cuts hashes so that a near pair meets in some chunk, for any size of library', () =>
    fc.assert(
      fc.property(fc.integer({ min: 2, max: 2_000_000 }), fc.nat(), someBits(16), (count, film, bits) => {
        const [a, b] = [phashHalves(phash(film)), phashHalves(flip(phash(film), bits))];
        return planChunks(count, bits.length).chunks.some((chunk) =>
          [...masksOf(chunk.width, chunk.radius)].includes(chunkValue(...a, chunk) ^ chunkValue(...b, chunk)),
        );
      }),
      SEED,
    ));

  it('never joins a dismissed pair, and leaves out no link that it could keep', { tags: ['slow'] }, () =>
    fc.assert(
      fc.asyncProperty(
        library,
        criteria,
        fc.array(fc.uniqueArray(fc.integer({ min: 1, max: 12 }), { minLength: 2, maxLength: 2 })),
        async (files, wanted, dismissed) => {
          const groups = (await match(files, wanted, dismissed)).groups.map(({ scene_ids }) => scene_ids.map(Number));
          const holdsPair = (ids) => dismissed.some((pair) => pair.every((id) => ids.includes(id)));
          const groupOf = (id) => groups.find((ids) => ids.includes(id)) ?? [id];
          expect(groups.filter(holdsPair)).toEqual([]);
          expect(new Set(groups.flat()).size).toBe(groups.flat().length);
          for (const { a, b } of bruteLinks(files, wanted)) {
            const [first, second] = [groupOf(a.scene), groupOf(b.scene)];
            expect(first === second || holdsPair([...first, ...second])).toBe(true);
          }
        },
      ),
      SEED,
    ),
  );

  it('makes one group of 5,000 files with one hash and one length', { tags: ['slow'] }, async () => {
    const files = numbered(Array.from({ length: 5000 }, () => [{ phash: phash(1), oshash: 'same', duration: 600 }]));
    const { groups } = await match(files, { distance: 8, duration_diff: 1 });
    expect(groups.map((group) => [group.scene_ids.length, group.reclaimable_bytes])).toEqual([[5000, 4999]]);
  });

  it('lets other work run, and stops when that cancels it', { tags: ['slow'] }, async () => {
    const files = numbered(Array.from({ length: 20_000 }, (_, at) => [{ phash: phash(at), duration: 600 }]));
    const control = new AbortController();
    const progress = (done) => done > 0 && setImmediate(() => control.abort());
    const search = match(files, { distance: 16, duration_diff: 1 }, [], { signal: control.signal, progress });
    await expect(search).rejects.toMatchObject({ name: 'AbortError' });
  });
});

describe('two files', () => {
  it('are as many bits apart as their unpadded phashes', () =>
    fc.assert(
      fc.property(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 2n ** 64n - 1n), (a, b) => {
        expect(phashDistance(a.toString(16), b.toString(16))).toBe(bitsOf(a ^ b));
      }),
      SEED,
    ));

  it('are byte copies unless a checksum is missing or differs', () => {
    expect(areByteCopies({ oshash: 'a', md5: 'x' }, { oshash: 'a', md5: null })).toBe(true);
    expect(areByteCopies({ oshash: 'a', md5: 'x' }, { oshash: 'a', md5: 'y' })).toBe(false);
    expect(areByteCopies({ oshash: null }, { oshash: null })).toBe(false);
  });

  it('say nothing by the phash of a plain colour', () => {
    const hashes = ['8080808080808080', '8000000000000000', '0', 'ffffffffffffffff', phash(1)];
    expect(hashes.map(isDegeneratePhash)).toEqual([true, true, true, true, false]);
  });
});
