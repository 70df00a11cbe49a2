import { expect, test } from 'vitest';
import { endToEnd } from '../../../src/features/duplicates/frames/aligning/end-to-end.js';
import { Tracker } from '../../../src/features/duplicates/frames/aligning/tracker.js';
import { frameOf } from '../../../src/features/duplicates/frames/likeness.js';

/** A film of still pictures, each of which stands for 10 s. */
function pictureAt(seconds: number) {
  const shot = Math.floor(seconds / 10) + 1;
  return frameOf(Uint8Array.from({ length: 256 }, (_, cell) => 128 + 100 * Math.sin(shot * 12.9 * (cell + 1) ** 2)));
}

const footage = (duration: number, secondOfFilm: (seconds: number) => number) => ({
  duration,
  frameRate: 25,
  read: async (from: number, seconds: number, rate: number) =>
    Array.from({ length: Math.ceil(seconds * rate) }, (_, at) => pictureAt(secondOfFilm(from + at / rate))),
});

async function lineAfter(copy: ReturnType<typeof footage>, line: { offset: number; speed: number }) {
  const tiles = { duration: 100, step: 1, frames: Array.from({ length: 100 }, (_, at) => pictureAt(at)) };
  const tracker = new Tracker(
    tiles,
    footage(100, (seconds) => seconds),
    copy,
    [],
  );
  const hits = [11, 55, 88].map((seconds) => {
    const frame = pictureAt(seconds);
    return { seconds, a: frame, b: frame, other: line.offset + seconds * line.speed, spread: 1 };
  });
  return (await endToEnd(tracker, { line, hits, first: 0, last: 99 })).line;
}

test('a slowed copy of still pictures is lined up from end to end, though a line beside that fits too', async () => {
  const slowed = footage(125, (seconds) => seconds * 0.8);
  expect(await lineAfter(slowed, { offset: 1.6, speed: 1.23 })).toEqual({ offset: 0, speed: 1.25 });
});

test('a slowed copy that begins late keeps its own line', async () => {
  const late = footage(128, (seconds) => (seconds - 3) * 0.8);
  expect(await lineAfter(late, { offset: 3, speed: 1.25 })).toEqual({ offset: 3, speed: 1.25 });
});
