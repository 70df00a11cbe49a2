import { isDeepStrictEqual } from 'node:util';
import { remember } from '../../../changes/build.js';
import { IdMap } from '../../../changes/id-map.js';
import type { Step } from '../../../changes/plan.js';
import type { Json } from '../../../common/json.js';
import type { Work } from '../../../common/work.js';
import type { EntityType } from '../../../library/entities.js';
import { type KeyValueEntry, KeyValueLog } from '../../../storage/key-value-log.js';
import { withLock } from '../../../storage/lock.js';
import type { Library } from '../reading/libraries.js';
import { type Both, both, digest, SIDES, type Side } from '../sides.js';

/** Part of the log's name: a version that cannot read a base must start without one. */
const STATE_FORMAT = 1;

export type Dated = { id: string; created_at: string };
/** `born` is null for an entity that was yet to be created. A scene has no `called`. */
export type StoredLink = Both<[id: string, born: string | null, called?: string]>;

export const creationDigest = ({ created_at }: Dated): string => digest(created_at);

/**
 * What is remembered of earlier syncs between these two databases: ids, numbers, times and digests, but no library text.
 *
 * - `tag KEY`, and likewise for the other types: a StoredLink. Baselines name the tag by KEY.
 * - `scene LOCAL_ID REMOTE_ID SIDE`: a StoredBaseline, written once that side's changes have been read back.
 * - `scene LOCAL_ID REMOTE_ID seen`: each side's `updated_at` at a later sync that changed nothing.
 * - `scene LOCAL_ID REMOTE_ID SIDE duration`: a play duration that is about to be written.
 */
export class SyncLog {
  readonly name: string;
  readonly entries: ReadonlyMap<string, Json>;
  readonly ids: Both<IdMap>;
  /** The sides that this run has found restored. */
  readonly restored = new Set<Side>();
  readonly #stateFolder: string;
  /** Stands in for `entries` from the moment that they are distrusted. It is saved with the observations. */
  readonly #forgotten = new Map<string, Json>();
  readonly #observed: KeyValueEntry[][] = [];
  /** Stash never hands out an id twice, so one with another birth shows that the database was replaced. */
  #isReplaced = false;

  constructor(stateFolder: string, libraries: Both<Library>) {
    const { local, remote } = libraries;
    const databases = [local.capabilities.database, remote.stash.url, remote.capabilities.database];
    this.name = `sync-${STATE_FORMAT}-${Buffer.from(digest(databases)).toString('hex')}`;
    this.#stateFolder = stateFolder;
    this.entries = new KeyValueLog(stateFolder, this.name).entries;
    this.ids = both((side) => new IdMap(stateFolder, libraries[side].remote));
  }

  valueAt(key: string): Json {
    return (this.#forgotten.has(key) ? this.#forgotten : this.entries).get(key) ?? null;
  }

  read<Stored>(key: string): Stored | undefined {
    // A key's form says what was stored under it.
    return (this.valueAt(key) ?? undefined) as Stored | undefined;
  }

  step(key: string, value: Json, overtaken?: Json): Step {
    return remember(this.name, key, this.valueAt(key), value, overtaken);
  }

  observe(values: Record<string, Json>): void {
    const together = Object.entries(values).map(([key, value]) => ({ key, value }));
    if (together.some((entry) => this.#differs(entry))) this.#observed.push(together);
  }

  forget(values: Record<string, Json>): void {
    if (Object.keys(values).every((key) => this.#forgotten.has(key))) return;
    for (const [key, value] of Object.entries(values)) this.#forgotten.set(key, value);
    this.observe(values);
  }

  /** Observations change neither library, so they need no plan, no consent and no place on the undo stack. */
  async saveObservations(work: Work): Promise<void> {
    if (this.#observed.length === 0) return;
    await withLock(this.#stateFolder, work, async () => {
      const log = new KeyValueLog(this.#stateFolder, this.name);
      // Another process may have applied a sync since we read the libraries.
      const isCurrent = ({ key }: KeyValueEntry): boolean =>
        isDeepStrictEqual(log.entries.get(key), this.entries.get(key));
      const entries = this.#observed.filter((together) => together.every(isCurrent)).flat();
      log.write(entries.filter((entry) => this.#differs(entry)));
    });
  }

  /** The halves that still exist. An entry about another database is forgotten. */
  locate<Item extends Dated>(
    key: string,
    type: EntityType,
    stored: StoredLink,
    present: Both<Map<string, Item>>,
  ): Partial<Both<Item>> | undefined {
    const sameId = both((side) => present[side].get(stored[side][0]));
    if (SIDES.some((side) => sameId[side] && creationDigest(sameId[side]) !== stored[side][1])) {
      this.#isReplaced = true;
      this.observe({ [key]: null });
      return undefined;
    }
    const recreated = (side: Side): Item | undefined =>
      this.#isReplaced || this.restored.size > 0
        ? undefined
        : present[side].get(this.ids[side].resolve(type, stored[side][0]));
    return both((side) => sameId[side] ?? recreated(side));
  }

  #differs({ key, value }: KeyValueEntry): boolean {
    return !isDeepStrictEqual(this.entries.get(key) ?? null, value);
  }
}
