// A group's common timeline is the keeper's clock, with room made wherever another copy has something more.
import { sum } from '../../common/lists.js';
import type { CopyReport, GroupReport } from '../../features/duplicates/index.js';
import type { Piece } from '../messages.js';

/** Two encodes of one film often differ by this much. */
const SLACK_SECONDS = 2;

/** Lengths that are closer than this leave no room for a shift that one could see. */
const FRAME_SECONDS = 0.1;

type FramePair = NonNullable<GroupReport['pairs']>[number];
type Segment = FramePair['segments'][number];

/** So many seconds are put in at this second of the keeper. */
type Room = { at: number; seconds: number };

/** Seconds of a copy that the keeper lacks, and the segments before and after them. */
type Extra = { from: number; to: number; before?: Segment; after?: Segment };

type Lane = { shared: Piece[]; extra: Piece[] };

function pairOf({ pairs, copies: [keeper] }: GroupReport, copy: CopyReport): FramePair | undefined {
  return copy === keeper ? undefined : pairs?.find(({ scene_id }) => scene_id === copy.scene_id);
}

function extrasOf(segments: readonly Segment[], duration: number): Extra[] {
  return [...segments, undefined]
    .map((after, at): Extra => {
      const before = segments[at - 1];
      return { from: before?.to ?? 0, to: after?.from ?? duration, before, after };
    })
    .filter(({ from, to }) => to > from);
}

/** An extra lies beside whatever the keeper has of its own there, and needs room only for the rest. */
function roomsFor(extras: readonly Extra[], keeperDuration: number): Room[] {
  const rooms = new Map<number, number>();
  for (const { from, to, before, after } of extras) {
    const beside = Math.max((after?.other_from ?? keeperDuration) - (before?.other_to ?? 0), 0);
    const at = after ? (before?.other_to ?? 0) : keeperDuration;
    rooms.set(at, Math.max(rooms.get(at) ?? 0, to - from - beside));
  }
  return [...rooms].flatMap(([at, seconds]) => (seconds > 0 ? { at, seconds } : [])).sort((a, b) => a.at - b.at);
}

function laneOf(segments: readonly Segment[], duration: number, rooms: readonly Room[]): Lane {
  const place = (second: number, isPast: (room: Room) => boolean): number =>
    second + sum(rooms.filter(isPast).map(({ seconds }) => seconds));
  const startAt = (second: number): number => place(second, ({ at }) => at <= second);
  const endAt = (second: number): number => place(second, ({ at }) => at < second);
  const shared = segments.flatMap(({ from, to, other_from, other_to }) => {
    const own = (second: number): number => from + ((second - other_from) * (to - from)) / (other_to - other_from);
    const cuts = rooms.map(({ at }) => at).filter((at) => at > other_from && at < other_to);
    return [other_from, ...cuts].map((first, at): Piece => {
      const last = cuts[at] ?? other_to;
      return { from: own(first), to: own(last), start: startAt(first), end: endAt(last) };
    });
  });
  const extra = extrasOf(segments, duration).map(({ from, to, before, after }): Piece => {
    const start = before ? endAt(before.other_to) : after ? startAt(after.other_from) - (to - from) : 0;
    return { from, to, start, end: start + to - from };
  });
  return { shared, extra };
}

/** The parts of a piece at natural speed that none of `others` lies beside. */
function uncovered(piece: Piece, others: readonly Piece[]): Piece[] {
  const gaps: [number, number][] = [];
  let reached = piece.start;
  for (const { start, end } of others.toSorted((a, b) => a.start - b.start)) {
    gaps.push([reached, Math.min(start, piece.end)]);
    reached = Math.max(reached, end);
  }
  const shift = piece.from - piece.start;
  return [...gaps, [reached, piece.end] as const]
    .filter(([start, end]) => end - start > SLACK_SECONDS)
    .map(([start, end]) => ({ from: start + shift, to: end + shift, start, end }));
}

/** Where each copy lies on one timeline, and the parts that it alone has. Positions are in per cent of the whole. */
export function timelineOf(report: GroupReport, copies: readonly CopyReport[]): object {
  const [keeper] = report.copies;
  const keeperDuration = keeper?.duration ?? 0;
  const segmentsOf = (copy: CopyReport): Segment[] => {
    const to = Math.min(copy.duration, keeperDuration);
    return pairOf(report, copy)?.segments ?? (to > 0 ? [{ from: 0, to, other_from: 0, other_to: to }] : []);
  };
  const rooms = roomsFor(
    copies.flatMap((copy) => extrasOf(segmentsOf(copy), copy.duration)),
    keeperDuration,
  );
  const placed = copies.map((copy) => ({ copy, ...laneOf(segmentsOf(copy), copy.duration, rooms) }));
  const seconds = Math.max(...placed.flatMap(({ shared, extra }) => [...shared, ...extra].map(({ end }) => end)), 1);
  const percent = (time: number): string => `${((100 * time) / seconds).toFixed(2)}%`;
  const unknownGap = (copy: CopyReport): number =>
    pairOf(report, copy) ? 0 : Math.abs(copy.duration - keeperDuration);
  const lanes = placed.map(({ copy, shared, extra }) => {
    const others = placed.filter((other) => other.copy !== copy && other.copy.duration > 0);
    const [kind, own] = copy === keeper ? (['shared', shared] as const) : (['extra', extra] as const);
    const beside = others.flatMap((other) => other[kind]);
    const alone = others.length > 0 ? own.flatMap((piece) => uncovered(piece, beside)) : [];
    const { mirrored, turned, segments: [first] = [] } = pairOf(report, copy) ?? {};
    const speed = first ? (first.other_to - first.other_from) / (first.to - first.from) : 1;
    const gap = Math.abs(copy.duration - keeperDuration);
    return {
      pieces: JSON.stringify([...shared, ...extra].sort((a, b) => a.start - b.start)),
      // Sprite sheets are too coarse to tell at which end a second or two are missing.
      is_guessed: gap > FRAME_SECONDS && (gap <= SLACK_SECONDS || !first),
      mirrored,
      turned,
      speed: Math.round(speed * 100) / 100,
      alone: alone.map(({ from, to, start, end }) => ({ from, to, left: percent(start), width: percent(end - start) })),
    };
  });
  return {
    seconds,
    lanes,
    is_aligned: copies.every((copy) => unknownGap(copy) <= SLACK_SECONDS),
    ticks: [0, 1, 2, 3, 4].map((quarter) => (quarter * seconds) / 4),
  };
}
