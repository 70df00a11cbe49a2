import type { CopyReport, GroupReport } from '../../features/duplicates/index.js';

/** Two encodes of one film often differ by this much. */
const SLACK_SECONDS = 2;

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

/** Where each copy lies on one timeline, and the parts that it alone has. Positions are in per cent of the whole. */
export function timelineOf(_report: GroupReport, copies: readonly CopyReport[]): object {
  const offsets = copies.map((): number | undefined => undefined);
  const earliest = Math.min(...offsets.map((offset) => offset ?? 0));
  const spans = copies.map(({ duration }, index): Span => {
    const from = (offsets[index] ?? 0) - earliest;
    return { from, to: from + duration };
  });
  const seconds = Math.max(...spans.map(({ to }) => to), 1);
  const percent = (time: number): string => `${((100 * time) / seconds).toFixed(2)}%`;
  const lanes = spans.map((span) => {
    const others = spans.filter((other) => other !== span && other.to > other.from);
    const alone = others.length > 0 ? uncovered(span, others) : [];
    return {
      start: span.from,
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
    is_aligned: offsets.every((offset) => offset !== undefined),
    ticks: [0, 1, 2, 3, 4].map((quarter) => (quarter * seconds) / 4),
  };
}
