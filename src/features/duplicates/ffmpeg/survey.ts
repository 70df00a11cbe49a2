// One pass over a whole file, which lists its packets, hears its sound and decodes a few of its key frames.
import { type Cues, NotCompared, type Tracks } from '../comparison/measurements.js';
import { KEY_THUMBNAIL, type Packet, type Survey } from '../comparison/reader.js';
import { Listener, SAMPLE_RATE } from '../comparison/sound/listener.js';
import { blockReader, RAW_VIDEO, TO_BLOCKS } from './blocks.js';
import { EVERY_RUN, frameIn, ONE_THREAD, scaledTo, UNTAGGED } from './frames.js';
import type { Command } from './process.js';
import type { Runner } from './runner.js';

const KEY_SECONDS = 8;
/** The pipe between the two programs takes no time below zero, and a first packet may have one. */
const HEAD_START = 100;
/** These drop a packet whose inner lengths do not add up, which leaves a gap where the data is broken. */
const CHECKS: Record<string, string> = { h264: 'h264_mp4toannexb', hevc: 'hevc_mp4toannexb' };
/** A packet of no more bytes ends a subtitle, and is none itself. */
const EMPTY_CUE_BYTES = 2;
const NO_TIME = -(2 ** 62);

/** What Stash knows of the file. Neither figure need be exact. */
type Rough = { duration: number; frame_rate: number };

function addCue(cues: Cues, seconds: number, length: number): void {
  cues.count++;
  cues.wording = (Math.imul(cues.wording, 31) + length) >>> 0;
  cues.seconds += (seconds - cues.seconds) / cues.count;
}

/** Reads ffmpeg's `framecrc` format, in which stream 0 is the video and the others are subtitles. */
function packetReader({ start, subtitles }: Tracks, { packets, cues }: Survey): (part: Buffer) => void {
  let rest = '';
  const ticks: number[] = [];
  return (part) => {
    const lines = (rest + part.toString('latin1')).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) {
      const [, of, over, under] = line[0] === '#' ? (/^#tb (\d+): (\d+)\/(\d+)/.exec(line) ?? []) : [];
      if (over) ticks[Number(of)] = Number(over) / Number(under);
      const fields = line.split(',');
      const [stream = Number.NaN, decoded = 0, shown = 0, , bytes = 0, checksum = 0] = fields.map(Number);
      const seconds = (shown > NO_TIME ? shown : decoded) * (ticks[stream] ?? 0) - start;
      const track = stream > 0 && bytes > EMPTY_CUE_BYTES && cues[stream - 1];
      // In an MP4, each cue begins with its length.
      if (track) addCue(track, seconds, bytes - (subtitles[stream - 1]?.codec === 'mov_text' ? EMPTY_CUE_BYTES : 0));
      if (stream !== 0 || bytes === 0) continue;
      const flags = Number(fields.find((field) => field.startsWith(' F='))?.slice(3) ?? 1);
      packets.push({ seconds, bytes, checksum, isKey: flags % 2 === 1 } satisfies Packet);
    }
  };
}

function keyFrameDecoder(program: string, { start, video }: Tracks, { keyFrames }: Survey): Command {
  // The pipe does not carry the rotation.
  const turn = { 90: 'transpose=cclock,', 180: 'hflip,vflip,', 270: 'transpose=clock,' }[video.rotation] ?? '';
  return {
    program,
    args: [
      ...[...EVERY_RUN, ...ONE_THREAD, '-skip_frame', 'nokey', '-skip_loop_filter', 'all', '-f', 'nut', '-i', 'pipe:0'],
      ...['-filter_complex', `${UNTAGGED},${turn}${scaledTo(KEY_THUMBNAIL)}`, ...RAW_VIDEO, ...TO_BLOCKS],
    ],
    read: blockReader((block) =>
      keyFrames.push(frameIn({ ...block, seconds: block.seconds - HEAD_START - start }, KEY_THUMBNAIL)),
    ),
  };
}

export async function readSurvey(run: Runner, tracks: Tracks, { duration, frame_rate }: Rough): Promise<Survey> {
  const { start, video, audio, subtitles } = tracks;
  if (video.width === 0 || audio.some(({ channels }) => channels === 0)) throw new NotCompared('decoder');
  const cues = subtitles.map((): Cues => ({ count: 0, wording: 0, seconds: 0 }));
  const survey: Survey = { packets: [], keyFrames: [], sounds: [], cues, hasErrors: false };
  // Broken data can claim any time.
  const longest = 2 * duration + 3600;
  const listeners = audio.map(({ channels }) => new Listener(channels, longest));
  const step = Math.max(Math.round(KEY_SECONDS * Math.min(frame_rate, 120)), 1);
  const fewKeys = `noise=amount=0:drop='if(key*gte(n\\,ld(0))\\,0*st(0\\,n-mod(n\\,${step})+${step})\\,1)'`;
  const check = CHECKS[video.codec];
  const sound = audio.flatMap(({ index, channels }, at) => [
    ...['-map', `0:${index}`, `-ac:${at}`, String(channels)],
    ...[`-filter:${at}`, `asetpts=PTS+(${HEAD_START - start})/TB,aresample=${SAMPLE_RATE}:filter_size=12`],
  ]);
  const { code, messages } = await run(({ ffmpeg }, input) => ({
    program: ffmpeg,
    args: [
      ...[...EVERY_RUN, ...ONE_THREAD, '-filter_threads', '1', '-fflags', '+genpts', ...input],
      ...[video, ...subtitles].flatMap(({ index }) => ['-map', `0:${index}`]),
      ...[
        '-c',
        'copy',
        ...(check ? ['-bsf:v', check] : []),
        '-avoid_negative_ts',
        'disabled',
        '-flush_packets',
        '0',
        '-f',
        'framecrc',
        'pipe:3',
      ],
      ...['-map', `0:${video.index}`, '-c', 'copy', '-bsf:v', fewKeys, '-map_chapters', '-1'],
      ...['-output_ts_offset', String(HEAD_START), '-f', 'nut', 'pipe:4'],
      ...(audio.length > 0 ? [...sound, '-ar', String(SAMPLE_RATE), '-c', 'pcm_s16le', ...TO_BLOCKS] : []),
    ],
    read: blockReader(({ track, seconds, bytes }) => listeners[track]?.hear(seconds - HEAD_START, bytes)),
    readAside: packetReader(tracks, survey),
    feeds: keyFrameDecoder(ffmpeg, tracks, survey),
  }));
  // Only a frame proves that this ffmpeg can decode the file at all.
  if (code !== 0 || survey.keyFrames.length === 0) throw new NotCompared('decoder');
  return {
    ...survey,
    packets: survey.packets
      .filter(({ seconds }) => seconds > -0.001 && seconds < longest)
      .sort((a, b) => a.seconds - b.seconds),
    sounds: listeners.map(({ sound }) => sound),
    hasErrors: messages !== '',
  };
}
