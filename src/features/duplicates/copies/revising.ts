// How a person's act changes the list of their decisions. Each function gives the new list.
import { type DecidedCopy, type Decision, type Decisions, type Holder, holdersOf, pairsApart } from './decisions.js';

/**
 * A decision replaces one on the same copies. Only "merge them all" and "none is a duplicate" also answer for the parts
 * of a group that has grown. One that is about further copies too still holds for those.
 */
function replacedBy(decisions: Decisions, added: Decision): Decision[] {
  const answersForParts = added.choice === 'merge' || added.choice === 'dismiss';
  return decisions
    .touching(holdersOf(added))
    .filter(({ decision, copies }) => decision.copies.every((copy) => copies.includes(copy)))
    .map(({ decision }) => decision)
    .filter(({ copies }) => answersForParts || copies.length === added.copies.length);
}

export function withAdded(decisions: Decisions, added: readonly Decision[]): Decision[] {
  const replaced = new Set(added.flatMap((decision) => replacedBy(decisions, decision)));
  return [...decisions.all.filter((decision) => !replaced.has(decision)), ...added];
}

/** As `withAdded`, in such a way that `withoutBatch` can take them back together. */
export function withBatch(decisions: Decisions, id: string, added: readonly Decision[]): Decision[] {
  return withAdded(
    decisions,
    added.map((decision) => ({ ...decision, batch: { id, before: replacedBy(decisions, decision).reverse() } })),
  );
}

/** What the person has decided one by one since is in no batch, and stays. */
export function withoutBatch(all: readonly Decision[], id: string): Decision[] {
  return all.flatMap((decision) => {
    if (!decision.batch) return decision;
    const before = withoutBatch(decision.batch.before, id);
    return decision.batch.id === id ? before : { ...decision, batch: { ...decision.batch, before } };
  });
}

/** With nothing said of these among themselves. What was said of each and of further copies holds. */
export function withForgotten(decisions: Decisions, holders: readonly Holder[]): Decision[] {
  const touched = new Map(decisions.touching(holders).map(({ decision, copies }) => [decision, copies]));
  return decisions.all.flatMap((decision) => {
    const inside = touched.get(decision);
    if (!inside) return decision;
    const others = decision.copies.filter((copy) => !inside.includes(copy));
    return inside.flatMap((copy) => (copy && others.length > 0 ? { ...decision, copies: [copy, ...others] } : []));
  });
}

/** With these pairs no longer told apart. */
export function withRejoined(decisions: Decisions, pairs: readonly (readonly Holder[])[]): Decision[] {
  const rejoined = new Map<Decision, (DecidedCopy | undefined)[][]>();
  for (const { decision, copies } of pairs.flatMap((pair) => decisions.touching(pair)))
    rejoined.set(decision, [...(rejoined.get(decision) ?? []), copies]);
  return decisions.all.flatMap((decision) => {
    const own = rejoined.get(decision);
    const apart = own ? pairsApart(decision) : [];
    const left = apart.filter((pair) => !own?.some((copies) => pair.every((copy) => copies.includes(copy))));
    if (left.length === apart.length) return decision;
    const rest = decision.copies.filter(({ role }) => role !== 'taken_out');
    return [
      ...(decision.choice === 'dismiss' ? [] : [{ ...decision, copies: rest }]),
      ...left.map((pair): Decision => ({ copies: pair.map(({ id, file }) => ({ id, file })), choice: 'dismiss' })),
    ];
  });
}
