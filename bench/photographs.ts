// Real photographs from Debian's packages, and the copies that the images benchmark makes of them.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, statSync, truncateSync } from 'node:fs';
import { extname, join } from 'node:path';

const DEBIAN = [
  'mate-backgrounds',
  'plasma-workspace-wallpapers',
  'lomiri-wallpapers-16.04',
  'lomiri-wallpapers-20.04',
];
const UNPACK = `apt-get download ${DEBIAN.join(' ')} && for deb in *.deb; do dpkg-deb -x "$deb" .; done`;

/** The limits were set on `tuning`, and two on life, picosdeeuropa and OneStandsOut. The manual reports `report`. */
export const SETS = {
  tuning:
    'Aqua Blinds Dune Garden GreenMeadow LadyBird RainDrops Storm TwoWings Wood YellowFlower Bridge Dragonfly Wine',
  report: `Autumn BytheWater ColdRipple ColorfulCups DarkestHour EveningGlow FallenLeaf Grey Kite OneStandsOut Path
    summer_1am Kleiber aitzgorri free friends greentock life picosdeeuropa seeding sunset Picture_0B`,
};
export type SetName = keyof typeof SETS;

const MARK = "drawtext=text='example.org':fontcolor=white@0.7:fontsize=h/24:x=w-tw-h/40:y=h-th-h/40";
const NOISE = 'noise=alls=3:all_seed=7';

/** Each kind of file: its ending, what ffmpeg makes it with, and the kind that it is made from. */
type Recipe = [ending: string, options: string, from?: string];

/** These should be found, and go. */
export const SPARES: Record<string, Recipe> = {
  half_size: ['jpg', '-vf scale=iw/2:-1 -q:v 3'],
  small: ['jpg', '-vf scale=480:-1:flags=lanczos -q:v 5'],
  recompressed: ['jpg', '-q:v 10'],
  png: ['png', '-pix_fmt rgb24 -compression_level 2'],
  webp: ['webp', '-quality 80 -compression_level 2'],
  turned: ['jpg', '-vf transpose=clock -q:v 5'],
};

/** These have more pixels or more bytes than the original, and must not outlive it. */
export const TRAPS: Record<string, Recipe> = {
  upscale: ['jpg', '-vf scale=iw*3/2:-1:flags=lanczos -q:v 2'],
  watermark: ['jpg', `-vf ${MARK} -qmin 1 -q:v 1`],
  png_of_poor_jpeg: ['png', '-pix_fmt rgb24 -compression_level 2', 'recompressed'],
};

/** Other shots of a burst, with fresh noise: the camera moved by 1%, or a sixth of the picture did. Both must stay. */
export const BURSTS: Record<string, Recipe> = {
  camera_moved: ['jpg', `-vf split[a][b];[b]crop=iw*0.99:ih*0.99:0:0[c];[a][c]overlay=W*0.01:H*0.01,${NOISE} -q:v 2`],
  subject_moved: ['jpg', `-vf split[a][b];[b]crop=iw/3:ih/2[c];[a][c]overlay=W*0.343:H/4,${NOISE} -q:v 2`],
};

export interface Photo {
  /** Its file's name is `photograph.kind.ending`. */
  name: string;
  photograph: string;
  kind: string;
}

/** Makes the file unless an earlier run has. */
function made(path: string, make: (draft: string) => unknown): string {
  const draft = `${path}.part${extname(path)}`;
  if (!existsSync(path)) {
    make(draft);
    renameSync(draft, path);
  }
  return path;
}

function convert(from: string, options: string, to: string): string {
  const args = ['-v', 'error', '-y', '-threads', '1', '-i', from, ...options.split(' ')];
  return made(to, (draft) => execFileSync('ffmpeg', [...args, draft]));
}

function sourcesOf(cache: string, set: SetName): [name: string, path: string][] {
  const folder = made(join(cache, 'packages'), (draft) => {
    mkdirSync(draft, { recursive: true });
    execFileSync('sh', ['-c', UNPACK], { cwd: draft, stdio: ['ignore', 2, 2] });
  });
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
  return SETS[set].split(/\s+/).map((name) => {
    const path = paths.find((each) => new RegExp(`/${name}(_by_\\w+|/contents/images/2560x1600)?\\.jpg$`).test(each));
    if (!path) throw new Error(`The packages no longer hold the photograph ${name}.`);
    return [name, join(folder, path)];
  });
}

/** Each photograph of the set at 1,600 pixels, with every kind of copy. Every fourth is left just as it was shipped. */
export function makePhotos(cache: string, set: SetName): { folder: string; photos: Photo[] } {
  const folder = join(cache, set);
  mkdirSync(folder, { recursive: true });
  const photos = sourcesOf(cache, set).flatMap(([photograph, source], at) => {
    const names = new Map([['original', `${photograph}.original.jpg`]]);
    const pathOf = (kind: string): string => join(folder, names.get(kind) ?? '');
    if (at % 4 === 0 && at < 12) made(pathOf('original'), (draft) => copyFileSync(source, draft));
    else
      convert(
        source,
        '-vf scale=1600:1600:force_original_aspect_ratio=decrease:flags=lanczos -q:v 2',
        pathOf('original'),
      );
    for (const [kind, [ending, options, from = 'original']] of Object.entries({ ...SPARES, ...TRAPS, ...BURSTS })) {
      names.set(kind, `${photograph}.${kind}.${ending}`);
      convert(pathOf(from), options, pathOf(kind));
    }
    names.set('cut_off', `${photograph}.cut_off.jpg`);
    made(pathOf('cut_off'), (draft) => {
      copyFileSync(pathOf('original'), draft);
      truncateSync(draft, Math.floor(0.9 * statSync(draft).size));
    });
    return [...names].map(([kind, name]) => ({ name, photograph, kind }));
  });
  return { folder, photos };
}

/** `count` different pictures of 1,600 by 1,066 pixels, cut at as many places and sizes from both sets. */
export function makeCuts(cache: string, count: number): string {
  const sources = [...sourcesOf(cache, 'tuning'), ...sourcesOf(cache, 'report')];
  const each = Math.ceil(count / sources.length);
  const window = "crop=1600:1066:'(iw-ow)*mod(n*0.618,1)':'(ih-oh)*mod(n*0.414,1)'";
  return made(join(cache, `cuts-${count}`), (draft) => {
    mkdirSync(draft, { recursive: true });
    for (const [at, [name, source]] of sources.entries()) {
      const frames = String(Math.max(Math.min(each, count - at * each), 1));
      const filter = `scale=2800:2000:force_original_aspect_ratio=increase,loop=-1:1,${window}`;
      const output = ['-vf', filter, '-frames:v', frames, '-q:v', '3', join(draft, `${name}-%03d.jpg`)];
      execFileSync('ffmpeg', ['-v', 'error', '-y', '-threads', '1', '-i', source, ...output]);
    }
  });
}
