import { randomBytes } from 'node:crypto';
import { folded } from '../../../library/names.js';
import type { StashId } from '../../../library/values.js';
import { type Both, both, otherSide, required, SIDES, type Side } from '../sides.js';
import { type Match, matchInRounds, type Round } from './rounds.js';
import { stashIdKeys, stashIdsAllow } from './stash-ids.js';

/** What a scene can point at. */
export const RELATED_TYPES = ['tag', 'performer', 'studio', 'group', 'gallery'] as const;
export type RelatedType = (typeof RELATED_TYPES)[number];

/** The type that a relation leads to, where that is one that a sync pairs. */
export function relatedType(target: string): RelatedType {
  return required(RELATED_TYPES.find((type) => type === target));
}

export interface Named {
  id: string;
  created_at: string;
  /** Its name or title in Stash. */
  label: string | null;
  /** What it is matched by. A gallery with no title goes by its folder or zip file. */
  name: string;
  disambiguation: string;
  aliases: string[];
  /** A gallery's checksum counts as one. */
  stash_ids: StashId[];
}

/** Why something that one library lacks cannot be created there. */
type Obstacle = 'ambiguous' | 'name_taken' | 'no_such_gallery';

/** One tag, say, as the two libraries know it. Its key outlives renames and new ids, and is what a base holds. */
export type Link = Partial<Both<Named>> & { key: string; obstacle?: Obstacle };

export interface Links {
  byKey: Map<string, Link>;
  byId: Both<Map<string, Link>>;
  ambiguous: Match<Named[]>[];
  /** What the other library calls an entity of `side`, going by the config's table. */
  nameAcross(entity: Named, side: Side): string;
  /** Whether Stash would refuse this as a new name or alias on `side`. */
  isTaken(side: Side, name: string, disambiguation?: string): boolean;
}

function fullName(name: string, disambiguation = ''): string {
  return `${folded(name)}\n${folded(disambiguation)}`;
}

function roundsFor(
  type: RelatedType,
  earlier: Map<Named, Link>,
  inTable: (entity: Named) => string | undefined,
): Round<Named>[] {
  const nameOf = (entity: Named, side: Side): string => (side === 'local' && inTable(entity)) || entity.name;
  // Two people may share a name; two tags of one name are the same tag.
  const fits = type === 'performer' ? stashIdsAllow : undefined;
  return [
    {
      by: 'mapping',
      keys: (entity, side) => (side === 'remote' || inTable(entity) ? [folded(nameOf(entity, side))] : []),
    },
    { by: 'last_sync', keys: (entity) => [earlier.get(entity)?.key ?? []].flat() },
    { by: type === 'gallery' ? 'file_hash' : 'stash_id', keys: stashIdKeys },
    { by: 'name', fits, keys: (entity, side) => [fullName(nameOf(entity, side), entity.disambiguation)] },
    {
      by: 'alias',
      fits,
      // A name meets the other side's aliases. Two aliases alone prove little.
      keys: (entity, side) => [
        `${side} ${folded(nameOf(entity, side))}`,
        ...entity.aliases.map((alias) => `${otherSide(side)} ${folded(alias)}`),
      ],
    },
  ];
}

/** Tags and studios share one name space with their aliases. Groups may repeat a name. */
function takenNames(type: RelatedType, entities: readonly Named[]): Set<string> {
  if (type === 'group') return new Set();
  const aliases = type === 'performer' ? [] : entities.flatMap((entity) => entity.aliases);
  return new Set(
    entities.map(({ name, disambiguation }) => fullName(name, disambiguation)).concat(aliases.map((a) => fullName(a))),
  );
}

/**
 * The key of an earlier link, where it still stands for the same thing: the same pair, or one whose other half has
 * been deleted. Any other key is new, so that a change of partner can never read as a removal.
 */
function earlierKey(now: Partial<Both<Named>>, earlier: Map<Named, Link>): string | undefined {
  const links = new Set(SIDES.flatMap((side) => (now[side] && earlier.get(now[side])) ?? []));
  const [link] = links;
  const continues = links.size === 1 && SIDES.every((side) => !link?.[side] || link[side] === now[side]);
  return continues ? link?.key : undefined;
}

/** `remembered` holds the links of the last sync, less the halves that are gone. `table` maps local names to remote. */
export async function linkEntities(
  type: RelatedType,
  entities: Both<Named[]>,
  remembered: readonly Link[],
  table: Record<string, string> = {},
): Promise<Links> {
  const names = Object.entries(table).map(([local, remote]) => ({ local, remote }));
  const across = both((side) => new Map(names.map((pair) => [folded(pair[side]), pair[otherSide(side)].trim()])));
  // A gallery comes and goes with its files, so losing one is no reason to unlink the other.
  const usable = remembered.filter((link) => type !== 'gallery' || (link.local && link.remote));
  const earlier = new Map<Named, Link>();
  for (const link of usable) for (const side of SIDES) if (link[side]) earlier.set(link[side], link);

  const rounds = roundsFor(type, earlier, ({ name }) => across.local.get(folded(name)));
  const { pairs, ambiguous, alone } = await matchInRounds(entities, rounds, true);
  const taken = both((side) => takenNames(type, entities[side]));
  const links: Links = {
    byKey: new Map(),
    byId: both(() => new Map()),
    ambiguous,
    nameAcross: ({ name }, side) => across[side].get(folded(name)) ?? name,
    isTaken: (side, name, disambiguation) => taken[side].has(fullName(name, disambiguation)),
  };
  const add = (now: Omit<Link, 'key'>): void => {
    const fresh = now.local && now.remote ? `${now.local.id}-${now.remote.id}` : randomBytes(6).toString('hex');
    const link = { ...now, key: earlierKey(now, earlier) ?? fresh };
    links.byKey.set(link.key, link);
    for (const side of SIDES) if (link[side]) links.byId[side].set(link[side].id, link);
  };

  for (const { local, remote } of pairs) add({ local, remote });
  for (const side of SIDES) {
    for (const entity of ambiguous.flatMap((group) => group[side])) add({ [side]: entity, obstacle: 'ambiguous' });
    for (const entity of alone[side]) {
      const name = links.nameAcross(entity, side);
      const isTaken = links.isTaken(otherSide(side), name, entity.disambiguation);
      add({ [side]: entity, obstacle: type === 'gallery' ? 'no_such_gallery' : isTaken ? 'name_taken' : undefined });
      // The table may give two entities one name, and only one of them can be created under it.
      if (type !== 'group') taken[otherSide(side)].add(fullName(name, entity.disambiguation));
    }
  }
  return links;
}
