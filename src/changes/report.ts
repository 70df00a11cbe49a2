import type { ErrorCode } from '../common/error-codes.js';
import type { ErrorReport } from '../common/errors.js';
import { sum } from '../common/lists.js';
import type { Fact, Journal } from './journal.js';
import { filesDeletedBy, type Plan, promisedTrash, stepsOf } from './plan.js';
import { type Counts, progressOf } from './summaries.js';

type FactOf<Key extends string> = Extract<Fact, Record<Key, unknown>>[Key];

export type Problem = {
  item: string;
  outcome: 'conflict' | 'failed' | 'inexact' | 'warning';
  code: ErrorCode;
  reason: string;
  /** The change that must be undone first. */
  waits_for?: string;
};

/** Where a change stands, over all runs of its plan. */
export interface ChangeReport extends Counts {
  change_id: string;
  plan_id: string;
  problems: Problem[];
  created: FactOf<'created'>[];
  files: FactOf<'file'>[];
  /** Of the files that are confirmed deleted: those that are gone for good, and those that went to `trash`. */
  freed_bytes: number;
  trashed_bytes: number;
  trash: string | null;
  tasks: FactOf<'task'>[];
  plugin_edits: FactOf<'plugin_edit'>[];
  /** Why the run ended early. */
  stopped?: ErrorReport;
  /** An atomic plan that failed: whether all of it was taken back. */
  rolled_back?: boolean;
}

export function reportOn(plan: Plan, journal: Journal): ChangeReport {
  const { applied, conflicts, failed, remaining } = progressOf(journal);
  const leftAlone = (plan.left_alone ?? []).map(
    ({ inexact, ...entry }): Problem => ({
      ...entry,
      outcome: inexact ? 'inexact' : 'conflict',
      code: inexact || entry.waits_for ? 'not_undoable' : 'edited_since',
    }),
  );
  const problems = plan.items.flatMap(({ label }, index): Problem[] => {
    const { outcome = 'applied', code = 'failed', reason = '' } = journal.items.get(index)?.ending ?? {};
    const told = [...(journal.items.get(index)?.facts.values() ?? [])].flatMap((fact): Problem[] => {
      if ('warning' in fact) return [{ item: label, outcome: 'warning', ...fact.warning }];
      return 'inexact' in fact && outcome === 'applied'
        ? [{ item: label, outcome: 'inexact', code: 'not_undoable', reason: fact.inexact }]
        : [];
    });
    return outcome === 'applied' ? told : [{ item: label, outcome, code, reason }, ...told];
  });
  const facts = [...journal.items].sort(([a], [b]) => a - b).flatMap(([, progress]) => [...progress.facts.values()]);
  const handled = new Map(facts.flatMap((fact) => ('file' in fact ? [[fact.file.file_id, fact.file]] : [])));
  const files = stepsOf(plan.items)
    .flatMap(filesDeletedBy)
    .map(({ id, path, size }): FactOf<'file'> => handled.get(id) ?? { file_id: id, path, size, outcome: 'kept' });
  const toDelete = new Set(files.map(({ file_id }) => file_id));
  const others = [...journal.items.values()].flatMap((progress) =>
    [...progress.facts.values()]
      .flatMap((fact) => ('file' in fact && !toDelete.has(fact.file.file_id) ? fact.file : []))
      .filter(({ outcome }) => outcome !== 'in_the_way' || progress.ending?.outcome !== 'applied'),
  );
  const bytes = sum(files.filter(({ outcome }) => outcome === 'deleted').map(({ size }) => size));
  const trash = journal.header.trash ?? promisedTrash(plan) ?? null;
  return {
    change_id: journal.header.change_id,
    plan_id: plan.id,
    applied,
    conflicts: conflicts + leftAlone.filter(({ outcome }) => outcome === 'conflict').length,
    failed,
    remaining,
    problems: [...problems, ...leftAlone],
    created: facts.flatMap((fact) => ('created' in fact ? fact.created : [])),
    files: [...files, ...others],
    freed_bytes: trash ? 0 : bytes,
    trashed_bytes: trash ? bytes : 0,
    trash,
    plugin_edits: facts.flatMap((fact) => ('plugin_edit' in fact ? fact.plugin_edit : [])),
    tasks: facts.flatMap((fact) => ('task' in fact ? fact.task : [])),
  };
}
