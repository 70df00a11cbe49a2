import { expect, test } from 'vitest';
import { choosePlaces } from '../../../../src/features/duplicates/comparison/sweep/places.js';
import { Timeline } from '../../../../src/features/duplicates/comparison/sweep/timeline.js';

const FPS = 30;

/** Ten minutes in 1080p with a key frame every 10 s. Its shots differ in their bytes, and each encoder scatters them. */
function film(seed: number, change = (bytes: number, _frame: number) => bytes) {
  const packets = Array.from({ length: 600 * FPS }, (_, frame) => {
    const isKey = frame % (10 * FPS) === 0;
    const bytes =
      (isKey ? 90_000 : 8000) * (2 + Math.sin(Math.floor(frame / 170))) * (1 + Math.sin(seed * frame ** 2) / 4);
    return { seconds: frame / FPS, bytes: change(bytes / seed, frame), checksum: seed * 1e6 + frame, isKey };
  });
  const survey = { packets, keyFrames: [], sounds: [], cues: [], hasErrors: false };
  return new Timeline({ video: { width: 1920, height: 1080 } } as never, survey);
}

const placesBeside = (copy: Timeline) =>
  choosePlaces({ files: [film(1), copy], toOther: (seconds) => seconds }).map(({ spans }) => spans[0]);

test.each<[string, number, (bytes: number, frame: number) => number]>([
  ['a freeze of two seconds', 217, (bytes, frame) => (Math.abs(frame - 217 * FPS) < FPS ? 60 : bytes)],
  ['one foreign frame', 338.5, (bytes, frame) => (frame === 338.5 * FPS + 1 ? 10 * bytes : bytes)],
])('in large files, %s is looked at, however far it lies from a key frame', (_, seconds, change) => {
  const isThere = ({ from, to }) => from < seconds && seconds < to;
  expect(placesBeside(film(2, change)).some(isThere)).toBe(true);
  expect(placesBeside(film(2)).some(isThere)).toBe(false);
});
