import { statSync, utimes } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Work } from '../common/work.js';
import { namesIn, onDisk, removeIfPossible } from './folder.js';
import { createLockFile, isLockName, type LockFile, stateOfHolder } from './lock-file.js';
import { retryWhileBusy } from './retry.js';

const HEARTBEAT_MS = 2000;
const POLL_MS = 50;
/** Counted in polls, not by the clock, so that a laptop's sleep does not make a live holder look dead. */
const SILENT_POLLS = 600;

/** The state folder whose lock a piece of work has been given by `inOneTurn`. */
const turns = new WeakMap<Work, string>();

/** Gives a function that tells whether anybody else holds the lock, and clears away the files of the dead. */
function watchHolders(folder: string): (mine?: string) => Promise<boolean> {
  const seen = new Map<string, { touchedAtMs: number; polls: number }>();

  async function isAlive(name: string): Promise<boolean> {
    const path = join(folder, name);
    const touchedAtMs = onDisk(path, () => retryWhileBusy(() => statSync(path, { throwIfNoEntry: false })))?.mtimeMs;
    if (touchedAtMs === undefined) return false;
    const last = seen.get(name);
    const polls = last?.touchedAtMs === touchedAtMs ? last.polls + 1 : 0;
    seen.set(name, { touchedAtMs, polls });
    const state = await stateOfHolder(folder, name, touchedAtMs);
    if (state === 'alive' || (state === 'unknown' && polls <= SILENT_POLLS)) return true;
    removeIfPossible(path);
    return false;
  }

  return async (mine) => {
    const others = namesIn(folder).filter((name) => name !== mine && isLockName(name));
    return (await Promise.all(others.map(isAlive))).includes(true);
  };
}

async function acquire(folder: string, work: Work): Promise<LockFile> {
  const isHeld = watchHolders(folder);
  for (;;) {
    if (!(await isHeld())) {
      const file = await createLockFile(folder);
      if (!(await isHeld(file.name).catch(() => true))) return file;
      file.remove();
    }
    work.progress(0, 0, 'Waiting for another change to finish');
    await sleep(POLL_MS * (0.5 + Math.random()), undefined, { signal: work.signal });
  }
}

/**
 * Runs `task` while no other holder does, in this process or another. Each contender leaves a file of its own and
 * backs off if it sees another, so taking over from a dead process has no race. Lock libraries go by a file's age
 * alone: they would make every restart after a crash wait, and take the lock from a holder that is only slow.
 */
export async function withLock<Result>(stateFolder: string, work: Work, task: () => Promise<Result>): Promise<Result> {
  if (turns.get(work) === stateFolder) return task();
  const folder = join(stateFolder, 'locks');
  const file = await acquire(folder, work);
  const touch = (): void => utimes(join(folder, file.name), new Date(), new Date(), () => undefined);
  const heartbeat = setInterval(touch, HEARTBEAT_MS);
  try {
    return await task();
  } finally {
    clearInterval(heartbeat);
    file.remove();
  }
}

/** Holds the lock over several things that each take it. They must go one after another, with the work that `task` gets. */
export function inOneTurn<Given extends Work, Result>(
  stateFolder: string,
  work: Given,
  task: (work: Given) => Promise<Result>,
): Promise<Result> {
  return withLock(stateFolder, work, () => {
    const holder = { ...work };
    turns.set(holder, stateFolder);
    return task(holder).finally(() => turns.delete(holder));
  });
}
