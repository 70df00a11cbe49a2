import { hasCode } from '../common/errors.js';

/** About a second and a half in all. */
const PAUSES_MS = [10, 20, 50, 100, 200, 400, 700];

/**
 * On Windows and its shares, a file cannot be renamed, removed or at times opened while a virus scanner or an indexer
 * has it open. That passes, so `access` is tried again. It must be one call that changes nothing when it fails.
 */
export function retryWhileBusy<Result>(access: () => Result): Result {
  for (const pauseMs of PAUSES_MS) {
    try {
      return access();
    } catch (error) {
      if (!hasCode(error, 'EPERM', 'EBUSY', 'EACCES')) throw error;
    }
    // Our storage is synchronous, so the pause is too.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pauseMs);
  }
  return access();
}
