import { EventEmitter } from 'node:events';

interface Job {
  id: number;
  status: 'READY' | 'RUNNING' | 'FINISHED' | 'CANCELLED' | 'FAILED';
  description: string;
  addTime: string;
  startTime?: string;
  endTime?: string;
  progress?: number;
  error?: string;
  work: () => void;
}

const STEPS = 4;
const ENDED_JOBS_KEPT = 10;
const LOG_LINES_KEPT = 30;

/** Runs jobs one at a time. Emits `job` for each change, in the shape of Stash's subscription. */
export class Jobs extends EventEmitter {
  readonly queue: Job[] = [];
  /** Newest first. */
  recentLog: object[] = [];
  private ended: Job[] = [];
  private lastId = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly durationMs: number) {
    super();
    this.setMaxListeners(0);
  }

  add(description: string, work: () => void): number {
    const job: Job = { id: ++this.lastId, status: 'READY', description, addTime: new Date().toISOString(), work };
    this.queue.push(job);
    this.announce('ADD', job);
    this.timer ??= setInterval(() => this.step(), this.durationMs / STEPS).unref();
    return job.id;
  }

  /** Emits `log` too. */
  log(level: 'Info' | 'Error', message: string): void {
    const line = { time: new Date().toISOString(), level, message };
    this.recentLog = [line, ...this.recentLog].slice(0, LOG_LINES_KEPT);
    this.emit('log', [line]);
  }

  find(id: number): Job | undefined {
    return [...this.queue, ...this.ended].find((job) => job.id === id);
  }

  cancel(id: number): void {
    const job = this.queue.find((queued) => queued.id === id);
    if (job) this.end(job, 'CANCELLED');
  }

  cancelAll(): void {
    for (const job of [...this.queue]) this.end(job, 'CANCELLED');
  }

  private step(): void {
    const [job] = this.queue;
    if (!job) return;
    job.status = 'RUNNING';
    job.startTime ??= new Date().toISOString();
    job.progress = (job.progress ?? 0) + 1 / STEPS;
    this.announce('UPDATE', job);
    if (job.progress < 1) return;
    try {
      job.work();
    } catch (error) {
      job.error = (error as Error).message;
    }
    this.end(job, job.error ? 'FAILED' : 'FINISHED');
  }

  private end(job: Job, status: Job['status']): void {
    job.status = status;
    job.endTime = new Date().toISOString();
    this.queue.splice(this.queue.indexOf(job), 1);
    this.ended = [...this.ended, job].slice(-ENDED_JOBS_KEPT);
    this.announce('REMOVE', job);
    if (this.queue.length > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private announce(type: 'ADD' | 'UPDATE' | 'REMOVE', job: Job): void {
    this.emit('job', { type, job: { ...job } });
  }
}
