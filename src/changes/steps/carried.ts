import type { Step } from '../plan.js';
import type { StepKind } from './kind.js';

/**
 * An update or a link may name, as further entities, the records that its values are copied from. Once one of those is
 * gone the copy is all that is left of its values, so an undo leaves it.
 */
export function keepingOrphans<Kind extends Step>(kind: StepKind<Kind>): StepKind<Kind> {
  return {
    ...kind,
    async reverse(step, undo): Promise<Step[][]> {
      const [heir, ...sources] = step.entities;
      const found = await Promise.all(sources.map(({ type, id }) => undo.read(type, id, [])));
      const gone = sources[found.indexOf(null)];
      if (!heir || !gone) return kind.reverse(step, undo);
      undo.leave(`The ${gone.type} ${gone.id} has been deleted since, so ${heir.type} ${heir.id} keeps its values.`);
      return [];
    },
  };
}
