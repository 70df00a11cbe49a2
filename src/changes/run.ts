import { coalesce } from '../common/coalesce.js';
import type { ErrorCode } from '../common/error-codes.js';
import { AppError, hasCode, reportError } from '../common/errors.js';
import { groupBy } from '../common/lists.js';
import { remembering } from '../common/remembering.js';
import type { Work } from '../common/work.js';
import { pickValues } from '../library/values.js';
import { isPassingFault } from '../stash/errors.js';
import { withRetries } from '../stash/http.js';
import type { Operation } from '../stash/operation.js';
import { type KeyValueEntry, KeyValueLog } from '../storage/key-value-log.js';
import { requireNotDeclined } from './declines.js';
import { IdMap } from './id-map.js';
import { type Ending, type Journal, type JournalEntry, mayHaveWritten } from './journal.js';
import { checkOrRefusal, notJudged } from './losses.js';
import { capturePictures } from './pictures.js';
import { type EntityChange, filesDeletedBy, type Item, type Step, stepsOf } from './plan.js';
import { referencesOf } from './references.js';
import type { Session } from './session.js';
import { requireUnchanged } from './steps/converge.js';
import { trashKeys } from './steps/files.js';
import type { DeletionCheck, StepRun } from './steps/kind.js';
import { kindOf } from './steps/kinds.js';
import type { Workspace } from './workspace.js';

/** For an item, the reason why it must not start, or the check that it must pass before it deletes files. */
export type ItemChecks = ReadonlyMap<Item, AppError | DeletionCheck>;

/** Where a step stands in its plan. */
interface Place {
  index: number;
  remote?: string;
  /** Keeps its notes apart from those of the item's other steps. */
  prefix: string;
  written: Set<Step>;
  checkDeletion: DeletionCheck;
}

const HALF_DONE = 'Part of it is in Stash: undo takes that back, or apply_plan tries the rest again.';

/** Faults after which the next items would fare no better. */
export function isOutage(code: ErrorCode | undefined): boolean {
  return [
    'stash_busy',
    'stash_unreachable',
    'stash_timeout',
    'stash_unauthorized',
    'not_stash',
    'state_unavailable',
    'cancelled',
  ].includes(code ?? '');
}

/** What the items rest on: of each field, the first value that a step expects, before other steps have changed it. */
function expectations(items: readonly Item[], ids: IdMap): EntityChange[] {
  const touched = new Map<string, Set<string> | 'all'>();
  return stepsOf(items).flatMap((step) =>
    ids.step(step).entities.flatMap((entity) => {
      const key = IdMap.key(entity.type, entity.id);
      const seen = touched.get(key) ?? new Set<string>();
      if (seen === 'all') return [];
      const names = Object.keys(entity.before ?? {}).filter((name) => !seen.has(name));
      touched.set(key, entity.before === null ? 'all' : new Set([...seen, ...names]));
      // A marker that a merge doubles reaches the scene that it is expected on only with that merge.
      const inherited = step.kind === 'destroy' && step.merged && entity.type === 'marker';
      return entity.before === null || step.kind === 'link' || inherited
        ? []
        : [{ ...entity, before: pickValues(entity.before, names) }];
    }),
  );
}

export function endingFor(error: unknown, wrote: boolean): Ending {
  const { code, message, next } = reportError(error);
  return {
    outcome: code === 'conflict' && !wrote ? 'conflict' : 'failed',
    wrote,
    code,
    reason: `${message} ${wrote && !isOutage(code) ? HALF_DONE : next}`.trim(),
  };
}

/** One run of a plan: read afresh, journal, send, read back. */
export class Run {
  readonly #openLog = remembering((name: string) => new KeyValueLog(this.workspace.stateFolder, name));
  readonly #append: (entry: JournalEntry) => Promise<unknown>;
  readonly #remember: (entry: KeyValueEntry & { log: string }) => Promise<unknown>;

  constructor(
    readonly workspace: Workspace,
    readonly journal: Journal,
    readonly sessions: Map<string | undefined, Session>,
    readonly work: Work,
    readonly itemChecks: ItemChecks,
  ) {
    this.#append = coalesce(async (entries: readonly JournalEntry[]) => {
      journal.append(entries);
      return [...entries];
    });
    this.#remember = coalesce(async (entries: readonly (KeyValueEntry & { log: string })[]) => {
      for (const [log, own] of groupBy(entries, (entry) => entry.log))
        this.#openLog(log).write(own.map(({ key, value }) => ({ key, value })));
      return [...entries];
    });
  }

  /** The conflict, if any, between what the items rest on and what Stash holds now. Other faults are thrown. */
  async findConflict(items: readonly Item[]): Promise<AppError | undefined> {
    const checks = [...groupBy(items, (item) => item.remote)].flatMap(([remote, own]) => {
      const session = this.#session(remote);
      return [
        ...expectations(own, session.ids).map((entity) => requireUnchanged(session, entity)),
        ...stepsOf(own).map((step) => kindOf(step).check?.(session.ids.step(step), session)),
      ];
    });
    const errors = (await Promise.allSettled(checks)).flatMap((check) =>
      check.status === 'rejected' ? [check.reason] : [],
    );
    for (const error of errors) if (!hasCode(error, 'conflict')) throw error;
    return errors[0];
  }

  /** Takes items of one stage through together, so that they share requests and flushes. */
  async applyTogether(items: readonly [index: number, item: Item][]): Promise<void> {
    for (const session of this.sessions.values()) session.forget();
    const wasUnderWay = new Set(
      items.map(([index]) => index).filter((index) => mayHaveWritten(this.journal.progress(index))),
    );
    const openings = await Promise.all(items.map(([index, item]) => this.#open(index, item, wasUnderWay.has(index))));
    this.work.signal.throwIfAborted();
    this.journal.append(openings);
    const begun = openings.filter((entry) => 'begin' in entry);
    const checks = new Map(items.map(([index, item]) => [index, this.#checkOn(item)]));
    const endings = await Promise.all(
      begun.map(async ({ begin, item }) => ({
        end: begin,
        ...(await this.#carryOut(begin, item, wasUnderWay.has(begin), checks.get(begin))),
      })),
    );
    this.journal.append(endings);
  }

  #checkOn(item: Item): AppError | DeletionCheck | undefined {
    return checkOrRefusal(item, this.itemChecks.get(item));
  }

  async #open(index: number, item: Item, wasUnderWay: boolean): Promise<JournalEntry> {
    // Stash may no longer have the old state, so an item that was under way goes on from the journal's copy.
    const earlier = wasUnderWay && this.journal.progress(index).begun?.();
    if (earlier) return { begin: index, item: earlier };
    const check = this.#checkOn(item);
    const refusal = check instanceof AppError ? check : check?.objection?.();
    if (refusal) return { end: index, ...endingFor(refusal, false) };
    const [conflict, created_at] = await Promise.all([this.findConflict([item]), this.#creationTimes(item)]);
    if (conflict) return { end: index, ...endingFor(conflict, false) };
    const idsOf = (remote?: string): IdMap | undefined => this.sessions.get(remote)?.ids;
    try {
      const captured = await capturePictures(this.workspace, this.journal.header.change_id, item, idsOf);
      return { begin: index, item: { ...captured, created_at } };
    } catch (error) {
      if (!hasCode(error, 'picture_unreadable')) throw error;
      return { end: index, ...endingFor(error, false) };
    }
  }

  /** So that an undo can tell whether each id still names the same entity. */
  async #creationTimes(item: Item): Promise<Record<string, string>> {
    const { ids, createdAt } = this.#session(item.remote);
    const steps = stepsOf([item]).map((step) => ids.step(step));
    const toCome = new Set(
      steps.flatMap(({ entities }) => entities).flatMap(({ type, id, before }) => (before ? [] : IdMap.key(type, id))),
    );
    const times = steps.flatMap(referencesOf).map(async (entity) => {
      const key = IdMap.key(entity.type, entity.id);
      return [key, toCome.has(key) ? null : await createdAt(entity)];
    });
    return Object.fromEntries((await Promise.all(times)).filter(([, time]) => time !== null));
  }

  async #carryOut(index: number, item: Item, wasUnderWay: boolean, check?: AppError | DeletionCheck): Promise<Ending> {
    // An item that was under way goes on in spite of a refusal, but never as far as deleting a file.
    const checkDeletion: DeletionCheck =
      typeof check === 'function' ? check : (): Promise<void> => Promise.reject(check ?? notJudged());
    const session = this.#session(item.remote);
    const firstPhase = wasUnderWay ? this.journal.progress(index).phasesDone : 0;
    const writes = (phase: Step[]): boolean =>
      phase.some(
        (step) => step.kind !== 'update' || step.entities.some(({ after }) => Object.keys(after ?? {}).length > 0),
      );
    // The steps of which Stash may hold something. After a crash that is any step of the phase that was under way.
    const written = new Set<Step>(
      wasUnderWay
        ? item.phases
            .slice(0, firstPhase + 1)
            .filter(writes)
            .flat()
        : [],
    );
    for (const [phase, steps] of item.phases.entries()) {
      if (phase < firstPhase) continue;
      const results = await Promise.allSettled(
        steps.map((step, position) =>
          this.#applyStep(session, step, {
            index,
            remote: item.remote,
            prefix: `${phase}.${position}.`,
            written,
            checkDeletion,
          }),
        ),
      );
      const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
      if (errors.length > 0)
        return endingFor(errors.find((error) => isOutage(reportError(error).code)) ?? errors[0], written.size > 0);
      if (phase < item.phases.length - 1) await this.#append({ phase: index, done: phase + 1 });
    }
    return { outcome: 'applied', wrote: true };
  }

  #applyStep(session: Session, planned: Step, { index, remote, prefix, written, checkDeletion }: Place): Promise<void> {
    let timedOut: unknown;
    const run: StepRun = {
      ...session,
      stateFolder: this.workspace.stateFolder,
      signal: this.work.signal,
      isUndo: this.journal.header.undoes !== undefined && !this.journal.header.redo,
      trash: this.journal.header.trash,
      checkDeletion,
      requireConsent: () => {
        this.work.signal.throwIfAborted();
        requireNotDeclined(this.workspace.stateFolder, this.journal.header.plan_id, filesDeletedBy(planned));
        const objection = checkDeletion.objection?.();
        if (objection) throw objection;
      },
      async write<Result>(operation: Operation<Result>): Promise<Result | undefined> {
        // A write that timed out may still land, so what follows it may look, but not send.
        if (timedOut) throw timedOut;
        try {
          const result = await session.write(operation);
          written.add(planned);
          return result;
        } catch (error) {
          if (isOutage(reportError(error).code)) written.add(planned);
          if (hasCode(error, 'stash_timeout')) timedOut = error;
          throw error;
        }
      },
      restored: () => void (timedOut || written.delete(planned)),
      recall: (key) => this.journal.progress(index).notes.get(prefix + key),
      note: async (key, value) => void (await this.#append({ note: index, key: prefix + key, value })),
      report: async (key, value) => void (await this.#append({ fact: index, key: prefix + key, value })),
      claim: async (entity) => {
        const { type, id, was } = entity;
        const isOurs = await session.claim(entity);
        if (isOurs) {
          written.add(planned);
          await run.report('created', { created: { type, id, was, remote } });
        }
        return isOurs;
      },
      openLog: this.#openLog,
      remember: async (log, key, value) => {
        await this.#remember({ log, key, value });
        written.add(planned);
      },
    };
    const attempt = (): Promise<void> => kindOf(planned).apply(session.ids.step(planned), run);
    const step = session.ids.step(planned);
    const keys = [
      ...step.entities.map(({ type, id }) => IdMap.key(type, id)),
      ...(step.kind === 'remember' ? [] : (kindOf(step).touches?.(step) ?? [])),
      ...(step.kind === 'purge' ? [IdMap.key('scene', step.keeper.id)] : []),
      ...(planned.kind === 'erase' ? trashKeys(planned).map((key) => `trash:${key}`) : []),
    ];
    return session.exclusively(keys, () =>
      withRetries(attempt).catch((error) => {
        if (timedOut && !isPassingFault(error)) return attempt();
        throw error;
      }),
    );
  }

  #session(remote: string | undefined): Session {
    const session = this.sessions.get(remote);
    if (!session)
      throw new AppError('state_damaged', 'The plan names a Stash that it was not made for.', 'Make the plan again.');
    return session;
  }
}
