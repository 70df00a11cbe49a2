// Between the seconds of a copy and those of its group's timeline.
import type { Piece } from '../../messages.js';

const NOTHING: Piece = { from: 0, to: 0, start: 0, end: 0 };

export function piecesOf(lane: HTMLElement | undefined): Piece[] {
  return JSON.parse(lane?.dataset.pieces ?? '[]');
}

/** How many seconds of the copy pass in one of the timeline. */
export function rateOf({ from, to, start, end }: Piece): number {
  return (to - from) / (end - start) || 1;
}

export const secondBy = (piece: Piece, time: number): number => piece.from + (time - piece.start) * rateOf(piece);
export const timeBy = (piece: Piece, second: number): number => piece.start + (second - piece.from) / rateOf(piece);

/** The piece at a time, or else the next to come, or else the last. */
export function pieceAt(pieces: readonly Piece[], time: number): Piece {
  return pieces.find(({ end }) => time < end) ?? pieces.at(-1) ?? NOTHING;
}

export function timeOf(pieces: readonly Piece[], second: number): number {
  return timeBy(pieces.find(({ from, to }) => from <= second && second <= to) ?? pieces[0] ?? NOTHING, second);
}
