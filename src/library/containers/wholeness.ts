import type { StashClient } from '../../stash/client.js';
import { type ByteRange, openStream, type VideoStream } from '../../stash/video-stream.js';
import type { VideoFile } from '../values.js';
import { asf } from './asf.js';
import { avi } from './avi.js';
import { isAllZeros, type Layout } from './container.js';
import type { Wholeness } from './damage.js';
import { matroska } from './matroska.js';
import { mp4 } from './mp4.js';

interface Sampling {
  /** How many evenly spaced places are looked at for zeros. Each costs a hard disk one seek. */
  places: number;
  /** A further place, where zeros were found before. */
  suspect?: number;
}

const CONTAINERS = [mp4, matroska, avi, asf];
/** A file with such a name is likely to be in one of them, so its samples are asked for with its first bytes. */
const KNOWN_EXTENSION = /\.(mp4|m4v|mov|mkv|webm|avi|wmv|asf)$/i;
const HEAD_BYTES = 32;
/** Zeros in a sample only lead to a closer look, and Stash takes half as long again to send samples of 512 bytes. */
const SAMPLE_BYTES = 64;
const READ_AHEAD_BYTES = 512;
/** Compressed video and sound never hold so many zeros in a row. */
const ZERO_RUN = 4096;
/** Uncompressed silence does, and so does video that is padded to a fixed bit rate. */
const PADDED_ZERO_RUN = 2 ** 20;
const PADDED_CODECS = /^(pcm_|adpcm_|mpeg[12]video|dnxhd|prores|dvvideo|cfhd|huffyuv|ffvhuff|utvideo|hap|qtrle)/;
/** In these, a black picture may be nothing but zeros. */
const RAW_CODECS = /^(rawvideo|[rv]\d{3}|bitpacked)/;
/** How MP4 and Matroska name a track of uncompressed sound. */
const RAW_SOUND = /stsd[\s\S]{12}(sowt|twos|[lif]pcm|in24|in32|fl32|fl64)|A_PCM\//;
const MOST_HEADER_BYTES = 2 ** 24;
const MOST_BYTES_AROUND_ZEROS = 2 ** 22;

type Codecs = Pick<VideoFile, 'video_codec' | 'audio_codec'>;
type Suspect = { at: number; around: ByteRange };

/** The last is at the very end, where a download that broke off has its zeros. */
export function samplesOf(length: number, { places, suspect }: Sampling): ByteRange[] {
  const last = Math.max(length - SAMPLE_BYTES, 0);
  const from = (start: number): ByteRange => [start, start + SAMPLE_BYTES];
  const samples: ByteRange[] = [];
  for (let place = 1; place <= places; place++) samples.push(from(Math.floor((last * place) / places)));
  if (suspect !== undefined) samples.push(from(suspect));
  return samples;
}

/**
 * Where to look more closely, after a sample of zeros. One that lies past the video, as in the index that ends an AVI
 * or a WMV, may belong to a run that began in it.
 */
function suspectNear(sample: number, media: readonly ByteRange[], run: number): Suspect | undefined {
  const range = media.findLast(([first]) => first <= sample);
  if (!range) return undefined;
  const [first, last] = range;
  const at = Math.max(Math.min(sample, last - SAMPLE_BYTES), first);
  return { at, around: [Math.max(at - run, first), Math.min(at + SAMPLE_BYTES + run, last)] };
}

/** Stash reports one audio codec, and any other track may be uncompressed. The headers lie before or after the video. */
async function hasRawSound(stream: VideoStream, media: readonly ByteRange[]): Promise<boolean> {
  const [start = 0, end = stream.length] = [media[0]?.[0], media.at(-1)?.[1]];
  const headers = await stream.read([
    [0, Math.min(start, MOST_HEADER_BYTES)],
    [end, end + MOST_HEADER_BYTES],
  ]);
  return headers.some((bytes) => RAW_SOUND.test(bytes.toString('latin1')));
}

/** The place of a run of zeros in the video, if a sample has hit one that is too long to be padding. */
async function findZeros(
  stream: VideoStream,
  { media, padding = 0 }: Layout,
  samples: readonly ByteRange[],
  { video_codec, audio_codec }: Codecs,
): Promise<number | undefined> {
  if (RAW_CODECS.test(video_codec)) return undefined;
  const sampled = await stream.read(samples);
  if (!sampled.some(isAllZeros)) return undefined;
  const isPadded =
    PADDED_CODECS.test(video_codec) || PADDED_CODECS.test(audio_codec) || (await hasRawSound(stream, media));
  const run = isPadded ? PADDED_ZERO_RUN : Math.min(Math.max(ZERO_RUN, padding + 1), PADDED_ZERO_RUN);
  const hits = samples
    .filter((_, index) => isAllZeros(sampled[index] ?? Buffer.alloc(0)))
    .flatMap(([at]) => suspectNear(at, media, run) ?? []);
  const suspects = [...new Map(hits.map((hit) => [hit.at, hit])).values()].slice(
    -Math.floor(MOST_BYTES_AROUND_ZEROS / (2 * run)),
  );
  const around = await stream.read(suspects.map((suspect) => suspect.around));
  return suspects.find((_, index) => around[index]?.includes(Buffer.alloc(run)))?.at;
}

async function wholenessOf(stream: VideoStream, file: Codecs, samples: readonly ByteRange[]): Promise<Wholeness> {
  const { length } = stream;
  const read = async (start: number, count: number): Promise<Buffer> => {
    // The next header is often close behind.
    const [bytes = Buffer.alloc(0)] = await stream.read(
      [[start, start + count]],
      [[start, start + READ_AHEAD_BYTES], ...samples],
    );
    return bytes;
  };
  const head = await read(0, HEAD_BYTES);
  const container = head.length === HEAD_BYTES ? CONTAINERS.find(({ recognises }) => recognises(head)) : undefined;
  const layout = await container?.layout({ length, read });
  if (!layout) return { state: 'unknown' };
  if (layout.promised > length) return { state: 'cut_off', length, promised: layout.promised };
  const at = await findZeros(stream, layout, samples, file);
  return at === undefined ? { state: 'whole' } : { state: 'zero_filled', length, at };
}

/**
 * Whether what Stash streams for a scene is cut off or has a hole of zeros. `file` is its primary file. That takes one
 * request for most containers, and two for an MP4 with a long index. Throws a StreamError if the stream fails.
 */
export async function readWholeness(
  stash: StashClient,
  { sceneId, file }: { sceneId: string; file: Codecs & Pick<VideoFile, 'path' | 'size'> },
  sampling: Sampling,
  signal?: AbortSignal,
): Promise<{ stream: VideoStream; wholeness: Wholeness }> {
  const expected = samplesOf(file.size, sampling);
  const stream = await openStream(stash, sceneId, signal, KNOWN_EXTENSION.test(file.path) ? expected : []);
  const samples = stream.length === file.size ? expected : samplesOf(stream.length, sampling);
  return { stream, wholeness: await wholenessOf(stream, file, samples) };
}
