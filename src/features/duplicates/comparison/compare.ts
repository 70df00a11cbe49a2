// Two videos in, measurements out. All the reading goes through their `visit`.
import { sum } from '../../../common/lists.js';
import { nextTurn } from '../../../common/turns.js';
import { type Alignment, isEdited, offsetOf, reversed, timeInOther } from '../copies/alignment.js';
import { type Both, both, type Comparison, type FileMeasures, type SoundMeasures, type Span } from './measurements.js';
import type { Video } from './reader.js';
import { findLag, liveChannels, measureSound } from './sound/measure.js';
import { range } from './statistics.js';
import type { Pairing } from './sweep/places.js';
import { withDepartures } from './sweep/same-packets.js';
import { summarise } from './sweep/summary.js';
import { sweepBoth } from './sweep/sweep.js';
import { Timeline } from './sweep/timeline.js';

/** How far the sound is searched for beside the picture, in seconds. */
const SOUND_REACH = 3;
const LONGEST_SEARCH = 120;
/** Offsets that lie closer are tried as one. */
const SAME_OFFSET = 0.3;
const COVERAGE_STEP = 0.25;

/** A video with its survey, which serves for every pair that it is in. `file` is null if it holds no video. */
export type Surveyed = { video: Video; file: Timeline | null };

export function surveyVideo(video: Video): Promise<Surveyed> {
  return video.visit(async (reader) => {
    const tracks = await reader.tracks();
    return { video, file: tracks && new Timeline(tracks, await reader.survey(tracks)) };
  });
}

/** The offset between two files that hold the very same coded frames, at the same pace. */
function offsetOfRemux([a, b]: Both<Timeline>): number | undefined {
  const offset = b.picture.from - a.picture.from;
  const isSame = a.packets.every(({ seconds, bytes, checksum }, at) => {
    const other = b.packets[at];
    return other?.bytes === bytes && other.checksum === checksum && Math.abs(other.seconds - seconds - offset) < 0.01;
  });
  const [first, second] = [a.tracks.video, b.tracks.video];
  const isShownAlike =
    first.rotation === second.rotation && first.width === second.width && first.height === second.height;
  return isSame && isShownAlike && a.packets.length === b.packets.length ? offset : undefined;
}

/** The likeliest first: by the sheets, the sound, the starts and the ends. */
function offsetsToTry([a, b]: Both<Timeline>, alignment?: Alignment): number[] {
  const [starts, ends] = [b.picture.from - a.picture.from, b.picture.to - a.picture.to];
  const known = alignment && offsetOf(alignment);
  const [[first], [second]] = [a.survey.sounds, b.survey.sounds];
  const reach = SOUND_REACH + (known === undefined ? Math.min(Math.abs(ends), LONGEST_SEARCH) : 0);
  const heard = first && second && findLag([first, second], known ?? 0, reach);
  const isLevel = Math.abs(ends - starts) < SAME_OFFSET;
  const offsets = [isLevel ? starts : undefined, heard, known, starts, ends].filter((offset) => offset !== undefined);
  return offsets.filter(
    (offset, at) => !offsets.slice(0, at).some((earlier) => Math.abs(earlier - offset) < SAME_OFFSET),
  );
}

/** What each file lacks of the other, in the other's seconds. */
function lacking({ files: [a, b], toOther }: Pairing): Both<Span[]> {
  const stepsOf = ({ from, to }: Span): number[] =>
    range(Math.floor((to - from) / COVERAGE_STEP)).map((at) => from + (at + 0.5) * COVERAGE_STEP);
  const joined = (steps: readonly number[]): Span[] => {
    const spans: Span[] = [];
    for (const step of steps) {
      const last = spans.at(-1);
      if (last && step - last.to < COVERAGE_STEP) last.to = step + COVERAGE_STEP / 2;
      else spans.push({ from: step - COVERAGE_STEP / 2, to: step + COVERAGE_STEP / 2 });
    }
    return spans;
  };
  const isInSecond = (seconds = -Infinity): boolean => seconds >= b.span.from && seconds <= b.span.to;
  const shown = new Set(stepsOf(a.span).map((step) => Math.round((toOther(step) ?? -Infinity) / COVERAGE_STEP)));
  const isInFirst = (seconds: number): boolean =>
    [-1, 0, 1].some((near) => shown.has(Math.round(seconds / COVERAGE_STEP) + near));
  return [
    joined(stepsOf(b.span).filter((step) => !isInFirst(step))),
    joined(stepsOf(a.span).filter((step) => !isInSecond(toOther(step)))),
  ];
}

/** Every audio track of one file that is not silent, beside every such track of the other. */
async function compareSounds(
  { files, toOther }: Pairing,
  offset: number,
  live: Both<number[]>,
): Promise<SoundMeasures[]> {
  const measures: SoundMeasures[] = [];
  const { span } = files[1];
  for (const [first, a] of files[0].survey.sounds.entries()) {
    for (const [second, b] of files[1].survey.sounds.entries()) {
      if (!live[0][first] || !live[1][second]) continue;
      const lag = (findLag([a, b], offset, SOUND_REACH) ?? offset) - offset;
      const heardAt = (seconds: number): number | undefined => {
        const there = (toOther(seconds) ?? -Infinity) + lag;
        return there >= span.from && there < span.to - 0.3 ? there : undefined;
      };
      await nextTurn();
      measures.push({ tracks: [first, second], lag, ...measureSound([a, b], files[0].span, heardAt) });
    }
  }
  return measures;
}

function measuresOf({ video, file }: Surveyed): FileMeasures {
  const subtitles = file?.tracks.subtitles.map((track, at) => ({ ...track, cues: file.survey.cues[at] })) ?? [];
  return {
    id: video.id,
    tracks: file && { ...file.tracks, subtitles },
    bytesPerSecond: file ? sum(file.packets.map(({ bytes }) => bytes)) / (file.picture.to - file.picture.from) : 0,
    frameSeconds: file?.frameSeconds ?? 0,
    damage: file?.damage().slice(0, 20) ?? [],
    altered: [],
    hasErrors: file?.survey.hasErrors ?? false,
    liveChannels: file?.survey.sounds.map(liveChannels) ?? [],
    lacks: [],
  };
}

/** `alignment` runs from the first to the second, where the sheets have given one. Throws NotCompared. */
export async function compareVideos(first: Surveyed, second: Surveyed, alignment?: Alignment): Promise<Comparison> {
  // Each frame of the file that has fewer can be found in the other.
  if (first.file && second.file && first.file.frameSeconds < 0.99 * second.file.frameSeconds)
    return compareVideos(second, first, alignment && reversed(alignment));
  const measures: Both<FileMeasures> = [measuresOf(first), measuresOf(second)];
  const unlike: Comparison = { files: measures, offset: 0, picture: 'unlike', sound: [] };
  if (!first.file || !second.file) return unlike;
  const files: Both<Timeline> = [first.file, second.file];
  const edited = alignment && isEdited(alignment) ? alignment : undefined;
  const pairingAt = (offset: number): Pairing => ({
    files,
    toOther(seconds): number | undefined {
      if (!edited) return seconds + offset;
      const there = timeInOther(edited, seconds);
      return there === undefined ? there : there + offset - offsetOf(edited);
    },
  });
  const finish = async (offset: number, picture: Comparison['picture']): Promise<Comparison> => {
    const lacks = lacking(pairingAt(offset));
    const sound = await compareSounds(
      pairingAt(offset),
      offset,
      both((side) => measures[side].liveChannels),
    );
    const found = edited ? measures : withDepartures(measures, files, offset);
    return { files: both((side) => ({ ...found[side], lacks: lacks[side] })), offset, picture, sound };
  };
  const remuxed = offsetOfRemux(files);
  if (remuxed !== undefined) return finish(remuxed, 'same');
  const videos: Both<Video> = [first.video, second.video];
  for (let offset of offsetsToTry(files, alignment)) {
    for (let tries = 1; ; tries++) {
      const swept = await sweepBoth({ ...pairingAt(offset), videos }, tries < 3);
      if (!swept) break;
      offset += swept.shift;
      if (swept.sightings)
        return finish(
          offset,
          summarise(
            swept.sightings,
            both((side) => files[side].tracks.video),
          ),
        );
    }
  }
  return unlike;
}
