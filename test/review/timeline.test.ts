import { expect, test } from 'vitest';
import { timelineOf } from '../../src/review/views/timeline.js';

/** Each copy is its length and its segments with the keeper, which lasts 200 s. */
function lanesOf(...others: [number, ...number[][]][]) {
  const copies = [200, ...others.map(([duration]) => duration)].map((duration, at) => ({
    scene_id: `${at}`,
    duration,
  }));
  const pairs = others.map(([, ...segments], at) => ({
    scene_id: `${at + 1}`,
    segments: segments.map(([from, to, other_from, other_to]) => ({ from, to, other_from, other_to })),
  }));
  return timelineOf({ copies, pairs }, copies).lanes.map(({ pieces, alone }) => ({
    pieces: JSON.parse(pieces).map(({ from, to, start, end }) => `${from}-${to} at ${start}-${end}`),
    alone: alone.map(({ from, to }) => `${from}-${to}`),
  }));
}

test('the other strips make room for an advert, and a faster copy is stretched', () => {
  expect(lanesOf([215, [0, 50, 0, 50], [65, 215, 50, 200]], [160, [0, 160, 0, 200]])).toEqual([
    { pieces: ['0-50 at 0-50', '50-200 at 65-215'], alone: [] },
    { pieces: ['0-50 at 0-50', '50-65 at 50-65', '65-215 at 65-215'], alone: ['50-65'] },
    { pieces: ['0-40 at 0-50', '40-160 at 65-215'], alone: [] },
  ]);
});

test('a stretch that was cut out, and titles that only the copy has, are marked', () => {
  expect(lanesOf([180, [10, 60, 0, 50], [60, 180, 80, 200]])).toEqual([
    { pieces: ['0-200 at 10-210'], alone: ['50-80'] },
    { pieces: ['0-10 at 0-10', '10-60 at 10-60', '60-180 at 90-210'], alone: ['0-10'] },
  ]);
});

test('where each has an ending of its own, both are marked', () => {
  expect(lanesOf([190, [0, 170, 0, 170]]).map(({ alone }) => alone)).toEqual([['170-200'], ['170-190']]);
});
