import type { AppliedEvent } from '../../changes/events.js';
import { type EntityChange, stepsOf } from '../../changes/plan.js';
import { ENTITIES } from '../../library/entities.js';
import { relatedIds } from '../../library/values.js';
import type { Services } from '../../toolkit/context.js';
import { RESOURCES, uriOf } from './table.js';

/** The entity, and those at the other end of the relations that were written. */
function urisOf({ type, id, before, after }: EntityChange): string[] {
  const related = Object.keys(after ?? before ?? {}).flatMap((name) => {
    const { target } = ENTITIES[type].fields[name] ?? {};
    const ids = target ? [...relatedIds(before?.[name]), ...relatedIds(after?.[name])] : [];
    return ids.map((other) => `stash://${target}/${other}`);
  });
  return [`stash://${type}/${id}`, ...related];
}

/** Tells of each resource that one of our own writes may have changed. Stash does not report anybody else's. */
export function watchResources({ workspace }: Services, onUpdated: (uri: string) => void): () => void {
  const listener = ({ report, items }: AppliedEvent): void => {
    const entities = stepsOf(items.filter(({ remote }) => remote === undefined)).flatMap((step) => step.entities);
    const lists = RESOURCES.filter(({ id }) => !id).map(uriOf);
    const records = [`stash://plan/${report.plan_id}`, `stash://change/${report.change_id}`];
    for (const uri of new Set([...lists, ...records, ...entities.flatMap(urisOf)])) onUpdated(uri);
  };
  workspace.listeners.add(listener);
  return (): void => void workspace.listeners.delete(listener);
}
