// Decodes chosen stretches of a video.
import type { Span, Tracks } from '../comparison/measurements.js';
import type { Size } from '../comparison/picture/plane.js';
import { type Frame, type Frames, type Run, THUMBNAIL } from '../comparison/reader.js';
import { type Block, blockReader, RAW_VIDEO, TO_BLOCKS } from './blocks.js';
import type { Runner } from './runner.js';

/** Times stay the file's own, so that all runs agree on them. A file's faults end no run. */
export const EVERY_RUN = ['-nostdin', '-v', 'error', '-copyts', '-max_error_rate', '1', '-filter_complex_threads', '1'];
/** Threads cost more in all. */
export const ONE_THREAD = ['-threads', '1'];
/** A current ffmpeg refuses to convert some colour spaces, and nothing here needs them converted. */
export const UNTAGGED = 'setparams=color_primaries=unknown:color_trc=unknown:colorspace=unknown';
const KEPT_IN_PLACE_BYTES = 200_000;

export const scaledTo = ({ width, height }: Size): string => `scale=${width}:${height}:flags=area,format=yuv420p`;

export function frameIn({ seconds, bytes: block }: Block, { width, height }: Size): Frame {
  // A small frame is copied, or it would keep all that was read with it.
  const bytes =
    block.length < KEPT_IN_PLACE_BYTES
      ? new Uint8Array(block)
      : new Uint8Array(block.buffer, block.byteOffset, block.length);
  const half = { width: Math.ceil(width / 2), height: Math.ceil(height / 2) };
  const [cb, cr] = [width * height, width * height + half.width * half.height];
  if (bytes.length !== 2 * cr - cb) throw new RangeError('no frame of this size');
  return {
    seconds,
    picture: {
      luma: { pixels: bytes.subarray(0, cb), width, height },
      cb: { pixels: bytes.subarray(cb, cr), ...half },
      cr: { pixels: bytes.subarray(cr), ...half },
    },
  };
}

const selected = (spans: readonly Span[]): string =>
  `select='${spans.map(({ from, to }) => `between(t,${Math.max(from, 0).toFixed(4)},${to.toFixed(4)})`).join('+')}'`;

/** The filters for the input of this number. */
function graphOf({ start, video }: Tracks, { thumbnails, pictures }: Run, at: number): string {
  const end = Math.max(...thumbnails.map(({ to }) => to));
  const shown = `[${at}:${video.index}]setpts=PTS-(${start})/TB,trim=end=${end.toFixed(3)},${selected(thumbnails)},${UNTAGGED}`;
  const small = `${scaledTo(THUMBNAIL)}[thumbnails${at}]`;
  return pictures.length > 0
    ? `${shown},split[all${at}][some${at}];[all${at}]${small};[some${at}]${selected(pictures)},${scaledTo(video)}[pictures${at}]`
    : `${shown},${small}`;
}

/** One ffmpeg opens the file once for each run, which costs far less than starting it again. */
export async function readFrames(run: Runner, tracks: Tracks, runs: readonly Run[]): Promise<Frames> {
  const frames: Frames = { thumbnails: [], pictures: [], isClean: true };
  const outputs = runs.flatMap((each, at) =>
    (['thumbnails', 'pictures'] as const).flatMap((kind) => (each[kind].length > 0 ? { kind, at } : [])),
  );
  const { code } = await run(({ ffmpeg }, input) => ({
    program: ffmpeg,
    args: [
      ...EVERY_RUN,
      ...runs.flatMap(({ from }) => [
        ...ONE_THREAD,
        ...(from > 0 ? ['-noaccurate_seek', '-ss', from.toFixed(3)] : []),
        ...input,
      ]),
      ...runs.flatMap((each, at) => ['-filter_complex', graphOf(tracks, each, at)]),
      ...outputs.flatMap(({ kind, at }) => ['-map', `[${kind}${at}]`]),
      ...[...RAW_VIDEO, ...ONE_THREAD, ...TO_BLOCKS],
    ],
    read: blockReader((block) => {
      if (outputs[block.track]?.kind === 'pictures') frames.pictures.push(frameIn(block, tracks.video));
      else frames.thumbnails.push(frameIn(block, THUMBNAIL));
    }),
  }));
  return { ...frames, isClean: code === 0 };
}
