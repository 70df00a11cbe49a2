import { readFileSync } from 'node:fs';
import { codecPath } from '../../common/codecs.js';
import type { Footage } from '../fixture/types.js';
import type { Row } from '../model/row.js';
import { HEIGHT, landscape, WIDTH } from './covers.js';

const USUAL_TILES = 81;
/** Half as wide as Stash's, to be drawn in a quarter of the time. */
const TILE_WIDTH = 80;
const QUICK_JPEG = { quality: 90, baseline: true, progressive: false, optimize_coding: false };

const drawn = new Map<string, Promise<Buffer>>();
let encoderReady: Promise<void> | undefined;

/** A tile has the shape of its video. */
function tileHeightOf({ width, height }: Row): number {
  return Math.round((TILE_WIDTH * Number(height)) / Number(width)) || (TILE_WIDTH * HEIGHT) / WIDTH;
}

/** Stash rounds the number of tiles up to a square. */
function sideOf({ tiles }: Row): number {
  return Math.ceil(Math.sqrt(Number(tiles ?? USUAL_TILES)));
}

function cornerOf(tile: number, side: number, tileHeight: number): [x: number, y: number] {
  return [(tile % side) * TILE_WIDTH, Math.floor(tile / side) * tileHeight];
}

async function draw(footage: Footage, duration: number, side: number, tileHeight: number): Promise<Buffer> {
  const { mirrored, turned, crop = 1, speed = 1, cuts = [] } = footage;
  const cropped = (share: number): number => share * crop + (1 - crop) / 2;
  const [width, height] = [side * TILE_WIDTH, side * tileHeight];
  const data = new Uint8ClampedArray(width * height * 4).fill(255);
  for (let tile = 0; tile < side * side; tile++) {
    const seconds = (tile * duration) / side ** 2;
    const [cutAt, { seed, light, sea, start = 0 }] = cuts.findLast(([at]) => at <= seconds) ?? [0, footage];
    const colourAt = landscape(seed, light, sea, start + (seconds - cutAt) * speed);
    const [left, top] = cornerOf(tile, side, tileHeight);
    for (let y = 0; y < tileHeight; y++) {
      for (let x = 0; x < TILE_WIDTH; x++) {
        const column = mirrored ? TILE_WIDTH - 1 - x : x;
        const [across, down] = turned
          ? [y / tileHeight, (TILE_WIDTH - 1 - column) / TILE_WIDTH]
          : [column / TILE_WIDTH, y / tileHeight];
        const colour = colourAt(Math.round(cropped(across) * WIDTH), cropped(down) * HEIGHT);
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

/** A JPEG of n tiles, of which tile i shows second i × duration / n. */
export function drawSprite(footage: Footage, video: Row): Promise<Buffer> {
  const [duration, side, tileHeight] = [Number(video.duration), sideOf(video), tileHeightOf(video)];
  const key = JSON.stringify([footage, duration, side, tileHeight]);
  const sprite = drawn.get(key) ?? draw(footage, duration, side, tileHeight);
  drawn.set(key, sprite);
  return sprite;
}

/** As in Stash, the step is rounded down to whole frames, so the cues run early. */
export function spriteCues(video: Row): string {
  const [duration, fps, tileHeight] = [Number(video.duration), Number(video.frame_rate) || 30, tileHeightOf(video)];
  const side = sideOf(video);
  const step = Math.floor((duration * fps) / side ** 2) / fps;
  const time = (tile: number): string => new Date(tile * step * 1000).toISOString().slice(11, 23);
  const cues = Array.from({ length: side * side }, (_, tile) => {
    const place = [...cornerOf(tile, side, tileHeight), TILE_WIDTH, tileHeight].join();
    return `${time(tile)} --> ${time(tile + 1)}\n${video.oshash}_sprite.jpg#xywh=${place}\n`;
  });
  return ['WEBVTT\n', ...cues].join('\n');
}
