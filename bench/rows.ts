import type { Load } from './server.js';

/** One measurement, in milliseconds. */
export interface Row extends Load {
  work: string;
  ours: number;
  beside?: { name: string; ms: number };
  target?: Target;
  /** The time of the same work on a tenth of the library. */
  atTenth?: number;
}

/** A bound on our time, given the time beside it. */
export interface Target {
  text: string;
  limit(besideMs: number): number;
  /** How many times faster we hope to be. Such a row is charted, and must also be quick on a small library. */
  aim?: number;
}

export const timesFaster = (times: number, aim?: number): Target => ({
  text: times === 1 ? 'no slower' : `${times}×`,
  limit: (ms) => ms / times,
  aim,
});
export const atMostTimes = (times: number): Target => ({ text: `≤${times}×`, limit: (ms) => ms * times });
export const atMostMore = (more: number): Target => ({ text: `≤${more} ms more`, limit: (ms) => ms + more });
export const atMost = (most: number): Target => ({ text: `≤${most} ms`, limit: () => most });

const MOST_MB = 300;
const MOST_PING_MS = 200;

/** What any call may cost, however small the library. */
const FIXED_MS = 300;

export function missesOf({ ours, beside, target, atTenth = 0, peakMb = 0, pingMs = 0 }: Row): string[] {
  const misses = {
    time: target !== undefined && ours > target.limit(beside?.ms ?? 0),
    memory: peakMb > MOST_MB,
    ping: pingMs > MOST_PING_MS,
    'small library': target?.aim !== undefined && atTenth > ours / 5 + FIXED_MS,
  };
  return Object.entries(misses).flatMap(([name, isMissed]) => (isMissed ? name : []));
}

export function formatTime(ms: number): string {
  return ms < 999.5 ? `${Number(ms.toPrecision(ms < 100 ? 2 : 3))} ms` : `${Number((ms / 1000).toPrecision(3))} s`;
}

export function formatRatio({ ours, beside }: Row): string {
  if (!beside) return '';
  const times = (ratio: number): string => `${ratio.toFixed(ratio < 10 ? 1 : 0)}×`;
  return ours < beside.ms ? `${times(beside.ms / ours)} faster` : `${times(ours / beside.ms)} as long`;
}

export function markdownTable(headings: readonly string[], lines: readonly string[][]): string {
  return [headings, headings.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function verdictOn(row: Row): string {
  const { ours, beside, target } = row;
  const misses = missesOf(row);
  const verdict = misses.length > 0 ? `**missed** (${misses.join(', ')})` : 'met';
  const aim = target?.aim && `; aim ${target.aim}× ${ours * target.aim > (beside?.ms ?? 0) ? '**missed**' : 'met'}`;
  return `${target ? `${target.text} ` : ''}${verdict}${aim || ''}`;
}

/** Targets are set for the largest library only. A column that would be empty is left out. */
export function rowsTable(rows: readonly Row[], withTargets: boolean): string {
  const time = (ms?: number): string => (ms === undefined ? '' : formatTime(ms));
  const columns: Record<string, (row: Row) => string> = {
    Work: ({ work }) => work,
    Time: ({ ours }) => time(ours),
    Beside: ({ beside }) => (beside ? `${time(beside.ms)}, ${beside.name}` : ''),
    Ratio: formatRatio,
    'At 10,000': ({ atTenth }) => time(atTenth),
    MB: ({ peakMb }) => (peakMb === undefined ? '' : String(Math.round(peakMb))),
    'Ping, ms': ({ pingMs }) => (pingMs === undefined ? '' : String(Math.round(pingMs))),
    Target: (row) => (withTargets ? verdictOn(row) : ''),
  };
  const filled = Object.entries(columns).filter(([, cellOf]) => rows.some(cellOf));
  return markdownTable(
    filled.map(([heading]) => heading),
    rows.map((row) => filled.map(([, cellOf]) => cellOf(row))),
  );
}
