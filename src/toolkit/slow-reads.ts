import type { Note } from '../changes/plan.js';
import type { Reading } from '../library/names.js';
import type { SlowReason } from '../library/sql/select.js';
import type { Services, ToolContext } from './context.js';

/** Nothing where the owner has turned SQL off by name, and so knows of it. */
export function slowReadNote({ settings }: Services, reason: SlowReason): Note | undefined {
  if (reason !== 'off') return { note: 'sql_fallback', fault: reason };
  return settings.stash.sql_reads === false ? undefined : { note: 'sql_reads_off' };
}

export interface WatchedContext extends ToolContext, Reading {
  signal: AbortSignal;
  /** Why the reads so far were slower than they could be. */
  slowReadNotes(): Note[];
}

/** The context for a tool that may read the whole library. */
export function watchingReads(context: ToolContext): WatchedContext {
  const reasons = new Set<SlowReason>();
  return {
    ...context,
    onSlowRead: (reason) => void reasons.add(reason),
    slowReadNotes: () => [...reasons].flatMap((reason) => slowReadNote(context, reason) ?? []),
  };
}
