import { readFileSync } from 'node:fs';
import { codecPath } from '../../common/codecs.js';
import type { Footage } from '../fixture/types.js';
import type { Row } from '../model/row.js';
import { HEIGHT, landscape, WIDTH } from './covers.js';

const SIDE = 9;
/** Half as wide as Stash's, to be drawn in a quarter of the time. */
const TILE_WIDTH = 80;
const QUICK_JPEG = { quality: 90, baseline: true, progressive: false, optimize_coding: false };

const drawn = new Map<string, Promise<Buffer>>();
let encoderReady: Promise<void> | undefined;

/** A tile has the shape of its video. */
function tileHeightOf({ width, height }: Row): number {
  return Math.round((TILE_WIDTH * Number(height)) / Number(width)) || (TILE_WIDTH * HEIGHT) / WIDTH;
}

function cornerOf(tile: number, tileHeight: number): [x: number, y: number] {
  return [(tile % SIDE) * TILE_WIDTH, Math.floor(tile / SIDE) * tileHeight];
}

async function draw(footage: Footage, duration: number, tileHeight: number): Promise<Buffer> {
  const { seed, light, sea, start = 0, mirrored } = footage;
  const [width, height] = [SIDE * TILE_WIDTH, SIDE * tileHeight];
  const data = new Uint8ClampedArray(width * height * 4).fill(255);
  for (let tile = 0; tile < SIDE * SIDE; tile++) {
    const colourAt = landscape(seed, light, sea, start + (tile * duration) / SIDE ** 2);
    const [left, top] = cornerOf(tile, tileHeight);
    for (let y = 0; y < tileHeight; y++) {
      for (let x = 0; x < TILE_WIDTH; x++) {
        const column = mirrored ? TILE_WIDTH - 1 - x : x;
        const colour = colourAt((column * WIDTH) / TILE_WIDTH, (y * HEIGHT) / tileHeight);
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
export function drawSprite(footage: Footage, video: Row): Promise<Buffer> {
  const [duration, tileHeight] = [Number(video.duration), tileHeightOf(video)];
  const key = JSON.stringify([footage, duration, tileHeight]);
  const sprite = drawn.get(key) ?? draw(footage, duration, tileHeight);
  drawn.set(key, sprite);
  return sprite;
}

/** As in Stash, the step is rounded down to whole frames, so the cues run early. */
export function spriteCues(video: Row): string {
  const [duration, fps, tileHeight] = [Number(video.duration), Number(video.frame_rate) || 30, tileHeightOf(video)];
  const step = Math.floor((duration * fps) / SIDE ** 2) / fps;
  const time = (tile: number): string => new Date(tile * step * 1000).toISOString().slice(11, 23);
  const cues = Array.from({ length: SIDE * SIDE }, (_, tile) => {
    const place = [...cornerOf(tile, tileHeight), TILE_WIDTH, tileHeight].join();
    return `${time(tile)} --> ${time(tile + 1)}\n${video.oshash}_sprite.jpg#xywh=${place}\n`;
  });
  return ['WEBVTT\n', ...cues].join('\n');
}
