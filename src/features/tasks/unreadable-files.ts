import { setTimeout as sleep } from 'node:timers/promises';
import { unique } from '../../common/lists.js';
import type { StashClient } from '../../stash/client.js';
import { document } from '../../stash/document.js';
import { subscribe } from '../../stash/jobs.js';

// Stash keeps no record of a file that it could not read. It only writes a line to its log.

const RECENT_LOG = document('{logs{time message}}');
const LOG_UPDATES = 'subscription{loggingSubscribe{time message}}';
/** Stash remembers this many lines, and sends new ones once a second. */
const LINES_KEPT = 30;
const LAST_UPDATE_MS = 1500;

const QUOTED_FAULT = /^(?:error processing|reading info for|Error scanning zip file) ("(?:[^"\\]|\\.)*"):/;
const EMPTY_FILE = /^Skipping zero-length file: (.+)$/s;

type Line = { time: string; message: string };

export interface LogWatch {
  /** The files that the log names between two times. `isWhole` is false if some of its lines were missed. */
  unreadable(start: number, end: number): Promise<{ paths: string[]; isWhole: boolean }>;
  stop(): void;
}

function pathIn(message: string): string | undefined {
  const quoted = QUOTED_FAULT.exec(message)?.[1];
  try {
    return quoted ? JSON.parse(quoted) : EMPTY_FILE.exec(message)?.[1];
  } catch {
    // Go has escapes that JSON lacks, for bytes that are no text.
    return quoted?.slice(1, -1);
  }
}

/** Starts to follow Stash's log. */
export async function watchLog(stash: StashClient, signal: AbortSignal): Promise<LogWatch> {
  const faults: { time: number; path: string }[] = [];
  const hear = (lines: readonly Line[]): void => {
    for (const { time, message } of lines) {
      const path = pathIn(message);
      if (path !== undefined) faults.push({ time: Date.parse(time), path });
    }
  };
  /** Gives the time from which on it has seen every line. */
  const readRecent = async (): Promise<number> => {
    const lines = await stash.query(RECENT_LOG({}), signal);
    hear(lines);
    return lines.length < LINES_KEPT ? 0 : Math.min(...lines.map(({ time }) => Date.parse(time)));
  };
  let [isListening, hasHeard] = [true, false];
  const listen = (lines: readonly Line[]): void => {
    hasHeard = true;
    hear(lines);
  };
  const stop = await subscribe(stash.connection(), LOG_UPDATES, listen, () => {
    isListening = false;
  });
  const firstSeen = await readRecent().catch(() => Infinity);
  return {
    stop,
    async unreadable(start, end): ReturnType<LogWatch['unreadable']> {
      const isRemembered = (await readRecent()) < start;
      if (!isRemembered && isListening) await sleep(LAST_UPDATE_MS, undefined, { signal });
      const paths = unique(faults.filter(({ time }) => time >= start && time <= end).map(({ path }) => path));
      return { paths: paths.sort(), isWhole: isRemembered || (firstSeen < start && isListening && hasHeard) };
    },
  };
}
