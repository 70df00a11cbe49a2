import { isDeepStrictEqual } from 'node:util';
import { create, destroy, expect, item, link, update } from '../../../changes/build.js';
import type { Item, Step } from '../../../changes/plan.js';
import { invalidArgument } from '../../../common/errors.js';
import type { Json } from '../../../common/json.js';
import { groupBy, unique } from '../../../common/lists.js';
import { type EntityType, fieldOf, inverseFields } from '../../../library/entities.js';
import { pickValues, relatedIds, type Values } from '../../../library/values.js';
import { changedIn, type EditBuffer, type Entry } from './edit-buffer.js';
import { entryFor, targetOf } from './holders.js';

/** The first can be written only after the second. */
export type Dependency = [later: Entry, earlier: Entry];

/**
 * The steps that change a holder, each for the entity on whose account it changes. In a list they name only the links
 * concerned, so that several items can change one holder.
 */
export function holderSteps(holder: Entry, ownerOf: (type: EntityType, id: string) => Entry): [Entry, Step][] {
  const { type, id, stored, wanted } = holder;
  const names = changedIn(holder);
  const owner = (name: string, otherId: Json): Entry => ownerOf(targetOf(type, name), String(otherId));
  const single = names.find((name) => fieldOf(type, name).kind === 'ref');
  // One write for all, since a marker's tags depend on its primary tag.
  const whole = single && update(type, stored, wanted);
  if (whole) return [[owner(single, wanted[single] ?? stored[single] ?? null), whole]];
  return names.flatMap((name) => {
    const differing = unique([stored[name], wanted[name]].flatMap(relatedIds)).filter(
      (otherId) => !isDeepStrictEqual(entryFor(stored[name], otherId), entryFor(wanted[name], otherId)),
    );
    return [...groupBy(differing, (otherId) => owner(name, otherId))].map(([entry, ids]): [Entry, Step] => {
      const [cut, make] = [stored, wanted].map((values) => ids.flatMap((each) => entryFor(values[name], each) ?? []));
      return [entry, link(type, id, name, { cut, make })];
    });
  });
}

function ownStep(entry: Entry): Step | undefined {
  const { type, id, stored, wanted, role } = entry;
  if (role === 'create') return create(type, id, pickValues(wanted, changedIn(entry)));
  return role === 'delete' ? destroy(type, stored) : update(type, stored, wanted);
}

/** What is linked to must be created first, and what is deleted must be let go first. */
function linkDependencies(buffer: EditBuffer, subject: Entry, step: Step): Dependency[] {
  const linked = (type: EntityType, values: Values | null, role: Entry['role']): Entry[] =>
    Object.entries(values ?? {})
      .flatMap(([name, value]) => {
        const { target } = fieldOf(type, name);
        return target ? relatedIds(value).flatMap((id) => buffer.find(target, id) ?? []) : [];
      })
      .filter((other) => other !== subject && other.role === role);
  return step.entities.flatMap(({ type, before, after }) => [
    ...linked(type, after, 'create').map((other): Dependency => [subject, other]),
    ...linked(type, before, 'delete').map((other): Dependency => [other, subject]),
  ]);
}

function stagesOf(subjects: readonly Entry[], dependencies: readonly Dependency[]): Map<Entry, number> {
  const stages = new Map<Entry, number>();
  let [open, waits] = [subjects, dependencies];
  for (let stage = 0; open.length > 0; stage++) {
    const waiting = new Set(waits.map(([later]) => later));
    if (waiting.size === open.length) {
      throw invalidArgument(
        `The edits of ${open
          .slice(0, 5)
          .map(({ label }) => label)
          .join(', ')} each need another of them done first.`,
        'Split them over two calls. To swap names, give one a spare name first.',
      );
    }
    for (const entry of open) if (!waiting.has(entry)) stages.set(entry, stage);
    open = open.filter((entry) => waiting.has(entry));
    waits = waits.filter(([, earlier]) => waiting.has(earlier));
  }
  return stages;
}

/** One item for each entity that is created, edited or deleted, with the holders' steps that go with it. */
export function itemsOf(buffer: EditBuffer, nameDependencies: readonly Dependency[]): Item[] {
  const subjects = buffer.entries.filter(({ role }) => role);
  const own = new Map(subjects.map((entry) => [entry, ownStep(entry)]));
  const links = new Map(subjects.map((entry): [Entry, Step[]] => [entry, []]));
  for (const holder of buffer.entries.filter(({ role }) => !role)) {
    for (const [owner, step] of holderSteps(holder, (type, id) => buffer.loaded(type, id)))
      links.get(owner)?.push(step);
  }

  const dependencies = subjects.flatMap((subject) =>
    [own.get(subject) ?? [], links.get(subject) ?? []]
      .flat()
      .flatMap((step) => linkDependencies(buffer, subject, step)),
  );
  const stages = stagesOf(subjects, [...nameDependencies, ...dependencies]);
  return subjects
    .map((entry): Item => {
      const { type, stored, role } = entry;
      const stage = stages.get(entry) ?? 0;
      if (role !== 'delete') return { ...item(entry.label, own.get(entry), links.get(entry)), stage };
      // So that a link made since the plan is a conflict before any is cut. Earlier stages cut some themselves.
      const unchanged = stage === 0 ? expect(type, stored, inverseFields(type)) : undefined;
      return { ...item(entry.label, [unchanged, ...(links.get(entry) ?? [])], own.get(entry)), stage };
    })
    .filter(({ phases }) => phases.length > 0)
    .sort((a, b) => (a.stage ?? 0) - (b.stage ?? 0));
}
