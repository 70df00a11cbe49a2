import type { Load } from './server.js';

/** One measurement, in milliseconds. */
export interface Row extends Load {
  work: string;
  ours: number;
  beside?: { name: string; ms: number };
  target?: Target;
  /** Drawn in the chart. */
  charted?: boolean;
}

/** A bound on our time, given the time beside it. */
export interface Target {
  text: string;
  limit(besideMs: number): number;
}

export const timesFaster = (times: number): Target => ({
  text: times === 1 ? 'no slower' : `${times}× faster`,
  limit: (ms) => ms / times,
});
export const atMostTimes = (times: number): Target => ({ text: `at most ${times}×`, limit: (ms) => ms * times });
export const atMostMore = (more: number): Target => ({ text: `at most ${more} ms more`, limit: (ms) => ms + more });
export const atMost = (most: number): Target => ({ text: `at most ${most} ms`, limit: () => most });

const MOST_MB = 300;
const MOST_PING_MS = 200;

export function missesOf({ ours, beside, target, peakMb = 0, pingMs = 0 }: Row): string[] {
  const isSlow = target && ours > target.limit(beside?.ms ?? 0);
  const misses = [isSlow && 'time', peakMb > MOST_MB && 'memory', pingMs > MOST_PING_MS && 'ping'];
  return misses.filter((miss) => typeof miss === 'string');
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

/** Targets are set for the largest library only. */
export function rowsTable(rows: readonly Row[], withTargets: boolean): string {
  const verdict = (row: Row): string => {
    const misses = missesOf(row);
    return [row.target?.text, misses.length > 0 ? `**missed** (${misses.join(', ')})` : 'met']
      .filter(Boolean)
      .join(': ');
  };
  const cells = (row: Row): string[] => [
    row.work,
    formatTime(row.ours),
    row.beside ? `${formatTime(row.beside.ms)}, ${row.beside.name}` : '',
    formatRatio(row),
    row.peakMb === undefined ? '' : `${Math.round(row.peakMb)} MB`,
    row.pingMs === undefined ? '' : formatTime(row.pingMs),
    ...(withTargets ? [verdict(row)] : []),
  ];
  const headings = ['Work', 'Time', 'Beside', 'Ratio', 'Peak memory', 'Slowest ping'];
  return markdownTable(withTargets ? [...headings, 'Target'] : headings, rows.map(cells));
}
