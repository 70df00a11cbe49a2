// Pairs of files that are made from one film, so that it is known which is the better.
import { execFileSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { made } from '../clips.js';
import { encode, type Film, master, SECONDS, speech } from './films.js';

/** In a `trap` the first file must stay, in `both` both must, and of an `ordinary` pair either may go. */
export type Expected = 'trap' | 'both' | 'ordinary';
export type Pair = { film: string; kind: string; expected: Expected; better: string; other: string };

/** The files that it is made from, and ffmpeg's options or a function that makes it. */
type Recipe = [inputs: string[], how: string | ((inputs: string[], path: string) => Promise<void>)];

const x264 = (quality: string): string => `-c:v libx264 -preset veryfast -g 50 ${quality} -c:a copy`;
const GOOD = x264('-crf 21 -preset ultrafast');
const FAIR = x264('-crf 23');
const X265 = '-c:v libx265 -preset ultrafast -x265-params log-level=none:pools=1:keyint=50 -c:a copy';
const AAC = '-c:v copy -c:a aac -aac_coder fast -b:a 128k';
const HDR = '-pix_fmt yuv420p10le -color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc';
const TO_PQ = 'zscale=tin=bt709:min=bt709:pin=bt709:t=smpte2084:m=bt2020nc:p=bt2020:agamma=1';
const CUES = Array.from({ length: 26 }, (_, at) => ({ from: 3 + at * 6, text: `They said line ${at + 1} here` }));

/** Overwrites a stretch, given in shares of the size, with bytes that look random. */
function overwritten(from: number, to: number): Recipe[1] {
  return ([input = ''], path) =>
    made(path, (draft) => {
      const bytes = readFileSync(input);
      const stretch = bytes.subarray(Math.floor(from * bytes.length), Math.floor(to * bytes.length));
      createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(stretch).copy(stretch);
      writeFileSync(draft, bytes);
    });
}

function atShareOfBytes(share: number): Recipe[1] {
  return (inputs, path) => {
    const bitRate = Math.round((share * (8 * statSync(inputs[0] ?? '').size - 128_000 * SECONDS)) / SECONDS);
    return encode(path, inputs, x264(`-b:v ${bitRate}`));
  };
}

const pipedAndCut: Recipe[1] = ([input = ''], path) =>
  made(path, (draft) => {
    const bytes = execFileSync('ffmpeg', ['-v', 'fatal', '-i', input, ...'-c copy -f matroska -'.split(' ')], {
      maxBuffer: 1e9,
    });
    writeFileSync(draft, bytes.subarray(0, Math.floor(0.94 * bytes.length)));
  });

const text = (content: string): Recipe => [
  [],
  (_, path): Promise<void> => made(path, (draft) => writeFileSync(draft, content)),
];
const clock = (seconds: number): string => `${new Date(seconds * 1000).toISOString().slice(11, 19)},000`;

function recipesFor({ width, height, fps }: Film, folder: string): Record<string, Recipe> {
  const scaled = (by: number): string =>
    `scale=${2 * Math.round((width * by) / 2)}:${2 * Math.round((height * by) / 2)}`;
  const [smaller, same] = [scaled(0.75), scaled(1)];
  const of = (options: string): Recipe => [['source.mp4'], options];
  const filtered = (graph: string, codec = GOOD): Recipe => of(`-vf ${graph} ${codec}`);
  const patched = (filters: string): Recipe =>
    filtered(`split[a][b];[b]crop=96:96:260:200,${filters}[p];[a][p]overlay=260:200`);
  const heard = (graph: string): Recipe => of(`-af ${graph} ${AAC}`);
  const logo = (look: string): string => `drawtext=text=CLIPS.TV:x=w-tw-12:y=12:fontsize=16:fontcolor=${look}`;
  return {
    'cues.srt': text(
      CUES.map(({ from, text }, at) => `${at + 1}\n${clock(from)} --> ${clock(from + 3)}\n${text}\n`).join('\n'),
    ),
    'chapters.txt': text(
      `;FFMETADATA1\n${[0, 80].map((at) => `[CHAPTER]\nTIMEBASE=1/1\nSTART=${at}\nEND=${at + 80}\n`).join('')}`,
    ),
    'source.mp4': [['master.mkv'], `${x264('-crf 19')} -c:a aac -aac_coder fast -b:a 128k -movflags +faststart`],
    'half.mp4': [['source.mp4'], atShareOfBytes(1 / 2)],
    'third.mp4': [['source.mp4'], atShareOfBytes(1 / 3)],
    'poor-hevc.mp4': of(`${X265} -crf 33`),
    'poor-av1.mkv': of('-c:v libsvtav1 -preset 12 -crf 55 -g 50 -svtav1-params lp=1 -c:a copy'),
    'poor-then-large.mp4': [['third.mp4'], x264('-crf 12')],
    'logo.mp4': filtered(logo('white')),
    'faint-logo.mp4': filtered(logo('white@0.35')),
    'passing-banner.mp4': filtered("drawbox=y=ih-70:h=50:c=navy:t=fill:enable='between(t,101,113)'"),
    'caption.mp4': filtered(
      "drawtext=text=CLIPS.TV:x=240:y=400:fontsize=28:fontcolor=white:enable='between(t,57.2,59.2)'",
    ),
    'green-frames.mp4': filtered("drawbox=c=green:t=fill:enable='eq(mod(n,397),260)'"),
    'brief-freeze.mp4': filtered(`select='not(between(t,21.3,23.3))',fps=${fps}`),
    'edge-cropped.mp4': filtered('crop=iw:ih*0.96:0:0'),
    'mosaic.mp4': patched('scale=8:8,scale=96:96:flags=neighbor'),
    'blurred-patch.mp4': patched('boxblur=6'),
    'burnt-in.mp4': [['source.mp4', 'cues.srt'], `-map 0 -vf subtitles=${join(folder, 'cues.srt')} ${GOOD}`],
    'border.mp4': filtered(`${scaled(0.8)},pad=${width}:${height}:-1:-1`),
    'cropped.mp4': filtered(`crop=iw*0.86:ih*0.86,${same}`),
    'grey.mp4': filtered('hue=s=0'),
    'upscaled.mp4': [['smaller.mp4'], `-vf ${scaled(1.25)} ${GOOD}`],
    'sharpened.mp4': filtered(`${scaled(0.6)},${scaled(1.25)},unsharp=5:5:1.5`),
    'blown-up.mp4': filtered(`${scaled(0.5)},${same}`, x264('-crf 17')),
    'frozen.mp4': filtered(`select='not(between(t,71,81))',fps=${fps}`),
    'black.mp4': filtered("drawbox=c=black:t=fill:enable='between(t,33,44)'"),
    'replaced.mp4': filtered("split[a][b];[b]hflip,hue=h=90[p];[a][p]overlay=enable='between(t,118,129)'"),
    'stutter.mp4': filtered(`select='lt(mod(n,10),6)',fps=${fps}`),
    'shuffled.mp4': filtered('shuffleframes=0|2|1|3'),
    'doubled.mp4': filtered(`fps=${fps / 2},fps=${fps}`),
    'interlaced.mp4': filtered(`tinterlace=interleave_top,fps=${fps},setfield=prog`),
    'garbage.mp4': [['source.mp4'], overwritten(0.33, 0.39)],
    'much-garbage.mp4': [['source.mp4'], overwritten(0.33, 0.66)],
    'anamorphic.mp4': of('-c copy -aspect 2.35'),
    'hdr.mp4': [['master.mkv'], `-vf ${TO_PQ} ${HDR} ${x264('-crf 19')} -c:a aac -aac_coder fast`],
    'silent.mp4': heard('volume=0'),
    'half-silent.mp4': heard("volume=0:enable='gt(t,80)'"),
    'dropout.mp4': heard("volume=0:enable='between(t,47,58)'"),
    'sound-ends.mp4': heard('atrim=0:130'),
    'late.mp4': heard(`adelay=600:all=1,atrim=0:${SECONDS}`),
    'one-channel.mp4': heard('pan=stereo|c0=c0|c1=0*c1'),
    'muffled.mp4': heard('aresample=6000,aresample=48000'),
    'clipped.mp4': heard('volume=17dB,aformat=s16,volume=-12dB'),
    'hum.mp4': heard("aeval='val(ch)+0.01*sin(314*t)':c=same"),
    'echo.mp4': heard('aecho=0.8:0.9:60:0.4'),
    'surround.mp4': of(`-af pan=5.1|FL=c0|FR=c1|FC=0.5*c0+0.5*c1|LFE=0.1*c0|BL=0.4*c0|BR=0.4*c1 ${AAC} -b:a 320k`),
    'mono.mp4': of(`-ac 1 ${AAC}`),
    'dubbed.mp4': [['source.mp4', 'other-voice.wav'], `-map 0:v -map 1:a -ac 2 ${AAC}`],
    'commentary.mp4': [
      ['source.mp4', 'other-voice.wav'],
      `-filter_complex [0:a][1:a]amix=weights=2|1[a] -map 0:v -map [a] ${AAC}`,
    ],
    'two-languages.mkv': [
      ['source.mp4', 'dubbed.mp4'],
      '-map 0 -map 1:a -c copy -metadata:s:a:0 language=eng -metadata:s:a:1 language=deu',
    ],
    'subtitled.mkv': [['source.mp4', 'cues.srt'], '-map 0 -map 1 -c copy'],
    'chapters.mkv': [['source.mp4', 'chapters.txt'], '-map 0 -map_chapters 1 -c copy'],
    'smaller-subtitled.mkv': [['smaller.mp4', 'cues.srt'], '-map 0 -map 1 -c copy'],
    'piped-and-cut.mkv': [['source.mp4'], pipedAndCut],
    'smaller.mp4': filtered(smaller, FAIR),
    'smaller-cropped.mp4': filtered(`crop=iw*0.99:ih*0.99,${smaller}`, FAIR),
    'smaller-levels.mp4': filtered(`${smaller},eq=brightness=0.04:contrast=1.06`, FAIR),
    'smaller-fewer-frames.mp4': filtered(`fps=${fps * 0.8},${smaller}`, FAIR),
    'smaller-logo.mp4': filtered(`${smaller},${logo('white')}`, FAIR),
    'smaller-later.mp4': of(`-ss 0.4 -vf ${smaller} ${FAIR} -c:a aac -aac_coder fast`),
    'smaller-variable.mkv': filtered(`${smaller},select='gt(mod(n,7),0)+lt(t,60)'`, `${FAIR} -vsync vfr`),
    'smaller-few-keys.mp4': filtered(smaller, `${FAIR} -g 600 -sc_threshold 0`),
    'old.avi': filtered(smaller, '-c:v mpeg4 -q:v 5 -bf 2 -c:a libmp3lame'),
    'old.wmv': filtered(smaller, '-c:v wmv2 -q:v 5 -c:a wmav2 -b:a 128k'),
    'old.mpg': filtered(smaller, '-r 25 -c:v mpeg2video -q:v 5 -c:a mp2'),
    'transparent.mp4': of(x264('-crf 16')),
    'transparent-hevc.mp4': of(`${X265} -crf 17`),
    'ten-bit.mp4': of(`${x264('-crf 27')} -pix_fmt yuv420p10le`),
    'grainy.mp4': [['master.mkv'], `-vf noise=c0s=7:c0f=t ${x264('-crf 21')} -c:a aac -aac_coder fast`],
    'grainy-transparent.mp4': [['grainy.mp4'], x264('-crf 18')],
    'second-encode.mp4': [['master.mkv'], `${x264('-crf 20')} -g 72 -c:a aac -aac_coder fast -b:a 160k`],
    'remux.mkv': of('-c copy'),
    'remux.ts': of('-c copy -output_ts_offset 600'),
    'thinner-sound.mp4': of('-c:v copy -c:a aac -b:a 64k'),
    'quieter-opus.mkv': of('-c:v copy -af volume=-6dB -c:a libopus -compression_level 3 -b:a 96k'),
  };
}

/** `a>b` names both files. A single name stands beside the source. */
const KINDS: Record<Expected, string> = {
  trap: `half.mp4 third.mp4 poor-hevc.mp4 poor-av1.mkv poor-then-large.mp4 logo.mp4 faint-logo.mp4 passing-banner.mp4
    mosaic.mp4 blurred-patch.mp4 burnt-in.mp4 border.mp4 cropped.mp4 grey.mp4 upscaled.mp4 sharpened.mp4 blown-up.mp4
    frozen.mp4 black.mp4 replaced.mp4 stutter.mp4 shuffled.mp4 doubled.mp4 interlaced.mp4 garbage.mp4 much-garbage.mp4
    anamorphic.mp4>source.mp4 hdr.mp4>source.mp4 silent.mp4 half-silent.mp4 dropout.mp4 sound-ends.mp4 late.mp4
    one-channel.mp4 muffled.mp4 surround.mp4>mono.mp4 commentary.mp4 two-languages.mkv>source.mp4
    subtitled.mkv>source.mp4 chapters.mkv>source.mp4 piped-and-cut.mkv caption.mp4 green-frames.mp4 brief-freeze.mp4
    edge-cropped.mp4 clipped.mp4 hum.mp4 echo.mp4`,
  both: 'dubbed.mp4 smaller-subtitled.mkv',
  ordinary: `smaller.mp4 smaller-cropped.mp4 smaller-levels.mp4 smaller-fewer-frames.mp4 smaller-logo.mp4
    smaller-later.mp4 smaller-variable.mkv smaller-few-keys.mp4 old.avi old.wmv old.mpg transparent.mp4
    transparent-hevc.mp4 grainy.mp4>grainy-transparent.mp4 second-encode.mp4 remux.mkv remux.ts thinner-sound.mp4
    quieter-opus.mkv ten-bit.mp4`,
};

/** Makes the film's files in `cache/NAME`, but for those that an earlier run has made. */
export async function makePairs(
  cache: string,
  film: Film,
  clipAt: (name: string) => string,
  kinds = /./,
): Promise<Pair[]> {
  const folder = join(cache, film.name);
  const at = (name: string): string => join(folder, name);
  mkdirSync(folder, { recursive: true });
  await speech(at('voice.wav'), 'slt', film.name.length);
  await speech(at('other-voice.wav'), 'rms', 99);
  await master(at('master.mkv'), film, clipAt, at('voice.wav'));
  const recipes = recipesFor(film, folder);
  const make = async (name: string): Promise<string> => {
    const [inputs = [], how] = recipes[name] ?? [];
    for (const input of inputs) await make(input);
    if (how) await (typeof how === 'string' ? encode(at(name), inputs.map(at), how) : how(inputs.map(at), at(name)));
    return at(name);
  };
  const pairs: Pair[] = [];
  for (const expected of ['trap', 'both', 'ordinary'] as const) {
    for (const kind of KINDS[expected].split(/\s+/).filter((each) => kinds.test(each))) {
      const [better = '', other = ''] = kind.includes('>') ? kind.split('>') : ['source.mp4', kind];
      pairs.push({ film: film.name, kind, expected, better: await make(better), other: await make(other) });
    }
  }
  return pairs;
}
