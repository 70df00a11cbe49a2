import { quantile } from '../statistics.js';
import { around, type Box, type Plane } from './plane.js';

/** How two planes of one size differ, block by block. */
export interface Patches {
  /** The error, in levels, that nine in ten blocks stay below. */
  error: number;
  /** The second-worst block's error over `error` plus one. Encoding spreads its errors, and a mark does not. */
  patch: number;
  /** Around the blocks that stand out most. */
  place: Box;
}

export type Block = { box: Box; error: number };

/** The root of the mean square of the difference in each block. */
export function blocksOf({ pixels: a, width, height }: Plane, { pixels: b }: Plane, side: number): Block[] {
  const [across, down] = [Math.max(Math.round(width / side), 1), Math.max(Math.round(height / side), 1)];
  const blocks: Block[] = [];
  for (let row = 0; row < down; row++) {
    const [top, bottom] = [Math.floor((row * height) / down), Math.floor(((row + 1) * height) / down)];
    for (let column = 0; column < across; column++) {
      const [left, right] = [Math.floor((column * width) / across), Math.floor(((column + 1) * width) / across)];
      let total = 0;
      for (let y = top; y < bottom; y++)
        for (let at = y * width + left; at < y * width + right; at++) total += ((a[at] ?? 0) - (b[at] ?? 0)) ** 2;
      blocks.push({
        box: { x: column / across, y: row / down, width: 1 / across, height: 1 / down },
        error: Math.sqrt(total / ((bottom - top) * (right - left))),
      });
    }
  }
  return blocks;
}

export function patchesIn(blocks: readonly Block[]): Patches {
  const errors = Float64Array.from(blocks, ({ error }) => error).sort();
  const [error, worst] = [quantile(errors, 0.9), errors.at(-2) ?? errors[0] ?? 0];
  const standing = blocks.filter((block) => block.error >= 0.6 * worst);
  return { error, patch: worst / (error + 1), place: around(standing.map(({ box }) => box)) };
}
