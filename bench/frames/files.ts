// Encodes the files of the frames benchmark, and cuts their sprite sheets. A file that is there already stays.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fetchClips } from '../clips.js';
import { durationOf, EPISODE_SECONDS, LONG_SECONDS, libraryOf, SHORT_SECONDS, type Video } from './edits.js';
import { type Format, framesOf, readClip, SETS, type SetName, SOURCE, secondsOf, shotsOf } from './footage.js';

const H264 = '-an -pix_fmt yuv420p -c:v libx264 -preset ultrafast -threads 1 -g 25 -movflags +faststart -f mp4';
/** Small, since a sheet's tiles are only 160 pixels wide, and are shrunk to 16. */
const SHORT: Format = { width: 160, height: 90, fps: 10 };
const LONG: Format = { width: 96, height: 54, fps: 5 };
const ADVERT_SECONDS = 30;
export const SHEET_SIDE = 9;

function make(path: string, inputs: () => { args: string[]; input?: Buffer }, options: string): string {
  if (existsSync(path)) return path;
  const { args, input } = inputs();
  execFileSync('ffmpeg', ['-v', 'error', '-y', ...args, ...options.split(' '), `${path}.part`], { input });
  renameSync(`${path}.part`, path);
  return path;
}

/** Gives the path of the master of a film, of the advert or of the titles. */
function masters(cache: string, set: SetName): (film: string, format: Format) => string {
  const clipAt = fetchClips(join(cache, 'packages'));
  const { short, long, lookalikes, advert } = SETS[set];
  const clips = new Map<string, Buffer>();
  const read = (name: string): Buffer => {
    const clip = clips.get(name) ?? readClip(clipAt(name));
    clips.set(name, clip);
    return clip;
  };
  const raw = ({ width, height, fps }: Format): string[] =>
    `-f rawvideo -pix_fmt gray -s ${width}x${height} -r ${fps} -i -`.split(' ');
  const inputsOf = (film: string, format: Format): { args: string[]; input?: Buffer } => {
    const [kind, index] = [film.split('-')[0], Number(film.split('-')[1] ?? 20)];
    const size = `${format.width}x${format.height}`;
    if (kind === 'titles') return { args: ['-f', 'lavfi', '-i', `testsrc2=s=${size}:r=${format.fps}:d=90`] };
    if (kind === 'episode') {
      // One half of a clip, slowed down, and upside down so that it is no excerpt of a film.
      const clip = read(lookalikes[index >> 1] ?? '');
      const half = Math.floor((secondsOf(clip) * SOURCE.fps) / 2) * SOURCE.width * SOURCE.height;
      const input = clip.subarray((index % 2) * half, ((index % 2) + 1) * half - 3 * SOURCE.width * SOURCE.height);
      const slowing = (EPISODE_SECONDS + 5) / secondsOf(input);
      const filters = `scale=${size},negate,vflip,setpts=${slowing}*PTS,fps=${format.fps}`;
      return { args: [...raw(SOURCE), '-vf', filters], input };
    }
    const [names, seconds] =
      kind === 'advert'
        ? [[advert], ADVERT_SECONDS]
        : kind === 'long'
          ? [long[index], LONG_SECONDS]
          : [short[index], SHORT_SECONDS];
    const shots = shotsOf(names?.map(read) ?? [], seconds, 1_000_003 * (index + 1) + seconds);
    return { args: raw(format), input: Buffer.concat(shots.map((shot) => framesOf(shot, format))) };
  };
  return (film, format) =>
    make(join(cache, set, 'masters', `${film}-${format.width}.mp4`), () => inputsOf(film, format), `${H264} -crf 18`);
}

/** The frames that Stash would cut, in one run of ffmpeg where Stash takes 81. */
function sheetFilter(video: Video, { fps }: Format): string {
  const step = Math.round(durationOf(video) * fps) / SHEET_SIDE ** 2;
  return `select=gte(n\\,selected_n*${step}-0.001),scale=160:-2,tile=${SHEET_SIDE}x${SHEET_SIDE}`;
}

/** Fills `library` and `sheets` in `cache/SET`. */
export function makeVideos(cache: string, set: SetName): Video[] {
  const at = (folder: string, name = ''): string => join(cache, set, folder, name);
  for (const folder of ['masters', 'library', 'sheets']) mkdirSync(at(folder), { recursive: true });
  const masterOf = masters(cache, set);
  const { short, long, lookalikes } = SETS[set];
  const videos = libraryOf(short.length, long.length, lookalikes.length);
  for (const video of videos) {
    const { name, pieces, speed, look, isLong } = video;
    const format = isLong ? LONG : SHORT;
    const inputs = (): { args: string[] } => ({
      args: pieces.flatMap(([film, from, to]) => [
        ...`-threads 1 -ss ${from.toFixed(1)} -t ${(to - from).toFixed(1)} -i`.split(' '),
        masterOf(film, format),
      ]),
    });
    const joined = `${pieces.map((_, input) => `[${input}:v]`).join('')}concat=${pieces.length}`;
    const graph = `${joined},setpts=PTS/${speed},fps=${format.fps},${look},setsar=1`;
    const path = make(at('library', name), inputs, `-filter_complex ${graph} ${H264} -crf 25`);
    const sheet = `-vf ${sheetFilter(video, format)} -frames:v 1 -q:v 3 -f mjpeg`;
    make(at('sheets', name), () => ({ args: ['-threads', '1', '-i', path] }), sheet);
  }
  return videos;
}
