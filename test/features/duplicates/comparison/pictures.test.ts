import { describe, expect, test } from 'vitest';
import { fitFraming } from '../../../../src/features/duplicates/comparison/picture/framing.js';
import { measurePictures } from '../../../../src/features/duplicates/comparison/picture/measure.js';
import { resample, SHARP, WHOLE } from '../../../../src/features/duplicates/comparison/picture/plane.js';

const SIZE = { width: 256, height: 192 };
const flat = (level) => ({ pixels: new Uint8Array(4).fill(level), width: 2, height: 2 });
const pictureOf = (luma, cb = 140) => ({ luma, cb: flat(cb), cr: flat(128) });
const mapped = (plane, change) => ({
  ...plane,
  pixels: plane.pixels.map((level, at) => change(level, at % plane.width, Math.floor(at / plane.width))),
});

/** Noise at several scales, as in a photograph. */
function landscape(seed) {
  let state = seed;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647 - 0.5;
  };
  const layers = [8, 20, 50, 110, 256].map((width) =>
    resample({ pixels: Float32Array.from({ length: width * width }, random), width, height: width }, SIZE),
  );
  const level = (at) => layers.reduce((total, { pixels }, layer) => total + (90 / (layer + 1)) * pixels[at], 110);
  return { ...SIZE, pixels: layers[0].pixels.map((_, at) => level(at)) };
}

const original = landscape(7);
const beside = (luma, cb?) => measurePictures(pictureOf(original), pictureOf(luma, cb)).measures;

describe('two pictures', () => {
  test('that differ only in their levels have the same detail and no patch', () => {
    const measures = beside(mapped(original, (level) => 255 * (level / 255) ** 0.8));
    expect(measures.levels).toBeGreaterThan(10);
    expect(measures.detail).toBeCloseTo(1, 1);
    expect(measures.psnr).toBeGreaterThan(45);
    expect(measures.patch).toBeLessThan(2);
  });

  test('an upscale has less detail', () => {
    const measures = beside(resample(resample(original, { width: 100, height: 75 }, WHOLE, SHARP), SIZE, WHOLE, SHARP));
    expect(measures.finest).toBeLessThan(0.2);
    expect(measures.outlines).toBeCloseTo(1, 1);
  });

  test('a logo is a patch, and its place is told', () => {
    const { patch, place } = beside(mapped(original, (level, x, y) => (x > 208 && x < 240 && y < 16 ? 235 : level)));
    expect(patch).toBeGreaterThan(20);
    expect(place).toMatchObject({ x: 208 / 256, y: 0, width: 32 / 256 });
  });

  test.each([0.99, 0.85])('a crop to %s is found', (share) => {
    const box = { x: (1 - share) / 2, y: (1 - share) / 2, width: share, height: share };
    const cropped = resample(original, SIZE, box, SHARP);
    expect(fitFraming(original, cropped).width).toBeCloseTo(1 / share, 2);
    const { outside, psnr } = beside(cropped);
    expect(outside[0]).toBeCloseTo(1 - share ** 2, 1);
    expect(psnr).toBeGreaterThan(35);
  });

  test('blocks, colour and another subject each show', () => {
    const stepped = mapped(original, (level, x, y) => level + (((x >> 3) + (y >> 3)) % 2) * 9);
    const { grid, colour } = beside(stepped, 128);
    expect(grid[1] / grid[0]).toBeGreaterThan(1.2);
    expect(colour).toBeCloseTo(6);
    expect(beside(landscape(123_456)).psnr).toBeLessThan(25);
  });
});
