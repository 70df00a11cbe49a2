// Reads a file's tracks from ffprobe's JSON.
import { z } from 'zod';
import { NotCompared, type Tracks, type VideoTrack } from '../comparison/measurements.js';
import { gatherer } from './process.js';
import type { Runner } from './runner.js';

const MOST_BYTES = 8_000_000;
/** AVERROR_INVALIDDATA and AVERROR_EOF: the bytes are no container. */
const NO_CONTAINER = [-1_094_995_529, -541_478_725];
const HDR_TRANSFERS = ['smpte2084', 'arib-std-b67'];
const FEATURES: Record<string, string> = {
  'DOVI configuration record': 'Dolby Vision',
  'Spherical Mapping': 'spherical projection',
  'Stereo 3D': '3D layout',
};

const STREAM = z.object({
  index: z.int(),
  codec_type: z.string().optional(),
  codec_name: z.string().default(''),
  width: z.int().default(0),
  height: z.int().default(0),
  sample_aspect_ratio: z.string().default(''),
  pix_fmt: z.string().default(''),
  color_transfer: z.string().default(''),
  field_order: z.string().default(''),
  channels: z.int().default(0),
  extradata_hash: z.string().optional(),
  disposition: z.object({ default: z.int(), attached_pic: z.int() }),
  tags: z.object({ language: z.string().optional() }).optional(),
  side_data_list: z
    .array(
      z.object({
        side_data_type: z.string().default(''),
        type: z.unknown().optional(),
        rotation: z.number().optional(),
      }),
    )
    .default([]),
});
const CHAPTER = z.object({
  start_time: z.coerce.number().catch(0),
  tags: z.object({ title: z.string().optional() }).optional(),
});
const PROBE = z.object({
  error: z.object({ code: z.int() }).optional(),
  format: z.object({ format_name: z.string(), start_time: z.coerce.number().catch(0) }).optional(),
  streams: z.array(STREAM).default([]),
  chapters: z.array(CHAPTER).default([]),
});
type Stream = z.output<typeof STREAM>;

function videoTrackOf(stream: Stream): VideoTrack {
  const { index, codec_name: codec, width, height, side_data_list: extras } = stream;
  const rotation = (Math.round(extras.find((extra) => extra.rotation)?.rotation ?? 0) + 360) % 360;
  const [across = 0, down = 0] = stream.sample_aspect_ratio.split(':').map(Number);
  const pixelShape = across > 0 && down > 0 ? across / down : 1;
  return {
    index,
    codec,
    ...(rotation % 180 === 90
      ? { width: height, height: width, pixelShape: 1 / pixelShape }
      : { width, height, pixelShape }),
    rotation,
    bitDepth: Number(/(?:p|gray)0?(\d\d)[lb]e$/.exec(stream.pix_fmt)?.[1] ?? 8),
    isInterlaced: ['tt', 'bb', 'tb', 'bt'].includes(stream.field_order),
    features: [
      ...(HDR_TRANSFERS.includes(stream.color_transfer) ? ['HDR'] : []),
      ...extras.flatMap(({ side_data_type, type }) => (type === '2D' ? [] : (FEATURES[side_data_type] ?? []))),
    ],
  };
}

/** A tag is the file's own text, so only a language's code is taken from it. */
function languageOf({ tags }: Stream): { language?: string } {
  const language = /^[a-z]{2,3}\b/.exec(tags?.language?.toLowerCase() ?? '')?.[0];
  return language && language !== 'und' ? { language } : {};
}

function parsed(output: Buffer): z.output<typeof PROBE> {
  try {
    return PROBE.parse(JSON.parse(output.toString()));
  } catch {
    throw new NotCompared('ffmpeg');
  }
}

export async function readTracks(run: Runner): Promise<Tracks | null> {
  const output = gatherer(MOST_BYTES);
  const sections = ['-show_error', '-show_format', '-show_streams', '-show_chapters', '-show_data_hash', 'md5'];
  await run(({ ffprobe }, input) => ({
    program: ffprobe,
    args: ['-v', 'quiet', '-of', 'json', ...sections, ...input],
    ...output,
  }));
  const { error, format, streams, chapters } = parsed(output.whole());
  if (error && NO_CONTAINER.includes(error.code)) return null;
  if (!format) throw new NotCompared('decoder');
  const ofType = (type: string): Stream[] =>
    streams.filter(({ codec_type, disposition }) => codec_type === type && !disposition.attached_pic);
  const videos = ofType('video');
  // As Stash chooses.
  const video = videos.find(({ disposition }) => disposition.default) ?? videos[0];
  if (!video) return null;
  return {
    start: format.start_time,
    isIndexed: /^(mov|matroska)/.test(format.format_name),
    video: videoTrackOf(video),
    otherVideos: videos.length - 1,
    audio: ofType('audio').map((stream) => ({ index: stream.index, channels: stream.channels, ...languageOf(stream) })),
    subtitles: ofType('subtitle').map((stream) => ({
      index: stream.index,
      codec: stream.codec_name,
      ...languageOf(stream),
    })),
    chapters: chapters.map(({ start_time, tags }) => ({ seconds: start_time, title: tags?.title?.trim() ?? '' })),
    attachments: streams.flatMap(({ codec_type, codec_name, width, height, disposition, extradata_hash = '' }) =>
      disposition.attached_pic ? `${codec_name} ${width} ${height}` : codec_type === 'attachment' ? extradata_hash : [],
    ),
  };
}
