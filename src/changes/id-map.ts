import { type EntityType, fieldOf } from '../library/entities.js';
import { mapRelated, type Values } from '../library/values.js';
import { KeyValueLog } from '../storage/key-value-log.js';
import type { Step } from './plan.js';

type Mapping = [id: string, serial: number];

/** Stash gives a re-created entity a new id. This leads from an old id, or a placeholder, to the present one. */
export class IdMap {
  readonly #book: KeyValueLog<Mapping>;
  readonly #since: number;

  /**
   * Mappings up to the serial number `since` are not followed. The ids in a plan are newer than those, and would
   * be led astray by them once the owner restores a backup of Stash's database.
   */
  constructor(stateFolder: string, remote?: string, since = 0) {
    this.#book = new KeyValueLog(stateFolder, remote === undefined ? 'ids' : `ids-${remote}`);
    this.#since = since;
  }

  static key(type: EntityType, id: string): string {
    return `${type}:${id}`;
  }

  latestSerial(): number {
    return [...this.#book.entries.values()].reduce((latest, [, serial]) => Math.max(latest, serial), this.#since);
  }

  /** The keys of the entities that old ids lead to. */
  targets(): string[] {
    const followed = [...this.#book.entries].filter(([, [, serial]]) => serial > this.#since);
    return followed.map(([key, [id]]) => `${key.split(':')[0]}:${id}`);
  }

  /** The caller holds the lock. */
  add(mappings: readonly { type: EntityType; was: string; id: string }[]): void {
    const serial = this.latestSerial() + 1;
    this.#book.write(mappings.map(({ type, was, id }) => ({ key: IdMap.key(type, was), value: [id, serial] })));
  }

  resolve(type: EntityType, id: string): string {
    let [present, serial]: Mapping = [id, this.#since];
    for (;;) {
      const next = this.#book.entries.get(IdMap.key(type, present));
      if (!next || next[1] <= serial) return present;
      [present, serial] = next;
    }
  }

  step(step: Step): Step {
    if (this.#book.entries.size === 0) return step;
    const entities = step.entities.map(({ type, id, before, after }) => ({
      type,
      id: this.resolve(type, id),
      before: before && this.#values(type, before),
      after: after && this.#values(type, after),
    }));
    const keeper = 'keeper' in step &&
      step.keeper && { keeper: { ...step.keeper, id: this.resolve('scene', step.keeper.id) } };
    return { ...step, entities, ...keeper };
  }

  #values(type: EntityType, values: Values): Values {
    const entries = Object.entries(values).map(([name, value]) => {
      const { target } = fieldOf(type, name);
      return [name, target ? mapRelated(value, (id) => this.resolve(target, id)) : value];
    });
    return Object.fromEntries(entries);
  }
}
