import { AppError } from '../../common/errors.js';
import type { Json } from '../../common/json.js';
import type { EntityType } from '../../library/entities.js';
import type { Operation } from '../../stash/operation.js';
import type { KeyValueLog } from '../../storage/key-value-log.js';
import type { IdMap, NewId } from '../id-map.js';
import type { Fact } from '../journal.js';
import type { DeletedFile, Note, Step } from '../plan.js';
import type { PluginEdits } from '../plugin-edits.js';
import type { Reader } from '../reader.js';
import type { Whereabouts } from '../trash/whereabouts.js';

/** Makes a second file its scene's primary file while `look` runs, since Stash streams no other. */
export type AsPrimary = (sceneId: string, fileId: string, look: () => Promise<void>) => Promise<void>;

/** Runs just before an item's files are deleted, and throws to keep them. */
export interface DeletionCheck {
  (asPrimary: AsPrimary): Promise<void>;
  /** What a person has said against the item by now. It is asked before the item starts, and before each deletion. */
  objection?(): AppError | undefined;
}

/** What a step may do while it is applied. */
export interface StepRun extends Reader {
  stateFolder: string;
  ids: IdMap;
  signal: AbortSignal;
  isUndo: boolean;
  /** Whether Stash runs a plugin after this mutation. */
  firesHook(mutation: string): boolean;
  pluginEdits: PluginEdits;
  /** The trash folder that deleted files are meant to go to, if any. */
  trash?: string;
  checkDeletion: DeletionCheck;
  /** Throws if the run has been stopped, declined or decided against. Nothing may be awaited between it and a deletion. */
  requireConsent(): void;
  /** Whether a Clean had to be stopped for a move. It says so once. */
  stoppedClean(): boolean;
  /** Sends once. The answer is undefined when Stash did it but the value was lost. */
  write<Result>(operation: Operation<Result>): Promise<Result | undefined>;
  /** Says that this step has left Stash as it found it after all. */
  restored(): void;
  /** What this step noted in an earlier attempt, even before a crash. */
  recall(key: string): Json | undefined;
  note(key: string, value: Json): Promise<void>;
  report(key: string, fact: Fact): Promise<void>;
  /** The highest id of a type, read now. */
  highestId(type: EntityType): Promise<number>;
  /** Records that `id` now stands for `was`. False when another step has claimed that entity. */
  claim(entity: NewId): Promise<boolean>;
  openLog(name: string): KeyValueLog;
  remember(log: string, key: string, value: Json): Promise<void>;
}

/** What is known of the files that the change has deleted. */
export interface DeletedFiles {
  find(reader: Reader, file: DeletedFile): Promise<Whereabouts>;
  /** The scene that had the file before a merge, if that merge has been undone. */
  formerScene(fileId: string): string | undefined;
  /** Whether a later change has deleted the scene, so that its undo would bring it back. */
  mayReturn(sceneId: string): boolean;
}

/** What a step may do while its reverse is planned. Reads show Stash as it will be when the undo gets this far. */
export interface UndoContext extends Reader {
  recall(key: string): Json | undefined;
  openLog(name: string): KeyValueLog;
  deleted: DeletedFiles;
  /** The ids of the files that a later step brings back from the trash. */
  returning?: readonly string[];
  /** What the step reported under a key when it was applied. */
  reported(key: string): Fact | undefined;
  /** The entities that have this name or alias now, before any of the undo has run. */
  claimants(type: EntityType, claim: string): Promise<string[]>;
  /** Reports something that stays as it is, because somebody has edited it since. */
  leave(reason: string): void;
  /** Reports that something comes back, but not quite as it was. */
  inexact(reason: string): void;
  tell(note: Note): void;
}

export interface StepKind<Kind extends Step = Step> {
  /** Throws a conflict for what its entities' values cannot show. It runs before the item is journalled. */
  check?(step: Kind, reader: Reader): Promise<void>;
  /** It reads before it writes, so that repeating it after any fault is safe, and reads back before it returns. */
  apply(step: Kind, run: StepRun): Promise<void>;
  /** The phases that take back whatever Stash holds of the step, be that all, part or none of it. */
  reverse(step: Kind, undo: UndoContext): Promise<Step[][]>;
  /**
   * Keys for what it writes beyond its entities, such as `file:12`. Steps that share a key never run at once, and an
   * undo waits for a later change that shares one.
   */
  touches?(step: Kind): string[];
  /** The fields, as `Type.field`, without which it must not start. */
  needs(step: Kind): string[];
}

export function conflict(message: string): AppError {
  return new AppError('conflict', message, 'Make the plan again, from what Stash holds now.');
}

export function changedSincePlan(type: EntityType, id: string, fields: readonly string[]): AppError {
  return conflict(`The ${fields.join(', ')} of ${type} ${id} changed after the plan was made.`);
}

export function gone(type: EntityType, id: string): AppError {
  return conflict(`There is no ${type} ${id} any more.`);
}

export function readBackDiffers(what: string): AppError {
  return new AppError(
    'read_back_differs',
    `Stash accepted the write, but ${what}.`,
    'A plugin may have interfered. Apply the plan again, or undo the change.',
  );
}

/** Runs all at once, so that they share requests. It waits for every one even when one fails. */
export async function forAll<Each, Result>(
  all: Iterable<Each>,
  work: (each: Each) => Promise<Result>,
): Promise<Result[]> {
  return (await Promise.allSettled([...all].map((each) => work(each)))).map((result) => {
    if (result.status === 'rejected') throw result.reason;
    return result.value;
  });
}
