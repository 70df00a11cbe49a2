import { type Both, both, SIDES, type Side } from '../sides.js';

/** Past this many candidate pairs a key is ambiguous, whichever of them fit. */
const MOST_CANDIDATES = 2500;

/** One way to tell that two items are the same thing: they share a key, and they fit. */
export interface Round<Item> {
  by: string;
  keys(item: Item, side: Side): string[];
  fits?(local: Item, remote: Item): boolean;
}

export type Match<Item> = Both<Item> & { by: string };

export interface Matching<Item> {
  pairs: Match<Item>[];
  ambiguous: Match<Item[]>[];
  /** Neither paired nor ambiguous. */
  alone: Both<Item[]>;
}

function neighboursIn<Item>(items: Both<Item[]>, round: Round<Item>): Map<Item, Item[]> {
  const buckets = new Map<string, Both<Item[]>>();
  for (const side of SIDES) {
    for (const item of items[side]) {
      for (const key of new Set(round.keys(item, side))) {
        if (side === 'local' && !buckets.has(key)) buckets.set(key, { local: [], remote: [] });
        buckets.get(key)?.[side].push(item);
      }
    }
  }
  const neighbours = new Map<Item, Item[]>();
  const lead = (from: Item, to: Item): unknown => neighbours.get(from)?.push(to) ?? neighbours.set(from, [to]);
  for (const { local, remote } of buckets.values()) {
    const isCrowded = local.length * remote.length > MOST_CANDIDATES;
    local.forEach((here, index) => {
      for (const there of isCrowded && index > 0 ? remote.slice(0, 1) : remote) {
        if (!isCrowded && round.fits?.(here, there) === false) continue;
        lead(here, there);
        lead(there, here);
      }
    });
  }
  return neighbours;
}

/** The connected groups that one round makes. Each has members on both sides. */
function groupsIn<Item>(items: Both<Item[]>, round: Round<Item>): Both<Item[]>[] {
  const neighbours = neighboursIn(items, round);
  const locals = new Set(items.local);
  const groups: Both<Item[]>[] = [];
  for (const start of items.local) {
    if (!neighbours.has(start)) continue;
    const members = new Set([start]);
    for (const member of members) {
      for (const next of neighbours.get(member) ?? []) members.add(next);
      neighbours.delete(member);
    }
    groups.push(both((side) => [...members].filter((member) => locals.has(member) === (side === 'local'))));
  }
  return groups;
}

/** Each round pairs what the earlier ones left. With `settleLater`, that includes what they found ambiguous. */
export function matchInRounds<Item extends object>(
  items: Both<Item[]>,
  rounds: readonly Round<Item>[],
  settleLater: boolean,
): Matching<Item> {
  const pairs: Match<Item>[] = [];
  const doubts: Match<Item[]>[] = [];
  const taken = new Set<Item>();
  const untaken = (from: Both<Item[]>): Both<Item[]> => both((side) => from[side].filter((item) => !taken.has(item)));
  const take = ({ local, remote }: Both<Item[]>): void => {
    for (const item of local.concat(remote)) taken.add(item);
  };
  for (const round of rounds) {
    for (const group of groupsIn(untaken(items), round)) {
      const isPair = group.local.length + group.remote.length === 2;
      if (isPair) pairs.push({ by: round.by, ...both((side) => group[side][0] as Item) });
      else doubts.push({ by: round.by, ...group });
      if (isPair || !settleLater) take(group);
    }
  }
  const ambiguous = doubts.flatMap((doubt) => {
    const open = settleLater ? untaken(doubt) : doubt;
    if (open.local.length === 0 || open.remote.length === 0) return [];
    take(open);
    return [{ ...open, by: doubt.by }];
  });
  return { pairs, ambiguous, alone: untaken(items) };
}
