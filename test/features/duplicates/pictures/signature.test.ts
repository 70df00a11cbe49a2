import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countBits } from '../../../../src/features/duplicates/copies/fingerprints.js';
import { TURNS, turnPlane } from '../../../../src/features/duplicates/pictures/decoding/turns.js';
import { bestTurn, hashesOf, SIDE } from '../../../../src/features/duplicates/pictures/matching/signature.js';

test('a quarter turn is clockwise, and comes after the mirroring', () => {
  const plane = { pixels: Uint8Array.of(1, 2, 3, 4, 5, 6), width: 3, height: 2 };
  expect([...turnPlane(plane, { turned: 90, mirrored: false }).pixels]).toEqual([4, 1, 5, 2, 6, 3]);
  expect([...turnPlane(plane, { turned: 90, mirrored: true }).pixels]).toEqual([6, 3, 5, 2, 4, 1]);
});

test('however a picture is turned or mirrored, it keeps a hash, and the turn that undoes it is found', () => {
  const pictures = fc.uint8Array({ minLength: SIDE * SIDE, maxLength: SIDE * SIDE });
  const property = fc.property(
    fc.noBias(pictures),
    fc.constantFrom(1, 1.5, 0.6),
    fc.constantFrom(...TURNS),
    (cells, shape, turn) => {
      const turned = turnPlane({ pixels: cells, width: SIDE, height: SIDE }, turn).pixels as Uint8Array;
      const [own, copy] = [
        { cells, shape },
        { cells: turned, shape: turn.turned % 180 === 0 ? shape : 1 / shape },
      ];
      const distances = hashesOf(own).flatMap(([a, b]) => hashesOf(copy).map(([c, d]) => countBits(a ^ c, b ^ d)));
      expect(Math.min(...distances)).toBeLessThanOrEqual(1);
      expect(bestTurn(copy, own)).toEqual({ turn, gap: 0 });
    },
  );
  fc.assert(property, { seed: 32, numRuns: 60 });
});
