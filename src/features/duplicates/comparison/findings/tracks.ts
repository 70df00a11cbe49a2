// What one file's container holds and the other's does not. Audio tracks are matched by ear, in sound.ts.
import { subtract } from '../../../../common/lists.js';
import {
  type Both,
  type Chapter,
  type Difference,
  otherSide,
  SIDES,
  type SubtitleTrack,
  type Tracks,
} from '../measurements.js';

/** Cues or chapters that lie no further apart, in seconds, come at the same time. */
const SAME_TIME = 0.5;

/** Each track needs one of its own, with the same cues at the same times. `shift` takes own seconds to the other's. */
function subtitlesLacking(
  own: readonly SubtitleTrack[],
  others: readonly SubtitleTrack[],
  shift: number,
): SubtitleTrack[] {
  const free = [...own];
  return others.filter(({ cues, language }) => {
    if (!cues?.count) return false;
    const at = free.findIndex(
      (each) =>
        each.cues?.wording === cues.wording &&
        Math.abs(each.cues.seconds + shift - cues.seconds) <= SAME_TIME &&
        (!each.language || !language || each.language === language),
    );
    if (at !== -1) free.splice(at, 1);
    return at === -1;
  });
}

function chaptersLacking(own: readonly Chapter[], others: readonly Chapter[], shift: number): Chapter[] {
  return others.filter(
    ({ seconds, title }) =>
      !own.some((each) => Math.abs(each.seconds + shift - seconds) <= SAME_TIME && [each.title, ''].includes(title)),
  );
}

/** `offset` is how much later the second file shows the same frame. */
export function trackDifferences(tracks: Both<Tracks>, offset: number): Difference[] {
  return SIDES.flatMap((side): Difference[] => {
    const [own, other, shift] = [tracks[side], tracks[otherSide(side)], side === 0 ? offset : -offset];
    const lacks = (kind: Difference['kind'], amount: number): Difference[] =>
      amount > 0 ? [{ kind, side, amount }] : [];
    const features = other.video.features.filter((name) => !own.video.features.includes(name));
    const isShallower = own.video.bitDepth < other.video.bitDepth && features.length === 0;
    return [
      ...subtitlesLacking(own.subtitles, other.subtitles, shift).map(
        ({ language }): Difference => ({ kind: 'subtitles', side, name: language }),
      ),
      ...lacks('chapters', chaptersLacking(own.chapters, other.chapters, shift).length),
      ...lacks('attachments', subtract(other.attachments, own.attachments).length),
      ...lacks('video_track', other.otherVideos - own.otherVideos),
      ...features.map((name): Difference => ({ kind: 'feature', side, name })),
      ...(isShallower ? [{ kind: 'bit_depth', side, amount: other.video.bitDepth } as const] : []),
      ...(own.video.isInterlaced && !other.video.isInterlaced ? [{ kind: 'interlaced', side } as const] : []),
    ];
  });
}
