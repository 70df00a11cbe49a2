import type { Step } from '../../../changes/plan.js';
import { groupBy } from '../../../common/lists.js';
import { folded } from '../../../library/names.js';
import { type Link, type Links, type Named, RELATED_TYPES, type RelatedType } from '../matching/entities.js';
import { type Both, both, digest, SIDES, type Side } from '../sides.js';
import { creationDigest, type StoredLink, type SyncLog } from './sync-log.js';

const nameDigest = ({ name }: Pick<Named, 'name'>): string => digest(folded(name));
const halfOf = (entity: Named): string[] => [entity.id, creationDigest(entity), nameDigest(entity)];

/** Which tag, performer, studio, group or gallery was which at the last sync. */
export class EntityLinks {
  readonly #remembered = new Map<RelatedType, Link[]>();

  constructor(private readonly log: SyncLog) {}

  /** Stash's import of its own export keeps each name and `created_at`, but hands out the ids afresh. */
  isRenumbered(side: Side, type: RelatedType, present: Map<string, Named>): boolean {
    const byName = groupBy([...present.values()], nameDigest);
    return this.#storedLinks(type).some(([, stored]) => {
      const [id, born, called = ''] = stored[side];
      const holder = present.get(id) ?? present.get(this.log.ids[side].resolve(type, id));
      if (holder && nameDigest(holder) === called) return false;
      const birth = born ?? (holder && creationDigest(holder));
      return byName.get(called)?.some((other) => creationDigest(other) === birth);
    });
  }

  /** Finds the entities that the stored links stand for now. It comes after any `markRestored`. */
  recall(type: RelatedType, present: Both<Map<string, Named>>): Link[] {
    const links = this.#storedLinks(type).flatMap(([key, stored]): Link[] => {
      const found = this.log.locate(key, type, stored, present);
      if (!found) return [];
      const isAsStored = (side: Side): boolean =>
        found[side] !== undefined && nameDigest(found[side]) === stored[side][2];
      if (this.log.restored.size === 0 || SIDES.every(isAsStored))
        return [{ ...found, key: key.slice(type.length + 1) }];
      // A restored database hands out the ids of what it has lost again.
      this.log.forget({ [key]: null });
      return [];
    });
    this.#remembered.set(type, links);
    return links;
  }

  /** The remembered links that no longer join the same two entities. Losing a tag moves no scene's `updated_at`. */
  broken(links: Record<RelatedType, Links>): string[] {
    return RELATED_TYPES.flatMap((type) =>
      (this.#remembered.get(type) ?? [])
        .filter((link) => !SIDES.every((side) => link[side] && links[type].byKey.get(link.key)?.[side] === link[side]))
        .map(({ key }) => `${type} ${key}`),
    );
  }

  /** Links an entity to the copy that a plan creates of it. */
  step(type: RelatedType, link: Link, placeholder: string, name: string): Step {
    const stored = both((side) => (link[side] ? halfOf(link[side]) : [placeholder, null, nameDigest({ name })]));
    return this.log.step(`${type} ${link.key}`, stored);
  }

  observe(type: RelatedType, { byKey }: Links): void {
    for (const { key } of this.#remembered.get(type) ?? [])
      if (!byKey.has(key)) this.log.observe({ [`${type} ${key}`]: null });
    for (const { key, local, remote } of byKey.values()) {
      if (local && remote)
        this.log.observe({
          [`${type} ${key}`]: { local: halfOf(local), remote: halfOf(remote) },
        });
    }
  }

  #storedLinks(type: RelatedType): [string, StoredLink][] {
    return [...this.log.entries.keys()].flatMap((key): [string, StoredLink][] => {
      const link = key.startsWith(`${type} `) && this.log.read<StoredLink>(key);
      return link ? [[key, link]] : [];
    });
  }
}
