// The films that the frames benchmark cuts together from clips of real footage.
import { execFileSync } from 'node:child_process';

/** The limits were set on `tuning`. The manual reports `report`, which shares no clip with it. */
export const SETS = {
  tuning: {
    short: [
      ['Megamind.avi'],
      ['box.mp4', 'carphone_pristine.mp4'],
      ['win005.mkv', 'win129.mkv'],
      ['play103.mkv', 'history2.mkv', 'play105.mkv'],
    ],
    long: [
      ['Megamind.avi', 'box.mp4', 'carphone_pristine.mp4'],
      ['win005.mkv', 'win129.mkv', 'play103.mkv'],
      ['history2.mkv', 'play105.mkv', 'play113.mkv'],
    ],
    lookalikes: ['box.mp4', 'carphone_pristine.mp4'],
    advert: 'win129.mkv',
  },
  report: {
    short: [
      ['wannaworktogether.mp4'],
      ['vtest.avi'],
      ['cockatoo.mp4', 'bikes.mp4'],
      ['cityCC0.mpg', 'cup.mp4', 'bigbuckbunny.mp4'],
      ['play110.mkv', 'play124.mkv', 'play116.mkv', 'play118.mkv'],
      ['tree.avi', 'play101.mkv', 'play107.mkv'],
    ],
    long: [
      ['cockatoo.mp4', 'bikes.mp4', 'cityCC0.mpg', 'cup.mp4', 'bigbuckbunny.mp4'],
      ['wannaworktogether.mp4', 'play110.mkv', 'play124.mkv', 'play116.mkv', 'play118.mkv'],
      ['vtest.avi', 'tree.avi'],
    ],
    lookalikes: ['vtest.avi', 'tree.avi', 'cup.mp4', 'cockatoo.mp4'],
    advert: 'play108.mkv',
  },
};
export type SetName = keyof typeof SETS;

export interface Format {
  width: number;
  height: number;
  fps: number;
}

/** The size and rate at which clips are read. */
export const SOURCE: Format = { width: 320, height: 180, fps: 10 };
const SOURCE_BYTES = SOURCE.width * SOURCE.height;

/** A clip's grey frames, end to end. */
export function readClip(path: string): Buffer {
  const raw = `-vf fps=${SOURCE.fps},scale=${SOURCE.width}:${SOURCE.height} -pix_fmt gray -f rawvideo -`.split(' ');
  return execFileSync('ffmpeg', ['-v', 'fatal', '-i', path, ...raw], { maxBuffer: 1e9 });
}

export const secondsOf = (clip: Buffer): number => clip.length / SOURCE_BYTES / SOURCE.fps;

/** Numbers from 0 to 1, by Lehmer's method. */
export function lehmer(seed: number): () => number {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A stretch of a clip, seen through a window. The window's place and size are shares of the picture. */
export interface Shot {
  clip: Buffer;
  start: number;
  seconds: number;
  window: { left: number; top: number; size: number };
}

/** Few packages have minutes of film, so most are cut together: shots of 3 to 12 s at natural speed, each framed anew. */
export function shotsOf(clips: readonly Buffer[], seconds: number, seed: number): Shot[] {
  const whole = clips.find((clip) => secondsOf(clip) >= seconds);
  if (whole) return [{ clip: whole, start: 0, seconds, window: { left: 0, top: 0, size: 1 } }];
  const random = lehmer(seed);
  const shots: Shot[] = [];
  for (let fifths = 5 * seconds; fifths > 0; ) {
    const clip = clips[Math.floor(random() * clips.length)] ?? Buffer.alloc(0);
    const length = Math.floor(Math.min(fifths, 5 * secondsOf(clip), 15 + random() * 45));
    const size = 0.4 + random() * 0.45;
    const window = { left: random() * (1 - size), top: random() * (1 - size), size };
    shots.push({ clip, start: random() * (secondsOf(clip) - length / 5), seconds: length / 5, window });
    fifths -= length;
  }
  return shots;
}

export function framesOf({ clip, start, seconds, window }: Shot, { width, height, fps }: Format): Buffer {
  const places = Int32Array.from({ length: width * height }, (_, at) => {
    const [x, y] = [(at % width) / width, Math.floor(at / width) / height];
    const row = Math.floor((window.top + y * window.size) * SOURCE.height);
    return row * SOURCE.width + Math.floor((window.left + x * window.size) * SOURCE.width);
  });
  const frames = Buffer.alloc(Math.round(seconds * fps) * places.length);
  for (let frame = 0; frame * places.length < frames.length; frame++) {
    const first = Math.floor((start + frame / fps) * SOURCE.fps) * SOURCE_BYTES;
    for (let at = 0; at < places.length; at++)
      frames[frame * places.length + at] = clip[first + (places[at] ?? 0)] ?? 0;
  }
  return frames;
}
