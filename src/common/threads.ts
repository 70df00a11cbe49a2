import PQueue from 'p-queue';
import type { Tinypool } from 'tinypool';

interface ThreadOptions {
  count: number;
  /** A thread gives its memory back only when it ends. */
  idleMs: number;
  longestMs: number;
  workerData(): unknown;
}

/** Runs the default export of `script` on other threads, which start when they are first needed. */
export function onThreads<Task, Answer>(script: URL, options: ThreadOptions): (task: Task) => Promise<Answer> {
  let pool: Promise<Tinypool> | undefined;
  const start = async (): Promise<Tinypool> =>
    new (await import('tinypool')).Tinypool({
      filename: script.href,
      minThreads: 0,
      maxThreads: options.count,
      idleTimeout: options.idleMs,
      workerData: options.workerData(),
      execArgv: [],
      // The failure of a thread that has no task concerns nobody.
    }).on('error', () => {});
  // In the pool's own queue, waiting would count against a task's time.
  const turns = new PQueue({ concurrency: options.count });
  return (task) =>
    turns.add(async () => {
      pool ??= start();
      return (await pool).run(task, { signal: AbortSignal.timeout(options.longestMs) });
    });
}
