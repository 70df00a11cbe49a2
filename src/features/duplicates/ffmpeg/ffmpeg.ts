// Frames of a scene's primary file, for the search of trimmed copies and for covers.
import { openStream } from '../../../stash/video-stream.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { NotCompared, type Tracks } from '../comparison/measurements.js';
import { UNTAGGED } from './frames.js';
import type { Grey } from './grey.js';
import { gatherer } from './process.js';
import { ffmpegVersion } from './programs.js';
import { runnerFor } from './runner.js';
import { readTracks } from './tracks.js';

const MOST_OUTPUT_BYTES = 128_000_000;
/** After this many runs that hang or crash, with none that worked, a call stops trying. */
const MOST_FAULTS = 2;
/** A seek in a file with no index lands between key frames and gives nothing until the next, so it must begin earlier. */
const LEAD_IN_SECONDS = 12;
const PICTURE_HEAD = /^P5\s(\d+)\s(\d+)\s255\s/;

/** A stretch of a scene's primary file. */
interface Stretch {
  sceneId: string;
  from: number;
  seconds: number;
  framesPerSecond: number;
  width: number;
}

/** `opens`: the file holds a video. Frame i shows second `from` + i / `framesPerSecond`. */
type Decoded = { opens: boolean; frames: Grey[] };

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

/** ffmpeg for the length of one call. */
export class Ffmpeg {
  readonly #tracks = new Map<string, Promise<Tracks | null>>();
  #faults = 0;
  #hasWorked = false;

  constructor(readonly context: ToolContext) {}

  async isUsable(): Promise<boolean> {
    return (this.#hasWorked || this.#faults < MOST_FAULTS) && (await this.context.use(ffmpegVersion)) !== undefined;
  }

  /** Undefined where the fault lies with ffmpeg or with Stash, and not with the file. */
  async decode({ sceneId, from, seconds, framesPerSecond, width }: Stretch): Promise<Decoded | undefined> {
    const output = await this.#run(sceneId, from, (early) => {
      // The first trim keeps `fps` from filling a damaged stretch with the next good frame.
      const steady = `trim=end=${(early + seconds).toFixed(3)},fps=${framesPerSecond}:start_time=0`;
      const filters = `${steady},trim=start=${early.toFixed(3)},setpts=PTS-STARTPTS,${UNTAGGED},scale=${width}:-2`;
      return [
        '-vf',
        filters,
        '-frames:v',
        String(Math.ceil(seconds * framesPerSecond)),
        '-pix_fmt',
        'gray',
        '-c:v',
        'pgm',
      ];
    });
    return output === null ? { opens: false, frames: [] } : output && { opens: true, frames: picturesIn(output) };
  }

  /** One frame as a JPEG, with square pixels and at most 1,920 wide. */
  async still(sceneId: string, seconds: number): Promise<Buffer | undefined> {
    const output = await this.#run(sceneId, seconds, (early) => {
      const filters = `trim=start=${early.toFixed(3)},scale='min(iw*sar,1920)':'ow/dar',setsar=1`;
      return ['-vf', filters, '-frames:v', '1', '-q:v', '2', '-c:v', 'mjpeg'];
    });
    return output?.length ? output : undefined;
  }

  /** No container begins with zeros. Asking takes a hundredth of the time that starting ffprobe does. */
  async #readTracks(sceneId: string): Promise<Tracks | null> {
    const [start] = await openStream(this.context.stash, sceneId, this.context.signal)
      .then((stream) => stream.read([[8, 4096]]))
      .catch((): Buffer[] => []);
    if (!start?.some((byte) => byte !== 0)) throw new NotCompared('stream');
    return readTracks(runnerFor(this.context, { sceneId }));
  }

  /** Null for a file that holds no video. `output` is told how many seconds before `from` the reading begins. */
  async #run(sceneId: string, from: number, output: (early: number) => string[]): Promise<Buffer | null | undefined> {
    if (!(await this.isUsable())) return undefined;
    try {
      if (!this.#tracks.has(sceneId)) this.#tracks.set(sceneId, this.#readTracks(sceneId));
      const tracks = await this.#tracks.get(sceneId);
      if (!tracks) return null;
      const early = tracks.isIndexed ? 0 : Math.min(LEAD_IN_SECONDS, from);
      const pictures = gatherer(MOST_OUTPUT_BYTES);
      const { code } = await runnerFor(this.context, { sceneId })(({ ffmpeg }, input) => ({
        program: ffmpeg,
        args: [
          ...['-nostdin', '-v', 'error', '-ss', (from - early).toFixed(3), ...input],
          ...['-map', `0:${tracks.video.index}`, ...output(early), '-f', 'image2pipe', '-'],
        ],
        read: pictures.read,
      }));
      const bytes = pictures.whole();
      this.#hasWorked ||= bytes.length > 0;
      // A build may lack a decoder, which is no fault of the file.
      return code === 0 || bytes.length > 0 ? bytes : undefined;
    } catch (error) {
      if (!(error instanceof NotCompared)) throw error;
      this.context.signal.throwIfAborted();
      if (error.failure === 'ffmpeg') this.#faults++;
      return undefined;
    }
  }
}
