import { AppError } from '../common/errors.js';
import type { Work } from '../common/work.js';
import { newId } from '../storage/folder.js';
import type { Answer, Ask } from './approvals.js';
import type { Caller } from './context.js';
import { Reply } from './reply.js';

/** The longest that a timer can wait. */
export const FOR_EVER_MS = 2 ** 31 - 1;
const HEARTBEAT_MS = 5000;
const FINISHED_JOBS_KEPT = 50;

interface Job {
  id: string;
  tool: string;
  reply: Promise<Reply>;
  control: AbortController;
  progress: { done: number; total: number; message: string };
  watchers: Set<Work>;
  /** A person has a question on screen, which answering `running` might take away. */
  question?: Promise<unknown>;
  finished: boolean;
}

/** Keeps calls going past the time for which a client will wait. */
export class Jobs {
  readonly #jobs = new Map<string, Job>();
  readonly #active = new Set<Job>();

  constructor(readonly patienceMs = 20_000) {}

  /** The reply, or `running` if it takes too long. Until then, cancelling the call cancels the work. `task` must not reject. */
  async start(tool: string, caller: Caller, task: (caller: Caller) => Promise<Reply>): Promise<Reply> {
    const control = new AbortController();
    const { ask } = caller;
    const askAndKeepOpen: Ask | undefined =
      ask &&
      ((question): Promise<Answer> => {
        const answer = ask(question);
        job.question = answer;
        return answer;
      });
    const progress = (done: number, total: number, message: string): void => {
      job.progress = { done, total, message };
      for (const watcher of job.watchers) watcher.progress(done, total, message);
    };
    const job: Job = {
      id: newId('job'),
      tool,
      control,
      progress: { done: 0, total: 0, message: 'Working' },
      watchers: new Set(),
      finished: false,
      reply: Promise.resolve()
        .then(() => task({ guard: caller.guard, signal: control.signal, progress, ask: askAndKeepOpen }))
        .finally(() => {
          job.finished = true;
          this.#active.delete(job);
        }),
    };
    this.#active.add(job);

    const cancel = (): void => control.abort();
    if (caller.signal.aborted) cancel();
    caller.signal.addEventListener('abort', cancel);
    try {
      return await this.#await(job, caller);
    } finally {
      caller.signal.removeEventListener('abort', cancel);
    }
  }

  /** Answers as the first call would have, or `running` again. */
  async resume(id: string, work: Work): Promise<Reply> {
    const job = this.#jobs.get(id.trim());
    if (job) return this.#await(job, work);
    throw new AppError(
      'unknown_job',
      'There is no job with that id. Jobs end with the server process.',
      'Repeat the first call. If it was a change, list_changes shows how far it got, and apply_plan with the same plan_id finishes it.',
    );
  }

  running(): { job_id: string; tool: string }[] {
    return [...this.#jobs.values()].filter(({ finished }) => !finished).map(({ id, tool }) => ({ job_id: id, tool }));
  }

  /** Settles when every call that is now under way has ended. */
  async idle(): Promise<void> {
    await Promise.all([...this.#active].map(({ reply }) => reply));
  }

  /** The tool that a job runs, if there is such a job. */
  toolOf(id: string): string | undefined {
    return this.#jobs.get(id.trim())?.tool;
  }

  cancel(id: string): void {
    this.#jobs.get(id.trim())?.control.abort();
  }

  cancelAll(): void {
    for (const { control } of this.#active) control.abort();
  }

  async #await(job: Job, work: Work): Promise<Reply> {
    let timer: NodeJS.Timeout | undefined;
    const heartbeat = setInterval(
      () => work.progress(job.progress.done, job.progress.total, job.progress.message),
      HEARTBEAT_MS,
    );
    const pause = (ms: number): Promise<void> =>
      new Promise((resolve) => {
        timer = setTimeout(resolve, ms);
      });
    job.watchers.add(work);
    try {
      const reply = await Promise.race([job.reply, pause(this.patienceMs)]);
      if (reply) return reply;
      // What follows an answer is often instant: a refusal, or a small plan.
      const late =
        job.question && (await job.question.then(() => Promise.race([job.reply, pause(this.patienceMs / 10)])));
      return late || this.#detach(job);
    } finally {
      clearTimeout(timer);
      clearInterval(heartbeat);
      job.watchers.delete(work);
    }
  }

  #detach(job: Job): Reply {
    job.question = undefined;
    this.#jobs.set(job.id, job);
    for (const { id } of [...this.#jobs.values()].filter(({ finished }) => finished).slice(0, -FINISHED_JOBS_KEPT))
      this.#jobs.delete(id);
    return new Reply({
      status: 'running',
      data: { job_id: job.id, tool: job.tool, progress: job.progress },
      template: 'tools/running',
    });
  }
}
