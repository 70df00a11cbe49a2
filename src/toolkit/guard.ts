import { isPlaceholder } from '../changes/build.js';
import { filesDeletedBy, type Plan, type Step, stepsOf } from '../changes/plan.js';
import type { ErrorReport } from '../common/errors.js';

export const MODES = ['read_only', 'cautious', 'full_access'] as const;
export const CATEGORIES = ['query', 'analyze', 'modify', 'export'] as const;
export type Mode = (typeof MODES)[number];
export type Category = (typeof CATEGORIES)[number];

interface SafetySettings {
  mode: Mode;
  require_confirmation_for: readonly Category[];
  blocked_tools: readonly string[];
  allow_permanent_delete: boolean;
}

export interface Verdict {
  refusal?: ErrorReport;
  needsConfirmation: boolean;
  /** Confirming is not enough: the answer must come from a person, and not through the model. */
  needsPerson: boolean;
}

const DEFAULTS: SafetySettings = {
  mode: 'cautious',
  require_confirmation_for: ['modify'],
  blocked_tools: [],
  allow_permanent_delete: false,
};

/** The tools that exist to do what this step does. Blocking one of them blocks the step, whichever tool planned it. */
function toolsBehind(step: Step): string[] {
  if (step.kind === 'erase') return ['delete_scene', 'purge_files'];
  if (step.kind === 'purge' || step.kind === 'discard') return ['purge_files'];
  if (step.kind === 'move') return ['move_files'];
  if (step.kind === 'task') return ['run_task'];
  const [subject] = step.entities;
  // Copying a marker is part of a sync, and an undo only makes again what was there.
  if (step.kind === 'create')
    return subject?.type !== 'marker' && isPlaceholder(subject?.id ?? '') ? ['create_entities'] : [];
  if (step.kind !== 'destroy' || step.merged) return [];
  return [subject?.type === 'scene' ? 'delete_scene' : 'delete_entities'];
}

export function deletesFiles(plan: Pick<Plan, 'items'>): boolean {
  return stepsOf(plan.items).some((step) => filesDeletedBy(step).length > 0);
}

/** Decides what may run, and who must agree first. It does no I/O. */
export class SafetyGuard {
  readonly settings: SafetySettings;

  constructor(settings: Partial<SafetySettings> = {}) {
    this.settings = { ...DEFAULTS, ...settings };
    if (!MODES.includes(this.settings.mode)) throw new TypeError(`mode must be one of ${MODES.join(', ')}`);
  }

  get mode(): Mode {
    return this.settings.mode;
  }

  /** Why a tool is hidden and denied, if it is. */
  refuseTool({ name, category }: { name: string; category: Category }): ErrorReport | undefined {
    if (this.settings.blocked_tools.includes(name)) {
      return {
        code: 'blocked',
        message: `The owner has blocked ${name}.`,
        next: 'Only the owner can change that, in safety.blocked_tools.',
      };
    }
    if (this.mode === 'read_only' && category === 'modify') {
      return {
        code: 'read_only',
        message: `${name} changes the library, and this connection is read-only.`,
        next: 'The owner can allow changes with --mode cautious or, if you came with the read-only token, with the other token.',
      };
    }
    return undefined;
  }

  needsConfirmation(category: Category): boolean {
    return (
      this.settings.require_confirmation_for.includes(category) &&
      !(category === 'modify' && this.mode === 'full_access')
    );
  }

  /** Judges a plan by its steps. `trashPath` is Stash's trash folder as it is set now. */
  judge(plan: Pick<Plan, 'tool' | 'items'>, trashPath: string | null): Verdict {
    const losesFiles = deletesFiles(plan);
    const needsPerson = losesFiles && this.mode !== 'full_access';
    const tools = new Set([plan.tool, ...stepsOf(plan.items).flatMap(toolsBehind)]);
    const blocked = [...tools].map((name) => this.refuseTool({ name, category: 'modify' })).find(Boolean);
    const noTrash = losesFiles && trashPath === null && !this.settings.allow_permanent_delete;
    return {
      refusal: blocked ?? (noTrash ? NO_TRASH : undefined),
      needsConfirmation: needsPerson || this.needsConfirmation('modify'),
      needsPerson,
    };
  }
}

const NO_TRASH: ErrorReport = {
  code: 'no_trash',
  message: 'Stash has no trash folder, so these files would be gone for good.',
  next: 'Set a Trash Path in Stash (Settings > System), or have the owner set safety.allow_permanent_delete to true.',
};

/** The same guard, an embedder's overrides included, for a caller that may only look. */
export function asReadOnly(guard: SafetyGuard): SafetyGuard {
  return Object.create(guard, { settings: { value: { ...guard.settings, mode: 'read_only' } } });
}
