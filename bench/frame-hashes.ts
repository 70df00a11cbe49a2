// Perceptual hashes as uneven as a library's, made the way Stash makes them: from a 5 × 5 montage of a film's frames.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { seededRandom } from './library.js';

const VIDEO = /\.(mp4|mkv|avi|mpg|mov|webm)$/i;
const [WIDTH, HEIGHT] = [48, 27];
const [TILES, TILE] = [5, 12];
const SIDE = TILES * TILE;
const FREQUENCIES = 8;
const MOST_SHOTS = 8;

type Random = ReturnType<typeof seededRandom>;

/** The grey value at a point of a frame. All three numbers run from 0 to 1. */
type Shot = (time: number, x: number, y: number) => number;

const COSINES = Array.from({ length: FREQUENCIES }, (_, frequency) =>
  Float64Array.from({ length: SIDE }, (_, at) => Math.cos((Math.PI * frequency * (at + 0.5)) / SIDE)),
);

/** Each video's first five minutes, as small grey frames. */
function readClips(folder: string): Buffer[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => VIDEO.test(name));
  const clips = names.sort().map((name) => {
    const output = `-t 300 -vf fps=5,scale=${WIDTH}:${HEIGHT} -pix_fmt gray -f rawvideo -`.split(' ');
    return spawnSync('ffmpeg', ['-v', 'fatal', '-i', join(folder, name), ...output], { maxBuffer: 2 ** 28 }).stdout;
  });
  const usable = clips.filter((clip) => clip?.length >= TILES * TILES * WIDTH * HEIGHT);
  if (usable.length === 0) throw new Error(`ffmpeg could read no video of 5 seconds or more in ${folder}.`);
  console.error(`Making hashes from ${usable.length} videos`);
  return usable;
}

/** A stretch of one clip, cropped and perhaps mirrored. */
function pickShot(clips: readonly Buffer[], random: Random): Shot {
  const clip = clips[random(clips.length)] ?? Buffer.alloc(0);
  const frames = clip.length / (WIDTH * HEIGHT);
  const [start, end] = [random(frames), random(frames)];
  const zoom = 0.4 + random(600) / 1000;
  const [left, top] = [(random(1000) / 1000) * (1 - zoom), (random(1000) / 1000) * (1 - zoom)];
  const isMirrored = random(2) === 1;
  return (time, x, y) => {
    const frame = Math.floor(start + (end - start) * time);
    const column = Math.floor((left + zoom * (isMirrored ? 1 - x : x)) * WIDTH);
    return clip[(frame * HEIGHT + Math.floor((top + zoom * y) * HEIGHT)) * WIDTH + column] ?? 0;
  };
}

function montageOf(shots: readonly Shot[]): Float64Array {
  const montage = new Float64Array(SIDE * SIDE);
  for (let tile = 0; tile < TILES * TILES; tile++) {
    const place = (tile * shots.length) / (TILES * TILES);
    const shot = shots[Math.floor(place)];
    const corner = Math.floor(tile / TILES) * TILE * SIDE + (tile % TILES) * TILE;
    for (let y = 0; y < TILE; y++) {
      for (let x = 0; x < TILE; x++)
        montage[corner + y * SIDE + x] = shot?.(place % 1, (x + 0.5) / TILE, (y + 0.5) / TILE) ?? 0;
    }
  }
  return montage;
}

function dot(cosines: Float64Array, values: Float64Array, start: number): number {
  let total = 0;
  for (let at = 0; at < SIDE; at++) total += (cosines[at] ?? 0) * (values[start + at] ?? 0);
  return total;
}

/** A bit for each of the 64 lowest frequencies: whether it is above their median. */
function hashOf(montage: Float64Array): [high: number, low: number] {
  const across = COSINES.map((cosines) => new Float64Array(SIDE).map((_, y) => dot(cosines, montage, y * SIDE)));
  const strengths = COSINES.flatMap((cosines) => across.map((column) => dot(cosines, column, 0)));
  const median = strengths.toSorted((a, b) => a - b)[31] ?? 0;
  const bits = (half: number[]): number => half.reduce((word, strength) => (word << 1) | Number(strength > median), 0);
  return [bits(strengths.slice(0, 32)), bits(strengths.slice(32))];
}

/** The two halves of each hash. A film is one to eight shots from the videos in `folder`. */
export function hashesFromFrames(folder: string, count: number): Int32Array {
  const [clips, random] = [readClips(folder), seededRandom(count)];
  const hashes = new Int32Array(2 * count);
  for (let film = 0; film < count; film++) {
    const shots = Array.from({ length: 1 + random(MOST_SHOTS) }, () => pickShot(clips, random));
    hashes.set(hashOf(montageOf(shots)), 2 * film);
  }
  return hashes;
}
