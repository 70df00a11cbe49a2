import { createHash } from 'node:crypto';
import { rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { makeFolder, namesIn, newId, onDisk, PRIVATE_FILE } from './folder.js';

const HEARTBEAT_MS = 2000;
const POLL_MS = 50;
/** Counted in polls, not by the clock, so that a laptop's sleep does not make a live holder look dead. */
const SILENT_POLLS = 600;

const THIS_HOST = createHash('sha256').update(hostname()).digest('hex').slice(0, 8);

/**
 * Runs `task` while no other holder does, in this process or another. Each contender leaves a file of its own and
 * backs off if it sees another, so taking over from a dead process has no race. Lock libraries go by a file's age
 * alone: they would make every restart after a crash wait, and take the lock from a holder that is only slow.
 */
export async function withLock<Result>(stateFolder: string, work: Work, task: () => Promise<Result>): Promise<Result> {
  const folder = join(stateFolder, 'locks');
  const mine = newId(`${THIS_HOST}-${process.pid}`);
  const path = join(folder, mine);
  const hasGoneSilent = silenceWatch(folder);
  const isHeld = (): boolean =>
    namesIn(folder)
      .filter((name) => name !== mine && /^\w+-\d+-\w+$/.test(name))
      .filter((name) => {
        const dead = processIsGone(name) || hasGoneSilent(name);
        if (dead) rmSync(join(folder, name), { force: true });
        return !dead;
      }).length > 0;
  const acquire = (): boolean => {
    if (isHeld()) return false;
    makeFolder(folder);
    writeFileSync(path, '', { mode: PRIVATE_FILE });
    if (!isHeld()) return true;
    rmSync(path);
    return false;
  };

  while (!onDisk(folder, acquire)) {
    work.progress(0, 0, 'Waiting for another change to finish');
    await sleep(POLL_MS * (0.5 + Math.random()), undefined, { signal: work.signal });
  }
  const heartbeat = setInterval(() => utimes(path, new Date(), new Date(), () => undefined), HEARTBEAT_MS);
  try {
    return await task();
  } finally {
    clearInterval(heartbeat);
    rmSync(path, { force: true });
  }
}

function processIsGone(lockName: string): boolean {
  const [host, pid] = lockName.split('-');
  if (host !== THIS_HOST) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return hasCode(error, 'ESRCH');
  }
}

/** For a holder on another host, or one whose process id has been given to another program. */
function silenceWatch(folder: string): (lockName: string) => boolean {
  const seen = new Map<string, { beat: number | undefined; polls: number }>();
  return (name) => {
    const beat = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs;
    const last = seen.get(name);
    const polls = last && last.beat === beat ? last.polls + 1 : 0;
    seen.set(name, { beat, polls });
    return polls > SILENT_POLLS;
  };
}
