import type { VideoFile } from '../../../library/values.js';
import { type Alignment, offsetOf, overlapOf, type Segment } from './alignment.js';

/** An alignment as results give it. It runs from `scene_id` to `other_id`. */
export type FramePair = {
  scene_id: string;
  other_id: string;
  /** That of the first segment. */
  offset_seconds: number;
  /** The share of the shorter file that the other shows too. */
  overlap: number;
  mirrored: boolean;
  /** Left out for an upright copy. */
  turned?: number;
  reframed?: true;
  segments: Segment[];
};

type Shown = { sceneId: string; file: Pick<VideoFile, 'duration'> };

/** Adding 0 turns -0 into 0. */
export const inHundredths = (value: number): number => Math.round(value * 100) / 100 + 0;

export function framePair(from: Shown, to: Shown, alignment: Alignment): FramePair {
  const { mirrored, turned, isReframed, segments } = alignment;
  return {
    scene_id: from.sceneId,
    other_id: to.sceneId,
    offset_seconds: inHundredths(offsetOf(alignment)),
    overlap: inHundredths(overlapOf(alignment, from.file.duration, to.file.duration)),
    mirrored,
    ...(turned !== 0 && { turned }),
    ...(isReframed && { reframed: true }),
    segments: segments.map((segment) => ({
      from: inHundredths(segment.from),
      to: inHundredths(segment.to),
      other_from: inHundredths(segment.other_from),
      other_to: inHundredths(segment.other_to),
    })),
  };
}
