import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

const RETRIES = 3;
const PAUSE_MS = 100;

/** Rejects when `work` takes too long, or `signal` aborts. The work itself cannot be stopped. */
export async function within<Result>(
  seconds: number,
  work: () => Result | Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const done = new AbortController();
  const late = sleep(seconds * 1000, `It did not finish within ${seconds} s.`, {
    signal: AbortSignal.any([done.signal, signal ?? done.signal]),
  })
    .catch(() => 'The server stopped first.')
    .then((why) => Promise.reject(new Error(why)));
  return Promise.race(signal?.aborted ? [late] : [late, Promise.resolve().then(work)]).finally(() => done.abort());
}

/** Tries `work` until it succeeds in time. The controller of an attempt that fails is aborted; that of the one that succeeds is given back. */
export async function withAttempts<Result>(
  seconds: number,
  stopping: AbortSignal,
  work: (signal: AbortSignal, attempt: number) => Result | Promise<Result>,
): Promise<[Result, AbortController]> {
  for (let attempt = 0; ; attempt++) {
    const control = new AbortController();
    setMaxListeners(0, control.signal);
    try {
      return [await within(seconds, () => work(control.signal, attempt), stopping), control];
    } catch (error) {
      control.abort();
      if (attempt === RETRIES || stopping.aborted) throw error;
      await sleep(PAUSE_MS * 2 ** attempt);
    }
  }
}
