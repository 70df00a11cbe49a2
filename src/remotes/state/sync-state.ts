import { isDeepStrictEqual } from 'node:util';
import { remember } from '../../changes/build.js';
import { IdMap } from '../../changes/id-map.js';
import type { Step } from '../../changes/plan.js';
import type { Json } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import type { Work } from '../../common/work.js';
import type { EntityType } from '../../library/entities.js';
import { Book, type BookEntry } from '../../state/book.js';
import { withLock } from '../../state/lock.js';
import { fold, type Link, type Links, type Named, RELATED_TYPES, type RelatedType } from '../matching/entities.js';
import type { Base } from '../merging/merge.js';
import type { Library } from '../reading/libraries.js';
import { type Both, both, digest, otherSide, SIDES, type Side } from '../sides.js';
import {
  baseOf,
  latestOf,
  packBase,
  packDifference,
  type StoredBase,
  type StoredScene,
  traceOf,
  UNKNOWN_BASE,
} from './bases.js';
import type { Laggard } from './rewinds.js';

/** Part of the book's name: a version that cannot read a base must start without one. */
const STATE_FORMAT = 1;

type Dated = { id: string; created_at: string };
type Scene = Dated & { updated_at: string };
/** `born` is null for an entity that was yet to be created. A scene has no `called`. */
type StoredLink = Both<[id: string, born: string | null, called?: string]>;

const bornOf = ({ created_at }: Dated): string => digest(created_at);
const calledOf = ({ name }: Pick<Named, 'name'>): string => digest(fold(name));
const halfOf = (entity: Named): string[] => [entity.id, bornOf(entity), calledOf(entity)];
const pairName = ({ local, remote }: Both<{ id: string }>): string => `${local.id} ${remote.id}`;

/** What is remembered of earlier syncs between these two databases. docs/sync.md has the format. */
export class SyncState {
  readonly name: string;
  /** Orders the entries of different syncs, and ties together the two of one. */
  #run = Date.now();
  readonly #stateFolder: string;
  readonly #entries: Map<string, Json>;
  /** Stands in for `#entries` from the moment that they are distrusted. It is saved with the observations. */
  readonly #forgotten = new Map<string, Json>();
  readonly #ids: Both<IdMap>;
  /** From the present ids of two scenes to the key that their base is stored under. */
  readonly #sceneKeys = new Map<string, string>();
  readonly #remembered = new Map<RelatedType, Link[]>();
  readonly #rewound = new Set<Side>();
  readonly #observed: BookEntry[][] = [];
  /** Stash never hands out an id twice, so one with another birth shows that the database was replaced. */
  #isReplaced = false;

  constructor(stateFolder: string, libraries: Both<Library>) {
    const { local, remote } = libraries;
    const databases = [local.capabilities.database, remote.stash.url, remote.capabilities.database];
    this.name = `sync-${STATE_FORMAT}-${Buffer.from(digest(databases)).toString('hex')}`;
    this.#stateFolder = stateFolder;
    this.#entries = new Book(stateFolder, this.name).entries;
    this.#ids = both((side) => new IdMap(stateFolder, libraries[side].remote));
  }

  /** Finds the scenes that the stored ids stand for now, and gives those that may have gone back in time. */
  recallScenes(present: Both<Map<string, Scene>>): Both<Laggard[]> {
    const laggards = both((): Laggard[] => []);
    const runs = new Map<string, number>();
    for (const key of this.#entries.keys()) {
      const [type, local = '', remote = ''] = key.split(' ');
      const stem = `${type} ${local} ${remote}`;
      const latest = type === 'scene' && latestOf(this.#storedScene(stem));
      if (!latest) continue;
      this.#run = Math.max(this.#run, latest.run + 1);
      const stored: StoredLink = { local: [local, latest.born.local], remote: [remote, latest.born.remote] };
      const found = this.#locate(key, 'scene', stored, present);
      for (const side of SIDES) {
        const scene = found?.[side];
        if (!scene) continue;
        const own = key === `${stem} ${side}` ? (this.#entries.get(key) as StoredBase) : undefined;
        if (scene.updated_at < this.#lastSeen(stem, latest)[side]) laggards[side].push({ id: scene.id });
        else if (own?.was && scene.updated_at === own.seen[side]) laggards[side].push({ id: scene.id, was: own.was });
      }
      const name = found?.local && found.remote && pairName(found as Both<Dated>);
      if (!name || latest.run <= (runs.get(name) ?? 0)) continue;
      runs.set(name, latest.run);
      this.#sceneKeys.set(name, stem);
    }
    return laggards;
  }

  /** Drops every base, in or out of scope: a lost play or marker leaves no sign on its own scene. */
  rewind(side: Side): void {
    this.#isReplaced = true;
    this.#rewound.add(side);
    this.#sceneKeys.clear();
    for (const key of this.#entries.keys()) {
      const stem = /^(scene \S+ \S+) \S+$/.exec(key)?.[1];
      if (stem)
        this.#forget({
          [`${stem} local`]: { ...UNKNOWN_BASE, rewound: side },
          [`${stem} remote`]: null,
          [`${stem} seen`]: null,
        });
    }
  }

  /** Stash's import of its own export keeps each name and `created_at`, but hands out the ids afresh. */
  isRenumbered(side: Side, type: RelatedType, present: Map<string, Named>): boolean {
    const byName = groupBy([...present.values()], calledOf);
    return this.#storedLinks(type).some(
      ([
        ,
        {
          [side]: [id, born, called = ''],
        },
      ]) => {
        const holder = present.get(id) ?? present.get(this.#ids[side].resolve(type, id));
        if (holder && calledOf(holder) === called) return false;
        const birth = born ?? (holder && bornOf(holder));
        return byName.get(called)?.some((other) => bornOf(other) === birth);
      },
    );
  }

  /** The sides whose going back has cost these pairs their base, in this run or in one that did not get to them. */
  rewoundSides(pairs: readonly Both<Dated>[]): Side[] {
    const left = pairs.map((pair) => this.#valueOf(`${this.#stemOf(pair)} local`) as { rewound?: Side } | null);
    return SIDES.filter((side) => this.#rewound.has(side) || left.some((entry) => entry?.rewound === side));
  }

  /** Finds the entities that the stored links stand for now. It comes after `recallScenes` and `rewind`. */
  recallLinks(type: RelatedType, present: Both<Map<string, Named>>): Link[] {
    const links = this.#storedLinks(type).flatMap(([key, stored]): Link[] => {
      const found = this.#locate(key, type, stored, present);
      if (!found) return [];
      const isAsStored = (side: Side): boolean =>
        found[side] !== undefined && calledOf(found[side]) === stored[side][2];
      if (this.#rewound.size === 0 || SIDES.every(isAsStored)) return [{ ...found, key: key.slice(type.length + 1) }];
      // A restored database hands out the ids of what it has lost again.
      this.#forget({ [key]: null });
      return [];
    });
    this.#remembered.set(type, links);
    return links;
  }

  /** The remembered links that no longer join the same two entities. Losing a tag moves no scene's `updated_at`. */
  brokenLinks(links: Record<RelatedType, Links>): string[] {
    return RELATED_TYPES.flatMap((type) =>
      (this.#remembered.get(type) ?? [])
        .filter((link) => !SIDES.every((side) => link[side] && links[type].byKey.get(link.key)?.[side] === link[side]))
        .map(({ key }) => `${type} ${key}`),
    );
  }

  hasBase(pair: Both<Dated>): boolean {
    return this.#sceneKeys.has(pairName(pair));
  }

  baseOf(pair: Both<Dated>, played: Both<number>): Base | undefined {
    return (this.hasBase(pair) ? baseOf : traceOf)(this.#storedScene(this.#stemOf(pair)), played);
  }

  /** The steps that end an item. `alone` is given when the other side has an item too, `was` when the scene is edited. */
  baseSteps(pair: Both<Scene>, side: Side, base: Base, { alone, was }: { alone?: Base; was?: string }): Step[] {
    const stem = this.#stemOf(pair);
    const stored = {
      ...this.#stored(pair, base),
      ...(was && { was }),
      ...(alone && { alone: packDifference(alone, base) }),
    };
    const stale = `${stem} ${otherSide(side)}`;
    return [
      this.#step(`${stem} ${side}`, stored, UNKNOWN_BASE),
      ...(!alone && this.#valueOf(stale) ? [this.#step(stale, null)] : []),
    ];
  }

  intentStep(pair: Both<Dated>, side: Side, from: number, apart: boolean): Step {
    return this.#step(`${this.#stemOf(pair)} ${side} duration`, { run: this.#run, from, apart });
  }

  /** Links an entity to the copy that a plan creates of it. */
  linkStep(type: RelatedType, link: Link, placeholder: string, name: string): Step {
    const stored = both((side) => (link[side] ? halfOf(link[side]) : [placeholder, null, calledOf({ name })]));
    return this.#step(`${type} ${link.key}`, stored);
  }

  /** Notes a base that already holds, since neither scene is written. */
  observeBase(pair: Both<Scene>, base: Base, old: Base | undefined): void {
    const stem = this.#stemOf(pair);
    const [latest, seen] = [latestOf(this.#storedScene(stem)), both((side) => pair[side].updated_at)];
    if (!old || !isDeepStrictEqual(packBase(old), packBase(base)))
      this.#observe({ [`${stem} local`]: this.#stored(pair, base), [`${stem} remote`]: null });
    // Apart from the base, which an undo must find as its sync left it.
    else if (latest && !isDeepStrictEqual(this.#lastSeen(stem, latest), seen))
      this.#observe({ [`${stem} seen`]: seen });
  }

  observeLinks(type: RelatedType, { byKey }: Links): void {
    for (const { key } of this.#remembered.get(type) ?? [])
      if (!byKey.has(key)) this.#observe({ [`${type} ${key}`]: null });
    for (const { key, local, remote } of byKey.values()) {
      if (local && remote)
        this.#observe({
          [`${type} ${key}`]: { local: halfOf(local), remote: halfOf(remote) },
        });
    }
  }

  /** Observations change neither library, so they need no plan, no consent and no place on the undo stack. */
  async saveObservations(work: Work): Promise<void> {
    if (this.#observed.length === 0) return;
    await withLock(this.#stateFolder, work, async () => {
      const book = new Book(this.#stateFolder, this.name);
      // Another process may have applied a sync since we read the libraries.
      const isCurrent = ({ key }: BookEntry): boolean =>
        isDeepStrictEqual(book.entries.get(key), this.#entries.get(key));
      const entries = this.#observed.filter((together) => together.every(isCurrent)).flat();
      book.write(entries.filter((entry) => this.#differs(entry)));
    });
  }

  #observe(values: Record<string, Json>): void {
    const together = Object.entries(values).map(([key, value]) => ({ key, value }));
    if (together.some((entry) => this.#differs(entry))) this.#observed.push(together);
  }

  #forget(values: Record<string, Json>): void {
    if (Object.keys(values).every((key) => this.#forgotten.has(key))) return;
    for (const [key, value] of Object.entries(values)) this.#forgotten.set(key, value);
    this.#observe(values);
  }

  #valueOf(key: string): Json {
    return (this.#forgotten.has(key) ? this.#forgotten : this.#entries).get(key) ?? null;
  }

  #differs({ key, value }: BookEntry): boolean {
    return !isDeepStrictEqual(this.#entries.get(key) ?? null, value);
  }

  /** The halves that still exist. An entry about another database is forgotten. */
  #locate<Item extends Dated>(
    key: string,
    type: EntityType,
    stored: StoredLink,
    present: Both<Map<string, Item>>,
  ): Partial<Both<Item>> | undefined {
    const sameId = both((side) => present[side].get(stored[side][0]));
    if (SIDES.some((side) => sameId[side] && bornOf(sameId[side]) !== stored[side][1])) {
      this.#isReplaced = true;
      this.#observe({ [key]: null });
      return undefined;
    }
    const recreated = (side: Side): Item | undefined =>
      this.#isReplaced ? undefined : present[side].get(this.#ids[side].resolve(type, stored[side][0]));
    return both((side) => sameId[side] ?? recreated(side));
  }

  #storedLinks(type: RelatedType): [string, StoredLink][] {
    return [...this.#entries].filter(([key]) => key.startsWith(`${type} `)) as [string, StoredLink][];
  }

  #lastSeen(stem: string, { seen }: StoredBase): Both<string> {
    const later = (this.#valueOf(`${stem} seen`) ?? seen) as Both<string>;
    return both((side) => [later[side], seen[side]].sort()[1] as string);
  }

  #stemOf(pair: Both<Dated>): string {
    return this.#sceneKeys.get(pairName(pair)) ?? `scene ${pairName(pair)}`;
  }

  #storedScene(stem: string): StoredScene {
    const read = (suffix: string): object => both((side) => this.#valueOf(`${stem} ${side}${suffix}`));
    return { bases: read(''), intents: read(' duration') };
  }

  #stored(pair: Both<Scene>, base: Base): Record<string, Json> {
    const [born, seen] = [both((side) => bornOf(pair[side])), both((side) => pair[side].updated_at)];
    return { run: this.#run, born, seen, ...packBase(base) };
  }

  #step(key: string, value: Json, overtaken?: Json): Step {
    return remember(this.name, key, this.#valueOf(key), value, overtaken);
  }
}
