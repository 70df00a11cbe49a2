import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  chained,
  isEdited,
  isInStep,
  offsetOf,
  overlapOf,
  reversed,
  shiftedBy,
  timeInOther,
  UPRIGHT,
} from '../../../src/features/duplicates/copies/alignment.js';
import { Timeline } from '../../../src/features/duplicates/frames/timeline.js';

/** From a copy of a film of 200 s to the film. It has an advert at `at`, and lacks `cut` seconds after it. */
const copies = fc
  .record({
    at: fc.integer({ min: 20, max: 100 }),
    advert: fc.nat(30),
    cut: fc.nat(30),
    speed: fc.constantFrom(0.8, 1, 1.25),
    mirrored: fc.boolean(),
    turned: fc.constantFrom(0, 90, 180, 270),
  })
  .map(({ at, advert, cut, speed, ...orientation }) => ({
    ...orientation,
    segments: [
      { from: 0, to: at / speed, other_from: 0, other_to: at },
      { from: at / speed + advert, to: (200 - cut) / speed + advert, other_from: at + cut, other_to: 200 },
    ],
  }));

test('two copies that are lined up through their film show the same second of it', () => {
  const property = fc.property(copies, copies, fc.nat(199), (a, b, second) => {
    const [inA, inB] = [a, b].map((copy) => timeInOther(reversed(copy), second + 0.5));
    fc.pre(inA !== undefined && inB !== undefined);
    expect(timeInOther(chained(a, reversed(b)), inA)).toBeCloseTo(inB, 5);
  });
  fc.assert(property, { seed: 1 });
});

test('a picture that is turned and mirrored there and back is upright', () => {
  const property = fc.property(copies, copies, (a, b) => {
    expect(chained(chained(a, b), chained(reversed(b), reversed(a)))).toMatchObject(UPRIGHT);
  });
  fc.assert(property, { seed: 1 });
});

test('a trim is no edit, and an advert has no place in the film', () => {
  const trim = shiftedBy(12, 228, 240);
  expect([isEdited(trim), isInStep(trim, 228, 240), overlapOf(trim, 228, 240)]).toEqual([false, false, 1]);
  expect(isInStep(shiftedBy(0.4, 239.6, 240), 239.6, 240)).toBe(true);
  const segments = [
    { from: 0, to: 60, other_from: 0, other_to: 60 },
    { from: 75, to: 215, other_from: 60, other_to: 200 },
  ];
  const withAdvert = { ...UPRIGHT, segments };
  expect([30, 70, 100].map((second) => timeInOther(withAdvert, second))).toEqual([30, undefined, 85]);
  expect(isEdited(withAdvert)).toBe(true);
});

test('videos that are lined up in any order lie as they do in their film', () => {
  const cuts = fc.array(
    fc.record({ start: fc.nat(20), duration: fc.integer({ min: 100, max: 140 }), mirrored: fc.boolean() }),
    { minLength: 2 },
  );
  const property = fc.property(cuts, fc.infiniteStream(fc.nat()), (videos, picks) => {
    const timeline = new Timeline<(typeof videos)[number]>(({ duration }) => duration);
    const between = (a, b) => ({
      ...shiftedBy(a.start - b.start, a.duration, b.duration),
      mirrored: a.mirrored !== b.mirrored,
    });
    for (const [at, each] of videos.slice(1).entries()) {
      const other = videos[picks.next().value % (at + 1)];
      expect(timeline.join(each, other, between(each, other))).toBe(true);
    }
    for (const each of videos) {
      const found = timeline.between(each, videos[0]);
      expect([offsetOf(found), found.mirrored]).toEqual([
        each.start - videos[0].start,
        between(each, videos[0]).mirrored,
      ]);
    }
  });
  fc.assert(property, { seed: 1 });
});
