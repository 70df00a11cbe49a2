import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

/** A call ends within seconds, too soon to repay the compiler for inlining all it can. Stash may need that CPU. */
const LESS_INLINING = ['--max-inlined-bytecode-size-cumulative=120', '--no-turbo-inline-array-builtins'];

/** Left alone, V8 lets the garbage of a long read pile up, so that peak memory grows with the library. */
const HEAP_GROWTH_PERCENT = 48;
/** A small heap may grow by more, or the buffers of many small answers would set off a full collection every second. */
const SMALL_HEAP_GROWTH_BYTES = 90e6;

function limitHeapGrowth(): void {
  const { used_heap_size, external_memory } = getHeapStatistics();
  const ofSmallHeap = Math.round((100 * SMALL_HEAP_GROWTH_BYTES) / (used_heap_size + external_memory));
  setFlagsFromString(`--heap-growing-percent=${Math.max(HEAP_GROWTH_PERCENT, ofSmallHeap)}`);
}

/** For a process of our own only, since the flags hold for all code in it. */
export function setV8Flags(): void {
  for (const flag of LESS_INLINING) setFlagsFromString(flag);
  limitHeapGrowth();
  new PerformanceObserver(limitHeapGrowth).observe({ type: 'gc' });
}
