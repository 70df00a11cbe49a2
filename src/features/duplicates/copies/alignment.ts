// How the seconds and the picture of one video lie in another. Nothing here or below it does any I/O.
import { sum } from '../../../common/lists.js';

/** A stretch that both videos show, in the seconds of each. Unequal lengths mean another speed. */
export type Segment = { from: number; to: number; other_from: number; other_to: number };

/** The picture becomes the other's if it is first mirrored, and then turned clockwise by so many degrees. */
export type Orientation = { mirrored: boolean; turned: number };

/** It runs from one video, "own", to the other. */
export type Alignment = Orientation & {
  /** In the order of the own video. A copy that is whole or only trimmed has one. */
  segments: Segment[];
  /** Of an edited pair, the video that the other was made from, where the pictures show it. */
  original?: 'own' | 'other';
  /** One shows only the middle of the other's picture. */
  isReframed?: true;
};

export const UPRIGHT: Orientation = { mirrored: false, turned: 0 };

/** Lengths that differ by no more count as the same. */
export const SAME_LENGTH_SECONDS = 2;
/** A copy shares at least so much of the shorter video. */
export const LEAST_OVERLAP = 0.5;
/** Two videos of which each shows this much of the other are copies, whatever else either holds. */
export const WHOLE_COPY = 0.75;
/** A smaller shift moves no marker. */
export const LEVEL_SECONDS = 0.3;
/** Less is the rounding of a re-encode. */
const LEAST_SHIFT_SECONDS = 1;
/** Titles and adverts are no longer. */
export const LONGEST_FILLER_SECONDS = 120;
/** A stretch that comes this near to a video's start or end lies at that end. */
const END_SECONDS = 5;
/** Segments whose ends lie this close in both videos are one. */
const SEAMLESS_SECONDS = 0.3;

/** Second t is second t + `offset` of the other, for as long as both last. */
export function shiftedBy(offset: number, duration: number, otherDuration: number): Alignment {
  const [from, to] = [Math.max(0, -offset), Math.min(duration, otherDuration - offset)];
  return { ...UPRIGHT, segments: to > from ? [{ from, to, other_from: from + offset, other_to: to + offset }] : [] };
}

/** How many seconds of the other video pass in one of the own. Above 1, the own video plays faster. */
export function speedOf({ from, to, other_from, other_to }: Segment): number {
  return (other_to - other_from) / (to - from);
}

/** The other video's time by this segment, also beyond its ends. */
export function timeBy(segment: Segment, seconds: number): number {
  return segment.other_from + (seconds - segment.from) * speedOf(segment);
}

/** When the other video shows this second. Undefined if it does not. */
export function timeInOther({ segments }: Alignment, seconds: number): number | undefined {
  const segment = segments.findLast(({ from, to }) => from <= seconds && seconds <= to);
  return segment && timeBy(segment, seconds);
}

/** The parts of the segments that lie between two seconds of the own video. */
export function segmentsWithin(segments: readonly Segment[], start: number, end: number): Segment[] {
  return segments.flatMap((segment) => {
    const [from, to] = [Math.max(segment.from, start), Math.min(segment.to, end)];
    return to > from ? { from, to, other_from: timeBy(segment, from), other_to: timeBy(segment, to) } : [];
  });
}

const byStart = (a: { from: number }, b: { from: number }): number => a.from - b.from;

/** The same, from the other video to the own. */
export function reversed({ segments, mirrored, turned, original, ...rest }: Alignment): Alignment {
  return {
    ...rest,
    segments: segments
      .map(({ from, to, other_from, other_to }) => ({ from: other_from, to: other_to, other_from: from, other_to: to }))
      .sort(byStart),
    mirrored,
    turned: mirrored ? turned : (360 - turned) % 360,
    ...(original && { original: original === 'own' ? 'other' : 'own' }),
  };
}

/** In order, and with those made one that go on from each other in both videos. */
export function joinSegments(segments: readonly Segment[]): Segment[] {
  const joined: Segment[] = [];
  for (const segment of segments.toSorted(byStart)) {
    const last = joined.at(-1);
    const goesOn =
      last &&
      Math.abs(segment.from - last.to) <= SAME_LENGTH_SECONDS &&
      Math.abs(timeBy(last, segment.from) - segment.other_from) <= SEAMLESS_SECONDS &&
      Math.abs(speedOf(last) - speedOf(segment)) < 0.01;
    if (goesOn) joined[joined.length - 1] = { ...last, to: segment.to, other_to: segment.other_to };
    else joined.push(segment);
  }
  return joined;
}

/** From a to c, given a to b and b to c. It holds only what b shows too. */
export function chained(first: Alignment, second: Alignment): Alignment {
  const segments = first.segments.flatMap((segment) => {
    const back = (seconds: number): number => segment.from + (seconds - segment.other_from) / speedOf(segment);
    const parts = segmentsWithin(second.segments, segment.other_from, segment.other_to);
    return parts.map((part) => ({ ...part, from: back(part.from), to: back(part.to) }));
  });
  const [original, ...others] = new Set([first.original, second.original].filter(Boolean));
  return {
    segments: joinSegments(segments),
    mirrored: first.mirrored !== second.mirrored,
    turned: (second.turned + (second.mirrored ? 360 - first.turned : first.turned)) % 360,
    ...(original && others.length === 0 && { original }),
    ...((first.isReframed || second.isReframed) && { isReframed: true }),
  };
}

/** The seconds of the own video that some segments cover, each counted once. */
export function secondsCovered(segments: readonly Segment[]): number {
  let end = 0;
  return sum(
    segments.toSorted(byStart).map(({ from, to }) => {
      const fresh = Math.max(to - Math.max(from, end), 0);
      end = Math.max(end, to);
      return fresh;
    }),
  );
}

/** The share of the shorter video that the longer shows too. */
export function overlapOf(alignment: Alignment, duration: number, otherDuration: number): number {
  const { segments } = duration <= otherDuration ? alignment : reversed(alignment);
  return Math.min(secondsCovered(segments) / Math.min(duration, otherDuration), 1);
}

/** Without the segments that are short and lie at an end of both videos, as a studio's titles do. */
export function withoutTitles(alignment: Alignment, duration: number, otherDuration: number): Alignment {
  const isAtEnd = (from: number, to: number, length: number): boolean =>
    from <= END_SECONDS || to >= length - END_SECONDS;
  const isTitles = ({ from, to, other_from, other_to }: Segment): boolean =>
    to - from <= LONGEST_FILLER_SECONDS && isAtEnd(from, to, duration) && isAtEnd(other_from, other_to, otherDuration);
  return { ...alignment, segments: alignment.segments.filter((segment) => !isTitles(segment)) };
}

/** How much later the other video shows the first second that they share. */
export function offsetOf({ segments: [first] }: Alignment): number {
  return first ? first.other_from - first.from : 0;
}

/** Whether one has been cut in the middle, turned, reframed or played at another speed. A trim or a mirror image is no edit. */
export function isEdited({ segments, turned, isReframed }: Alignment): boolean {
  const drifts = ({ from, to, other_from, other_to }: Segment): boolean =>
    Math.abs(other_to - other_from - (to - from)) > LEAST_SHIFT_SECONDS;
  return segments.length > 1 || turned !== 0 || isReframed === true || segments.some(drifts);
}

/** Whether each stretch begins at the same second in both. */
export function isLevel({ segments }: Alignment): boolean {
  return segments.every(({ from, other_from }) => Math.abs(other_from - from) < LEVEL_SECONDS);
}

/** Whether both show the same from start to end, with no edit and at most a second apart. */
export function isInStep({ segments }: Alignment, duration: number, otherDuration: number): boolean {
  const isNear = ({ from, to, other_from, other_to }: Segment): boolean =>
    Math.max(Math.abs(other_from - from), Math.abs(other_to - to)) <= LEAST_SHIFT_SECONDS;
  const lacking = Math.max(duration, otherDuration) - secondsCovered(segments);
  return lacking <= SAME_LENGTH_SECONDS && segments.length === 1 && segments.every(isNear);
}
