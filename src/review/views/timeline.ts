import type { CopyReport, GroupReport } from '../../features/duplicates/index.js';

/** Two encodes of one film often differ by this much. */
const SLACK_SECONDS = 2;

/** Lengths that are closer than this leave no room for a shift that one could see. */
const FRAME_SECONDS = 0.1;

type FramePair = NonNullable<GroupReport['pairs']>[number];

/** Seconds on the group's common timeline. */
interface Span {
  from: number;
  to: number;
}

/** The parts of `span` that none of `others` covers. */
function uncovered(span: Span, others: readonly Span[]): Span[] {
  const gaps: Span[] = [];
  let from = span.from;
  for (const other of others.toSorted((a, b) => a.from - b.from)) {
    gaps.push({ from, to: Math.min(other.from, span.to) });
    from = Math.max(from, other.to);
  }
  return [...gaps, { from, to: span.to }].filter((gap) => gap.to - gap.from > SLACK_SECONDS);
}

function pairOf({ pairs, copies: [keeper] }: GroupReport, copy: CopyReport): FramePair | undefined {
  return copy === keeper ? undefined : pairs?.find(({ scene_id }) => scene_id === copy.scene_id);
}

/** The second of the keeper at which a copy begins, if that is known or its length leaves no room for an offset. */
function offsetOf(report: GroupReport, copy: CopyReport): number | undefined {
  const isAsLong = Math.abs(copy.duration - (report.copies[0]?.duration ?? 0)) <= SLACK_SECONDS;
  return pairOf(report, copy)?.offset_seconds ?? (isAsLong ? 0 : undefined);
}

/** Where each copy lies on one timeline, and the parts that it alone has. Positions are in per cent of the whole. */
export function timelineOf(report: GroupReport, copies: readonly CopyReport[]): object {
  const offsets = copies.map((copy) => offsetOf(report, copy));
  const earliest = Math.min(...offsets.map((offset) => offset ?? 0));
  const spans = copies.map(({ duration }, index): Span => {
    const from = (offsets[index] ?? 0) - earliest;
    return { from, to: from + duration };
  });
  const seconds = Math.max(...spans.map(({ to }) => to), 1);
  const percent = (time: number): string => `${((100 * time) / seconds).toFixed(2)}%`;
  const isGuessed = (copy?: CopyReport): boolean =>
    copy !== undefined &&
    !pairOf(report, copy) &&
    Math.abs(copy.duration - (report.copies[0]?.duration ?? 0)) > FRAME_SECONDS;
  const lanes = spans.map((span, index) => {
    const others = spans.filter((other) => other !== span && other.to > other.from);
    const alone = others.length > 0 ? uncovered(span, others) : [];
    return {
      start: span.from,
      is_guessed: isGuessed(copies[index]),
      alone: alone.map(({ from, to }) => ({
        from: from - span.from,
        to: to - span.from,
        left: percent(from),
        width: percent(to - from),
      })),
    };
  });
  return {
    seconds,
    lanes,
    mirrored: copies.map((copy) => pairOf(report, copy)?.mirrored ?? false),
    is_aligned: offsets.every((offset) => offset !== undefined),
    ticks: [0, 1, 2, 3, 4].map((quarter) => (quarter * seconds) / 4),
  };
}
