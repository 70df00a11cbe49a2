import { expect, test } from 'vitest';
import { detailDifference } from '../../../../src/features/duplicates/comparison/findings/detail.js';
import type { PictureSummary } from '../../../../src/features/duplicates/comparison/measurements.js';

// The figures were measured on real footage. The second file has twice the bytes.
const verdictOn = (figures: object) =>
  detailDifference(
    { resolution: 1, outlines: 1, fuller: 1, grid: [1.056, 1.061], ...figures } as PictureSummary,
    [1, 2],
  );

test('the bands of a copy with 32 levels do not pass for detail', () => {
  expect(verdictOn({ detail: 1.011, finest: 1.05, grain: 1.162, error: 2.47 })).toMatchObject([{ kind: 'unclear' }]);
});

test('a source still beats an encode of half its bytes', () => {
  expect(verdictOn({ detail: 1.027, finest: 1.048, grain: 1.049, error: 3 })).toMatchObject([
    { kind: 'barely_softer', side: 0 },
  ]);
});
