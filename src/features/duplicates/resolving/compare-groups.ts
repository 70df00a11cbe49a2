// The part of a resolve that takes seconds for each group: comparing the keeper's film with each loser's.

import { setImmediate } from 'node:timers/promises';
import { sum } from '../../../common/lists.js';
import type { Scene } from '../../../library/scene.js';
import type { ToolContext } from '../../../toolkit/context.js';
import type { OpenPair } from '../evidence/comparisons.js';
import type { Gatherer } from '../evidence/gather.js';
import { type Judgement, judgeAsDecided, type ResolveContext } from '../judge/judge.js';
import { sparesOf } from '../judge/losses.js';
import { COMPARE_MINUTES } from '../judge/options.js';
import { canBeMerged } from '../merging/resolution.js';

export type OpenGroup = { scenes: readonly Scene[]; pairs: OpenPair[] };

/** What a judgement still waits for. A group that nobody can merge is not worth the time. */
export function openPairsOf(judgement: Judgement, gatherer: Gatherer): OpenPair[] {
  const { keeper, losers } = judgement;
  // A scene whose primary file stays has no loser, but its spares count towards what a purge can free.
  const spares = losers.length > 0 ? losers : sparesOf(keeper.scene).map(({ goes }) => goes);
  const pairs = spares.flatMap((spare) => gatherer.openPair(keeper, spare) ?? []);
  return pairs.length > 0 && canBeMerged(judgement) ? pairs : [];
}

/** Largest saving first, for as long as `compare_minutes` allows. The pairs that are left get `not_compared`. */
export async function compareGroups(
  { progress, signal }: ToolContext,
  groups: readonly OpenGroup[],
  gatherer: Gatherer,
  resolveContext: ResolveContext,
): Promise<void> {
  const { compare_minutes: minutes = COMPARE_MINUTES } = resolveContext.options;
  // What fails every time must not use up every call.
  const queue = groups
    .map((group) => ({
      ...group,
      hasFailed: group.pairs.some((pair) => gatherer.comparisons.hasFailedBefore(pair)),
      saving: sum(group.pairs.map(({ spare }) => spare.file.size)),
    }))
    .sort((a, b) => Number(a.hasFailed) - Number(b.hasFailed) || b.saving - a.saving);
  const limit = minutes > 0 ? AbortSignal.timeout(Math.ceil(minutes * 60_000)) : AbortSignal.abort();
  // The first pair is always finished, so that every call gets further.
  let until = minutes > 0 ? undefined : limit;
  if (queue.length > 0) progress(0, queue.length, 'Comparing films');
  for (const [done, { scenes, pairs }] of queue.entries()) {
    signal.throwIfAborted();
    for (let open = pairs, pair = open.shift(); pair; pair = open.shift()) {
      if (!(await gatherer.compare(pair, { until }))) continue;
      until = limit;
      progress(done + 1, queue.length, 'Comparing films');
      // A comparison may change the keeper, and so the pairs.
      open = openPairsOf(judgeAsDecided(scenes, resolveContext).judgement, gatherer);
    }
    await setImmediate();
  }
}
