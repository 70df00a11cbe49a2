import { type Item, type Plan, type PlannedFile, stepsOf } from '../../../changes/plan.js';
import type { Vetoes } from '../../../changes/run.js';
import { conflict } from '../../../changes/steps/kind.js';
import type { AppError } from '../../../common/errors.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { dismissedPairs, type SceneWithFiles } from '../matching/dismissals.js';

/** The merges that would join a pair that somebody has dismissed since the plan was made. */
export function dismissedSince(context: ToolContext, plan: Plan): Vetoes {
  const merged = (items: Item[]): SceneWithFiles[] =>
    stepsOf(items)
      .flatMap((step) => (step.kind === 'merge' ? step.entities : []))
      .map(({ id, before }) => ({ id, files: before?.files as PlannedFile[] }));
  const pairs = dismissedPairs(context, merged(plan.items));
  const vetoes = new Map<Item, AppError>();
  for (const item of pairs.length > 0 ? plan.items : []) {
    const ids = merged([item]).map(({ id }) => id);
    const pair = pairs.find((both) => both.every((id) => ids.includes(id)));
    if (pair) vetoes.set(item, conflict(`Scenes ${pair.join(' and ')} were dismissed after the plan was made.`));
  }
  return vetoes;
}
