import { joinSegments, type Segment, segmentsWithin, speedOf, timeBy } from '../../copies/alignment.js';
import { type Line, ownTimeOn, timeOn } from './tiles.js';

/** The part of a line that lies between two seconds of the own video, and within both videos. */
export function segmentOn(line: Line, start: number, end: number, duration: number, otherDuration: number): Segment {
  const from = Math.max(start, 0, ownTimeOn(line, 0));
  const to = Math.min(end, duration, ownTimeOn(line, otherDuration));
  return { from, to, other_from: Math.max(timeOn(line, from), 0), other_to: timeOn(line, to) };
}

/**
 * Where a stretch was put in or cut out, one of the videos goes straight on. So two segments that overlap, or lie
 * within `slack` seconds of each other in either video, are made to meet there.
 */
export function closeJoins(all: readonly Segment[], slack: number): Segment[] {
  const segments = all.toSorted((a, b) => a.from - b.from).map((segment) => ({ ...segment }));
  for (const [at, next] of segments.entries()) {
    const last = segments[at - 1];
    if (!last) continue;
    // Where most of one lies within the other, the same stretch is shown twice.
    const isInOrder =
      next.other_from > (last.other_from + last.other_to) / 2 && last.other_to < (next.other_from + next.other_to) / 2;
    const gap = Math.min(next.from - last.to, isInOrder ? (next.other_from - last.other_to) / speedOf(last) : Infinity);
    if (gap > slack) continue;
    Object.assign(last, { to: last.to + gap / 2, other_to: timeBy(last, last.to + gap / 2) });
    Object.assign(next, { from: next.from - gap / 2, other_from: timeBy(next, next.from - gap / 2) });
  }
  return joinSegments(segmentsWithin(segments, 0, Infinity));
}
