// The only place where the server starts a program. There is no shell, and no argument comes from the library.
import { spawn } from 'node:child_process';
import PQueue from 'p-queue';
import { openStream } from '../../../stash/video-stream.js';
import type { Services, ToolContext } from '../../../toolkit/context.js';
import type { Grey } from './grey.js';
import { openRelay } from './relay.js';

const RUNS_AT_ONCE = 2;
const VERSION_SECONDS = 10;
/** A run is ended when neither the stream nor the output has moved for this long, or after the second limit. */
const STALLED_SECONDS = 15;
const LONGEST_SECONDS = 180;
const MOST_OUTPUT_BYTES = 128_000_000;
/** After this many runs that hang or crash, with none that worked, a call stops trying. */
const MOST_FAULTS = 2;
const MOST_BLANK_FILES = 20;
/** Containers of video files. A playlist, which could send ffmpeg to other addresses, is not among them. */
const CONTAINERS = 'mov,matroska,avi,asf,flv,mpeg,mpegts,mpegvideo,rm,ogg';
/** Some builds leave out a codec, which is no fault of the file. */
const LACKS_DECODER =
  /Decoder \(codec (?!none)\w+\) not found|no decoder found for: (?!none)|support hardware accelerated/;
/** A seek in an MPEG stream lands between key frames and gives nothing until the next, so it must begin earlier. */
const HAS_NO_INDEX = /Input #0, mpeg/;
const LEAD_IN_SECONDS = 12;
const READING = [
  ...['-nostdin', '-hide_banner', '-nostats', '-loglevel', 'level+info'],
  // A proxy in the environment must not get the stream's address.
  ...['-http_proxy', 'none', '-protocol_whitelist', 'http,tcp', '-format_whitelist', CONTAINERS],
];
const PICTURE_HEAD = /^P5\s(\d+)\s(\d+)\s255\s/;

/** A stretch of a scene's primary file. */
export interface Stretch {
  sceneId: string;
  from: number;
  seconds: number;
  framesPerSecond: number;
  mostFrames?: number;
  /** By default the video's own. */
  width?: number;
  /** The stream must be this long, or it is a transcode, which says nothing about the file. */
  fileSize?: number;
}

/** `opens`: ffmpeg found a video stream. `hasErrors`: it complained of the data. Frame i shows second `from` + i / `framesPerSecond`. */
export type Decoded = { opens: boolean; hasErrors: boolean; frames: Grey[] };

type Ending = { code: number; output: Buffer; messages: string };

/** Undefined if the program does not start, hangs, or is killed. */
function run(
  program: string,
  args: string[],
  { stalledSeconds, signal, moved }: { stalledSeconds: number; signal?: AbortSignal; moved?: EventTarget },
): Promise<Ending | undefined> {
  return new Promise<Ending | undefined>((resolve) => {
    const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], windowsHide: true });
    const parts: Buffer[] = [];
    let [bytes, messages] = [0, ''];
    const end = (ending?: Ending): void => {
      for (const timer of [stalled, overdue]) clearTimeout(timer);
      signal?.removeEventListener('abort', giveUp);
      child.kill('SIGKILL');
      for (const stream of [child.stdout, child.stderr]) stream?.destroy();
      resolve(ending);
    };
    const giveUp = (): void => end();
    const [stalled, overdue] = [setTimeout(giveUp, stalledSeconds * 1000), setTimeout(giveUp, LONGEST_SECONDS * 1000)];
    signal?.addEventListener('abort', giveUp);
    moved?.addEventListener('data', () => stalled.refresh());
    child.on('error', giveUp);
    child.on('close', (code) => end(code === null ? undefined : { code, output: Buffer.concat(parts), messages }));
    child.stdout.on('data', (part: Buffer) => {
      stalled.refresh();
      parts.push(part);
      bytes += part.length;
      if (bytes > MOST_OUTPUT_BYTES) giveUp();
    });
    child.stderr.on('data', (part: Buffer) => {
      if (messages.length < 100_000) messages += part.toString();
    });
  }).catch(() => undefined);
}

function picturesIn(output: Buffer): Grey[] {
  const pictures: Grey[] = [];
  for (let at = 0; at < output.length; ) {
    const [head = '', width = 0, height = 0] = PICTURE_HEAD.exec(output.toString('latin1', at, at + 32)) ?? [];
    const [start, size] = [at + head.length, Number(width) * Number(height)];
    if (size === 0 || start + size > output.length) break;
    pictures.push({ pixels: output.subarray(start, start + size), width: Number(width), height: Number(height) });
    at = start + size;
  }
  return pictures;
}

function argumentsFor(
  { from, seconds, framesPerSecond, mostFrames, width }: Stretch,
  url: string,
  leadIn: number,
): string[] {
  const early = Math.min(leadIn, from);
  const filters = [
    `fps=${framesPerSecond}:start_time=0`,
    `trim=start=${early.toFixed(3)}`,
    'setpts=PTS-STARTPTS',
    ...(width ? [`scale=${width}:-2`] : []),
  ];
  return [
    ...READING,
    ...['-ss', (from - early).toFixed(3), '-t', (early + seconds).toFixed(3), '-i', url],
    ...[
      '-map',
      '0:V:0',
      '-vf',
      filters.join(),
      '-frames:v',
      String(mostFrames ?? Math.ceil(seconds * framesPerSecond)),
    ],
    ...['-pix_fmt', 'gray', '-c:v', 'pgm', '-f', 'image2pipe', '-'],
  ];
}

const runQueue = (): PQueue => new PQueue({ concurrency: RUNS_AT_ONCE });

/** The version of the ffmpeg that the settings name, or undefined if it does not answer. It is asked once. */
export async function ffmpegVersion({ settings }: Pick<Services, 'settings'>): Promise<string | undefined> {
  if (settings.ffmpeg_path === false) return undefined;
  const ending = await run(settings.ffmpeg_path ?? 'ffmpeg', ['-version'], { stalledSeconds: VERSION_SECONDS });
  return ending?.code === 0 ? (/version (\S+)/.exec(ending.output.toString())?.[1] ?? 'unknown') : undefined;
}

/** ffmpeg for the length of one call. */
export class Ffmpeg {
  #faults = 0;
  #blankFiles = 0;
  #hasWorked = false;

  constructor(readonly context: ToolContext) {}

  async isUsable(): Promise<boolean> {
    return (this.#hasWorked || this.#faults < MOST_FAULTS) && (await this.context.use(ffmpegVersion)) !== undefined;
  }

  /** False too where the files so far have held no video, as in a sample library. */
  async isPromising(): Promise<boolean> {
    return (this.#hasWorked || this.#blankFiles < MOST_BLANK_FILES) && this.isUsable();
  }

  /** Undefined where the fault lies with ffmpeg or with Stash, and not with the file. */
  async decode(stretch: Stretch): Promise<Decoded | undefined> {
    const decoded = await this.context.use(runQueue).add(async () => {
      if (this.context.signal.aborted || !(await this.isUsable())) return undefined;
      return this.#hasWorked || (await this.#mayBeVideo(stretch)) ? this.#run(stretch) : undefined;
    });
    this.context.signal.throwIfAborted();
    return decoded;
  }

  /** One frame of a scene's primary file as a JPEG, with square pixels and at most 1,920 wide. */
  async still(sceneId: string, seconds: number): Promise<Buffer | undefined> {
    const { stash, settings, signal } = this.context;
    if (!(await this.isUsable())) return undefined;
    const [moved, early] = [new EventTarget(), Math.min(LEAD_IN_SECONDS, seconds)];
    const relay = await openRelay(stash, sceneId, () => moved.dispatchEvent(new Event('data')));
    const args = [
      ...[...READING, '-ss', (seconds - early).toFixed(3), '-i', relay.url, '-ss', early.toFixed(3), '-map', '0:V:0'],
      ...[
        '-vf',
        "scale='min(iw*sar,1920)':'ow/dar',setsar=1",
        '-frames:v',
        '1',
        '-q:v',
        '2',
        '-c:v',
        'mjpeg',
        '-f',
        'image2pipe',
        '-',
      ],
    ];
    const ending = await run(settings.ffmpeg_path || 'ffmpeg', args, {
      stalledSeconds: LONGEST_SECONDS,
      signal,
      moved,
    });
    relay.close();
    signal.throwIfAborted();
    return ending?.code === 0 && ending.output.length > 0 ? ending.output : undefined;
  }

  /** No container begins with zeros. Asking takes a hundredth of the time that starting ffmpeg does. */
  async #mayBeVideo({ sceneId }: Stretch): Promise<boolean> {
    const [start] = await openStream(this.context.stash, sceneId, this.context.signal)
      .then((stream) => stream.read([[8, 4096]]))
      .catch((): Buffer[] => []);
    if (start?.some((byte) => byte !== 0)) return true;
    this.#blankFiles++;
    return false;
  }

  async #run(stretch: Stretch, leadIn = 0): Promise<Decoded | undefined> {
    const { stash, settings, signal } = this.context;
    const moved = new EventTarget();
    const relay = await openRelay(stash, stretch.sceneId, () => moved.dispatchEvent(new Event('data')));
    const stalledSeconds = Math.min(STALLED_SECONDS, settings.stash.timeout_seconds);
    const program = settings.ffmpeg_path || 'ffmpeg';
    const ending = await run(program, argumentsFor(stretch, relay.url, leadIn), { stalledSeconds, signal, moved });
    const { hasFailed, length } = relay;
    relay.close();
    if (hasFailed || LACKS_DECODER.test(ending?.messages ?? '')) return undefined;
    // Without a length, it never asked for the stream.
    if (!ending || length === undefined) {
      this.#faults++;
      return undefined;
    }
    if (leadIn === 0 && stretch.from > 0 && HAS_NO_INDEX.test(ending.messages))
      return this.#run(stretch, LEAD_IN_SECONDS);
    const frames = picturesIn(ending.output);
    this.#hasWorked ||= frames.length > 0;
    if (length !== (stretch.fileSize ?? length)) return undefined;
    const opens = frames.length > 0 || /Stream #0:.*Video:/.test(ending.messages);
    return { opens, hasErrors: /\[(error|fatal)\]/.test(ending.messages), frames };
  }
}
