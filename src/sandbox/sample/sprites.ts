import { readFileSync } from 'node:fs';
import { codecPath } from '../../common/codecs.js';
import type { Footage } from '../fixture/types.js';
import { HEIGHT, landscape, WIDTH } from './covers.js';

const SIDE = 9;
/** Half as wide as Stash's, to be drawn in a quarter of the time. */
const TILE = { width: 80, height: 45 };
const QUICK_JPEG = { quality: 90, baseline: true, progressive: false, optimize_coding: false };

const drawn = new Map<string, Promise<Buffer>>();
let encoderReady: Promise<void> | undefined;

function cornerOf(tile: number): [x: number, y: number] {
  return [(tile % SIDE) * TILE.width, Math.floor(tile / SIDE) * TILE.height];
}

async function draw({ seed, light, sea, start = 0, mirrored }: Footage, duration: number): Promise<Buffer> {
  const [width, height] = [SIDE * TILE.width, SIDE * TILE.height];
  const data = new Uint8ClampedArray(width * height * 4).fill(255);
  for (let tile = 0; tile < SIDE * SIDE; tile++) {
    const colourAt = landscape(seed, light, sea, start + (tile * duration) / SIDE ** 2);
    const [left, top] = cornerOf(tile);
    for (let y = 0; y < TILE.height; y++) {
      for (let x = 0; x < TILE.width; x++) {
        const column = mirrored ? TILE.width - 1 - x : x;
        const colour = colourAt((column * WIDTH) / TILE.width, (y * HEIGHT) / TILE.height);
        const at = ((top + y) * width + left + x) * 4;
        for (let channel = 0; channel < 3; channel++) data[at + channel] = colour[channel] ?? 0;
      }
    }
  }
  const { default: encode, init } = await import('@jsquash/jpeg/encode.js');
  encoderReady ??= init({ wasmBinary: new Uint8Array(readFileSync(codecPath('jpegEncoder'))).buffer });
  await encoderReady;
  return Buffer.from(await encode({ data, width, height }, QUICK_JPEG));
}

/** A JPEG of 9×9 tiles, of which tile i shows second i × duration / 81. */
export function drawSprite(footage: Footage, duration: number): Promise<Buffer> {
  const key = JSON.stringify([footage, duration]);
  const sprite = drawn.get(key) ?? draw(footage, duration);
  drawn.set(key, sprite);
  return sprite;
}

/** As in Stash, the step is rounded down to whole frames, so the cues run early. */
export function spriteCues(oshash: string, duration: number, frameRate: number): string {
  const fps = frameRate || 30;
  const step = Math.floor((duration * fps) / SIDE ** 2) / fps;
  const time = (tile: number): string => new Date(tile * step * 1000).toISOString().slice(11, 23);
  const cues = Array.from({ length: SIDE * SIDE }, (_, tile) => {
    const place = [...cornerOf(tile), TILE.width, TILE.height].join();
    return `${time(tile)} --> ${time(tile + 1)}\n${oshash}_sprite.jpg#xywh=${place}\n`;
  });
  return ['WEBVTT\n', ...cues].join('\n');
}
