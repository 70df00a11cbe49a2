import { type EntityType, fieldOf } from '../library/entities.js';
import { mapRelated, type Values } from '../library/values.js';
import { Book } from '../state/book.js';
import type { Step } from './plan.js';

/** Stash gives a re-created entity a new id. This leads from an old id, or a placeholder, to the present one. */
export class IdMap {
  readonly book: Book<string>;

  constructor(stateFolder: string, remote?: string) {
    this.book = new Book(stateFolder, remote === undefined ? 'ids' : `ids-${remote}`);
  }

  static key(type: EntityType, id: string): string {
    return `${type}:${id}`;
  }

  resolve(type: EntityType, id: string): string {
    let present = id;
    // Bounded, since a restored database could hand out an id for the second time.
    for (let hops = 0; hops <= this.book.entries.size; hops++) {
      const next = this.book.entries.get(IdMap.key(type, present));
      if (next === undefined) break;
      present = next;
    }
    return present;
  }

  values(type: EntityType, values: Values): Values {
    const entries = Object.entries(values).map(([name, value]) => {
      const { target } = fieldOf(type, name);
      return [name, target ? mapRelated(value, (id) => this.resolve(target, id)) : value];
    });
    return Object.fromEntries(entries);
  }

  step(step: Step): Step {
    if (this.book.entries.size === 0) return step;
    const entities = step.entities.map(({ type, id, before, after }) => ({
      type,
      id: this.resolve(type, id),
      before: before && this.values(type, before),
      after: after && this.values(type, after),
    }));
    const keeper = 'keeper' in step &&
      step.keeper && { keeper: { ...step.keeper, id: this.resolve('scene', step.keeper.id) } };
    return { ...step, entities, ...keeper };
  }
}
