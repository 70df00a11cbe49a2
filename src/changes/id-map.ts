import { dirname } from 'node:path';
import type { Json } from '../common/json.js';
import { type EntityType, fieldOf } from '../library/entities.js';
import { idListsOf } from '../library/saved-filters.js';
import { mapRelated, type Values } from '../library/values.js';
import { KeyValueLog, logPath } from '../storage/key-value-log.js';
import { watchedReader } from '../storage/watched.js';
import { type Step, subjectOf } from './plan.js';

type Mapping = [id: string, serial: number] | [id: string, serial: number, createdAt: string];

/** A file that comes back from the trash gets a new id too. */
export type IdType = EntityType | 'file';

export type NewId = { type: EntityType; was: string; id: string; created_at?: string };

/** Stash gives a re-created entity a new id. This leads from an old id, or a placeholder, to the present one. */
export class IdMap {
  readonly #log: KeyValueLog<Mapping>;
  readonly #since: number;

  /** `source` is the state folder. */
  constructor(source: string | KeyValueLog<Mapping>, remote?: string, since = 0) {
    const name = remote === undefined ? 'ids' : `ids-${remote}`;
    this.#log = typeof source === 'string' ? new KeyValueLog(source, name) : source;
    this.#since = since;
  }

  static key(type: IdType, id: string): string {
    return `${type}:${id}`;
  }

  /**
   * This map without its mappings up to a serial number. The ids in a plan are newer than those, and would be led
   * astray by them once the owner restores a backup of Stash's database.
   */
  since(serial: number): IdMap {
    return new IdMap(this.#log, undefined, serial);
  }

  latestSerial(): number {
    return [...this.#log.entries.values()].reduce((latest, [, serial]) => Math.max(latest, serial), this.#since);
  }

  /** The keys of the entities that old ids lead to. */
  targets(): string[] {
    const followed = [...this.#log.entries].filter(([, [, serial]]) => serial > this.#since);
    return followed.map(([key, [id]]) => `${key.split(':')[0]}:${id}`);
  }

  /** The caller holds the lock. */
  add(mappings: readonly (Omit<NewId, 'type'> & { type: IdType })[]): void {
    const serial = this.latestSerial() + 1;
    this.#log.write(
      mappings.map(({ type, was, id, created_at }) => ({
        key: IdMap.key(type, was),
        value: created_at ? [id, serial, created_at] : [id, serial],
      })),
    );
  }

  /** An id, and then each that has taken its place. */
  successors(type: IdType, id: string): Pick<NewId, 'id' | 'created_at'>[] {
    const found: Pick<NewId, 'id' | 'created_at'>[] = [{ id }];
    for (let [present, serial] = [id, this.#since]; ; ) {
      const next = this.#log.entries.get(IdMap.key(type, present));
      if (!next || next[1] <= serial) return found;
      [present, serial] = next;
      found.push({ id: present, created_at: next[2] });
    }
  }

  resolve(type: IdType, id: string): string {
    return this.successors(type, id).at(-1)?.id ?? id;
  }

  step(step: Step): Step {
    return this.#log.entries.size === 0 ? step : withIds(step, (type, id) => this.resolve(type, id));
  }
}

const readIdMapAt = watchedReader((path) => new IdMap(dirname(dirname(path))));

/** For reading only. It is the same object until an id is added. */
export function readIdMap(stateFolder: string): IdMap {
  return readIdMapAt(logPath(stateFolder, 'ids'));
}

export type IdResolver = (type: IdType, id: string) => string;

export function valuesWithIds(type: EntityType, values: Values, resolve: IdResolver): Values {
  const entries = Object.entries(values).map(([name, value]) => {
    const field = fieldOf(type, name);
    const target = ['video_files', 'primary_file'].includes(field.kind) ? 'file' : field.target;
    return [name, target ? mapRelated(value, (id) => resolve(target, id)) : value];
  });
  return Object.fromEntries(entries);
}

/** The step with every id in it replaced. */
export function withIds(step: Step, resolve: IdResolver): Step {
  const entities = step.entities.map(({ type, id, before, after }) => ({
    type,
    id: resolve(type, id),
    before: before && valuesWithIds(type, before, resolve),
    after: after && valuesWithIds(type, after, resolve),
  }));
  if (step.kind === 'saved_filter') {
    const edits = step.edits.map((edit) => {
      const present = (entry: Json): Json => mapRelated(entry, (id) => resolve(edit.type, id));
      return { ...edit, from: edit.from_is_gone ? edit.from : present(edit.from), to: present(edit.to) };
    });
    return { ...step, edits };
  }
  if (step.kind === 'put_filter') {
    const [before, after] = [structuredClone(step.before), structuredClone(step.after)];
    for (const { type, entries } of [before, after].flatMap((filter) => (filter ? idListsOf(filter) : [])))
      for (const [at, entry] of entries.entries()) entries[at] = mapRelated(entry, (id) => resolve(type, id));
    return { ...step, before, after };
  }
  if (step.kind === 'move')
    return {
      ...step,
      entities,
      moves: step.moves.map((move) => ({ ...move, file_id: resolve('file', move.file_id) })),
    };
  if (step.kind === 'destroy' && step.into)
    return { ...step, entities, into: resolve(subjectOf(step).type, step.into) };
  const keeper = 'keeper' in step &&
    step.keeper && {
      keeper: {
        id: resolve('scene', step.keeper.id),
        file: { ...step.keeper.file, id: resolve('file', step.keeper.file.id) },
      },
    };
  return { ...step, entities, ...keeper };
}
