import { forEachInTurns, nextTurn } from '../../../common/turns.js';
import { type Both, both, bothAtOnce, required, type Side } from '../sides.js';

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

/** One item under a key is the rule, so a list is made only for more. */
type Index<Key, Item> = Map<Key, Item | Item[]>;

function addTo<Key, Item extends object>(index: Index<Key, Item>, key: Key, item: Item): void {
  const known = index.get(key);
  if (Array.isArray(known)) known.push(item);
  else index.set(key, known ? [known, item] : item);
}

function itemsAt<Key, Item>(index: Index<Key, Item>, key: Key): Item[] {
  const found = index.get(key) ?? [];
  return Array.isArray(found) ? found : [found];
}

async function indexByKey<Item extends object>(
  items: Item[],
  keysOf: (item: Item) => string[],
): Promise<Index<string, Item>> {
  const index: Index<string, Item> = new Map();
  await forEachInTurns(items, (item) => {
    for (const key of new Set(keysOf(item))) addTo(index, key, item);
  });
  return index;
}

async function neighboursIn<Item extends object>(items: Both<Item[]>, round: Round<Item>): Promise<Index<Item, Item>> {
  const byKey = await bothAtOnce((side) => indexByKey(items[side], (item) => round.keys(item, side)));
  const neighbours: Index<Item, Item> = new Map();
  await forEachInTurns(byKey.local.keys(), (key) => {
    const { local, remote } = both((side) => itemsAt(byKey[side], key));
    const isCrowded = local.length * remote.length > MOST_CANDIDATES;
    local.forEach((here, index) => {
      for (const there of isCrowded && index > 0 ? remote.slice(0, 1) : remote) {
        if (!isCrowded && round.fits?.(here, there) === false) continue;
        addTo(neighbours, here, there);
        addTo(neighbours, there, here);
      }
    });
  });
  return neighbours;
}

/** The connected groups that one round makes. Each has members on both sides. */
async function forEachGroup<Item extends object>(
  items: Both<Item[]>,
  round: Round<Item>,
  use: (group: Both<Item[]>) => void,
): Promise<void> {
  const neighbours = await neighboursIn(items, round);
  const locals = new Set<Item>();
  await forEachInTurns(items.local, (item) => locals.add(item));
  await forEachInTurns(items.local, (start) => {
    if (!neighbours.has(start)) return;
    const members = new Set([start]);
    for (const member of members) {
      for (const next of itemsAt(neighbours, member)) members.add(next);
      neighbours.delete(member);
    }
    use(both((side) => [...members].filter((member) => locals.has(member) === (side === 'local'))));
  });
}

/** Each round pairs what the earlier ones left. With `settleLater`, that includes what they found ambiguous. */
export async function matchInRounds<Item extends object>(
  items: Both<Item[]>,
  rounds: readonly Round<Item>[],
  settleLater: boolean,
): Promise<Matching<Item>> {
  const pairs: Match<Item>[] = [];
  const crowded: Match<Item[]>[] = [];
  const taken = new Set<Item>();
  const untaken = (from: Both<Item[]>): Both<Item[]> => both((side) => from[side].filter((item) => !taken.has(item)));
  const take = ({ local, remote }: Both<Item[]>): void => {
    for (const item of local.concat(remote)) taken.add(item);
  };
  for (const round of rounds) {
    await forEachGroup(untaken(items), round, (group) => {
      const isPair = group.local.length + group.remote.length === 2;
      if (isPair) pairs.push({ by: round.by, local: required(group.local[0]), remote: required(group.remote[0]) });
      else crowded.push({ by: round.by, ...group });
      if (isPair || !settleLater) take(group);
    });
    await nextTurn();
  }
  const ambiguous = crowded.flatMap((group) => {
    const open = settleLater ? untaken(group) : group;
    if (open.local.length === 0 || open.remote.length === 0) return [];
    take(open);
    return [{ ...open, by: group.by }];
  });
  return { pairs, ambiguous, alone: untaken(items) };
}
