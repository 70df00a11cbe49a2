// What one file's container holds and the other's does not. Audio tracks are matched by ear, in sound.ts.
import { type Both, type Difference, otherSide, SIDES, type SubtitleTrack, type Tracks } from '../measurements.js';

/** A conversion may join or drop a few cues. */
const ENOUGH_CUES = 0.95;

/** Each track needs one of its own, as full, and in its language as far as both are labelled. */
function subtitlesLacking(own: readonly SubtitleTrack[], others: readonly SubtitleTrack[]): SubtitleTrack[] {
  const free = own.toSorted((a, b) => (a.cues ?? 0) - (b.cues ?? 0));
  return others
    .filter(({ cues }) => cues !== 0)
    .sort((a, b) => Number(!a.language) - Number(!b.language))
    .filter((track) => {
      const isAsFull = ({ cues = 0 }: SubtitleTrack): boolean => cues >= ENOUGH_CUES * (track.cues ?? 0);
      const isUnlabelledTwin = (each: SubtitleTrack): boolean =>
        !(each.language && track.language) && each.cues === track.cues;
      const at = free.findIndex(
        (each) => (each.language === track.language && isAsFull(each)) || isUnlabelledTwin(each),
      );
      if (at !== -1) free.splice(at, 1);
      return at === -1;
    });
}

export function trackDifferences(tracks: Both<Tracks>): Difference[] {
  return SIDES.flatMap((side): Difference[] => {
    const [own, other] = [tracks[side], tracks[otherSide(side)]];
    const fewer = (kind: Difference['kind'], count: 'chapters' | 'attachments' | 'otherVideos'): Difference[] =>
      own[count] < other[count] ? [{ kind, side, amount: other[count] - own[count] }] : [];
    const features = other.video.features.filter((name) => !own.video.features.includes(name));
    const isShallower = own.video.bitDepth < other.video.bitDepth && features.length === 0;
    return [
      ...subtitlesLacking(own.subtitles, other.subtitles).map(
        ({ language }): Difference => ({ kind: 'subtitles', side, name: language }),
      ),
      ...fewer('chapters', 'chapters'),
      ...fewer('attachments', 'attachments'),
      ...fewer('video_track', 'otherVideos'),
      ...features.map((name): Difference => ({ kind: 'feature', side, name })),
      ...(isShallower ? [{ kind: 'bit_depth', side, amount: other.video.bitDepth } as const] : []),
      ...(own.video.isInterlaced && !other.video.isInterlaced ? [{ kind: 'interlaced', side } as const] : []),
    ];
  });
}
