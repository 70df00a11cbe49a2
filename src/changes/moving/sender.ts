import { setTimeout as sleep } from 'node:timers/promises';
import { AppError, hasCode } from '../../common/errors.js';
import { type JsonObject, objectIn } from '../../common/json.js';
import type { Work } from '../../common/work.js';
import type { StashClient } from '../../stash/client.js';
import { document } from '../../stash/document.js';
import type { Operation, Outcome } from '../../stash/operation.js';

const JOB_QUEUE = document('{jobQueue{id status description}}');
const STOP_JOB = document('mutation($job_id:ID!){stopJob(job_id:$job_id)}');
const POLL_MS = 250;
/** If its caller hangs up, Stash finishes the copy to another disk and then keeps the old path. */
const LONGEST_MOVE_MS = 12 * 60 * 60 * 1000;

type Outcomes = Outcome<unknown>[];
type Job = { id: string; task: 'Clean' | 'Scan' };

interface MoveSender {
  /** As `mutateEach`, with the care that a request takes if it renames, moves or deletes files. */
  send(operations: readonly Operation[]): Promise<Outcomes>;
  /** Whether a Clean has been stopped since this was last asked. */
  stoppedClean(): boolean;
}

/**
 * Clean reads every path first and looks at the disk later, so it takes a file that moves meanwhile for a lost one and
 * destroys its scene. One that waits its turn may start at any moment. A Scan may take such a file for another.
 */
async function jobsInTheWay(stash: StashClient): Promise<Job[]> {
  return ((await stash.query(JOB_QUEUE({}))) ?? []).flatMap(({ id, status, description }): Job[] => {
    if (description === 'Cleaning...' && status !== 'CANCELLED') return [{ id, task: 'Clean' }];
    return description === 'Scanning...' && status === 'RUNNING' ? [{ id, task: 'Scan' }] : [];
  });
}

export function isFileMove({ field }: Operation): boolean {
  return field === 'moveFiles';
}

function inputOf({ args }: Operation): JsonObject {
  return objectIn(Object(args?.input?.[1]));
}

/** Where the trash is on another disk, as with Docker's volumes, Stash copies the whole file before it answers. */
function isFileDeletion(operation: Operation): boolean {
  return operation.field === 'deleteFiles' || inputOf(operation).delete_file === true;
}

/** A rename names its folder by id. */
function mayChangeDisk(operation: Operation): boolean {
  return isFileMove(operation) && 'destination_folder' in inputOf(operation);
}

export function moveSender(stash: StashClient, work: Work): MoveSender {
  const patient = stash.withTimeout(LONGEST_MOVE_MS);
  let hasWaitedInVain = false;
  let hasStoppedClean = false;
  /** Each further copy would leave another stub. */
  let diskFull: Error | undefined;

  async function waitForJobs(): Promise<void> {
    const deadline = performance.now() + (hasWaitedInVain ? 0 : stash.connection().timeoutMs);
    for (let [job] = await jobsInTheWay(stash); job; [job] = await jobsInTheWay(stash)) {
      hasWaitedInVain = performance.now() >= deadline;
      if (hasWaitedInVain)
        throw new AppError(
          'stash_task_running',
          `Stash's ${job.task} task (job ${job.id}) has yet to end, and a file that moves meanwhile can lose its scene.`,
          'Let it end, or stop it under Settings > Tasks, then apply the plan again.',
        );
      work.progress(0, 0, `Waiting for Stash's ${job.task} task`);
      await sleep(POLL_MS, undefined, { signal: work.signal });
    }
  }

  async function stopCleans(): Promise<void> {
    const cleans = (await jobsInTheWay(stash)).filter(({ task }) => task === 'Clean');
    const outcomes = await stash.mutateEach(cleans.map(({ id }) => STOP_JOB({ job_id: id })));
    hasStoppedClean ||= outcomes.some(({ ok }) => ok);
  }

  function sendPlain(operations: readonly Operation[]): Promise<Outcomes> {
    return (operations.some(isFileDeletion) ? patient : stash).mutateEach(operations);
  }

  /** A move cannot be called back, so a Clean that starts in the middle of one must give way. */
  async function sendWatched(operations: readonly Operation[]): Promise<Outcomes> {
    const sending = patient.mutateEach(operations);
    for (let outcomes: Outcomes | undefined; ; ) {
      outcomes = await Promise.race([sending, sleep(POLL_MS, undefined)]);
      await stopCleans().catch(() => undefined);
      if (outcomes) return outcomes;
    }
  }

  return {
    async send(operations): Promise<Outcomes> {
      if (!operations.some(isFileMove)) return sendPlain(operations);
      const refusal: Error | undefined = diskFull ?? (await waitForJobs().catch((error) => error));
      if (refusal) {
        const others = await sendPlain(operations.filter((operation) => !isFileMove(operation)));
        return operations.map((each) => (!isFileMove(each) && others.shift()) || { ok: false, error: refusal });
      }
      if (!operations.some(mayChangeDisk)) return sendPlain(operations);
      const outcomes = await sendWatched(operations);
      if (outcomes.some((outcome) => !outcome.ok && hasCode(outcome.error, 'disk_full')))
        diskFull = new AppError(
          'disk_full',
          'It was not tried, since a disk is full.',
          'Free some space, then try again.',
        );
      return outcomes;
    },
    stoppedClean(): boolean {
      const has = hasStoppedClean;
      hasStoppedClean = false;
      return has;
    },
  };
}
