import { nextTurn } from '../../../common/turns.js';
import type { Work } from '../../../common/work.js';

/** Long work that can pause. It yields often, with the share that is done where it knows that. */
export type Steps<Result> = Generator<number | undefined, Result, void>;

const ITEMS_PER_STEP = 4096;
const SLICE_MS = 15;

function runRange(start: number, end: number, run: (at: number) => void): void {
  for (let at = start; at < end; at++) run(at);
}

/** A loop that does little for each item, and so pauses only now and then. */
export function* inSteps(count: number, run: (at: number) => void): Steps<void> {
  for (let start = 0; start < count; start += ITEMS_PER_STEP) {
    runRange(start, Math.min(start + ITEMS_PER_STEP, count), run);
    yield;
  }
}

/** Works in short slices, so that the server goes on answering and a cancellation is heard. */
export async function inSlices<Result>(steps: Steps<Result>, work: Work, message: string): Promise<Result> {
  for (let share = 0; ; await nextTurn()) {
    work.signal.throwIfAborted();
    work.progress(Math.floor(share * 100), 100, message);
    for (const until = performance.now() + SLICE_MS; performance.now() < until; ) {
      const step = steps.next();
      if (step.done) return step.value;
      share = Math.max(share, step.value ?? 0);
    }
  }
}
