// The films of the comparison's benchmark: real footage, with speech over a piano.
import { execFileSync } from 'node:child_process';
import { extname } from 'node:path';
import { made } from '../clips.js';

export const SECONDS = 160;

export interface Film {
  name: string;
  /** Played one after the other, frame by frame, and again upside down for as long as it takes. */
  clips: string[];
  width: number;
  height: number;
  fps: number;
}

/** The limits were set on `tuning`. The manual reports `report`, which shares no clip with it. */
export const FILMS = {
  tuning: [
    { name: 'street', clips: ['vtest.avi'], width: 640, height: 480, fps: 10 },
    { name: 'indoors', clips: ['Megamind.avi', 'box.mp4', 'cup.mp4'], width: 640, height: 480, fps: 10 },
  ],
  report: [
    {
      name: 'outdoors',
      clips: ['cockatoo.mp4', 'cityCC0.mpg', 'bigbuckbunny.mp4', 'bikes.mp4'],
      width: 640,
      height: 480,
      fps: 10,
    },
  ],
} satisfies Record<string, Film[]>;
export type SetName = keyof typeof FILMS;

const FORMATS: Record<string, string> = { '.mkv': 'matroska', '.ts': 'mpegts', '.wmv': 'asf', '.mpg': 'vob' };
const WORDS = 'harbour lantern meadow seven copper whistle garden crossing yellow thistle station basket'.split(' ');

/** Runs ffmpeg unless an earlier run has made the file. No word of `options` holds a space. */
export function encode(path: string, inputs: readonly string[], options: string): Promise<void> {
  const format = FORMATS[extname(path)] ?? extname(path).slice(1);
  const args = [...inputs.flatMap((input) => ['-i', input]), ...options.trim().split(/\s+/), '-threads', '1'];
  return made(path, (draft) => execFileSync('ffmpeg', ['-v', 'fatal', '-y', ...args, '-f', format, draft]));
}

/** A voice that reads words in an order of its own. */
export function speech(path: string, voice: string, seed: number): Promise<void> {
  const word = (at: number): string => WORDS[Math.floor(Math.abs(Math.sin(seed + at * at) * 1e4)) % WORDS.length] ?? '';
  const text = Array.from({ length: 420 }, (_, at) => word(at) + (at % 7 === 6 ? '.' : '')).join('_');
  const source = `flite=voice=${voice}:text=${text.replaceAll('_', ' ')},aresample=48000,apad,atrim=0:${SECONDS}`;
  return made(path, (draft) =>
    execFileSync('ffmpeg', ['-v', 'fatal', '-y', '-f', 'lavfi', '-i', source, '-f', 'wav', draft]),
  );
}

/** The film as it was before anybody encoded it for a library. */
export function master(path: string, film: Film, clipAt: (name: string) => string, voice: string): Promise<void> {
  const { clips, width, height, fps } = film;
  const turns = ['null', 'vflip', 'vflip,hflip'];
  const inputs = turns.flatMap(() => clips.map(clipAt));
  const shots = inputs.map(
    (_, at) =>
      `[${at}:v]scale=${width}:${height},setsar=1,format=yuv420p,${turns[Math.floor(at / clips.length)]}[s${at}]`,
  );
  const picture = `${inputs.map((_, at) => `[s${at}]`).join('')}concat=${inputs.length},settb=1/${fps},setpts=N[v]`;
  const piano = `[${inputs.length + 1}:a]aresample=48000,aloop=-1:9000000,volume=0.5[piano]`;
  const sound = `[${inputs.length}:a]pan=stereo|c0=c0|c1=0.7*c0[voice];[voice][piano]amix=duration=first[a]`;
  return encode(
    path,
    [...inputs, voice, clipAt('Sonata para piano.mp3')],
    `-filter_complex ${[...shots, picture, piano, sound].join(';')} -map [v] -map [a] -r ${fps} -t ${SECONDS}
     -c:v libx264 -preset ultrafast -crf 10 -c:a flac`,
  );
}
