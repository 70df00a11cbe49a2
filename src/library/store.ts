import DataLoader from 'dataloader';
import { LRUCache } from 'lru-cache';
import { AppError } from '../common/errors.js';
import { byteSize } from '../common/json.js';
import { groupBy, unique } from '../common/lists.js';
import { capabilitiesOf } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import { ENTITIES, type EntityType } from './entities.js';
import { readRecords } from './records.js';
import { type Filter, findRecords } from './search.js';
import { fieldsOf, readShape, type Shape, type Showing, show } from './shape.js';
import { type EntityRecord, pickValues } from './values.js';

const USUAL_TTL_MINUTES = 30;
const MOST_FOUND = 1000;
const NOTHING_HIDDEN: ReadonlySet<string> = new Set();

interface StoreLimits {
  ttl_minutes: Partial<Record<EntityType, number>>;
  max_entries: number;
  max_megabytes: number;
}

interface StoreStatistics {
  entries: number;
  bytes: number;
  hits: number;
  misses: number;
}

interface GetOptions {
  /** Ask Stash even for what is remembered. */
  refresh?: boolean;
  signal?: AbortSignal;
}

/** One caller's use of the store. */
export interface StoreReader extends Showing {
  /** Keeps what the caller has read from Stash since this reader was made. */
  remember(type: EntityType, records: readonly EntityRecord[]): EntityRecord[];
  /** How old the oldest value was that came from memory, if any did. */
  ageSeconds(): number | undefined;
}

interface Entry {
  type: EntityType;
  record: EntityRecord;
  /** When each field was read. One that is absent here must be read again before it is used. */
  times: Map<string, number>;
}

type Wanted = { type: EntityType; id: string; fields: string[] };

/**
 * Remembers entities, one object for each, and loads only the fields that it lacks.
 * In a record, an absent key was never loaded and null is Stash's "no value". It never decides a write.
 */
export class Store {
  readonly #entries: LRUCache<string, Entry>;
  readonly #loader = new DataLoader((wanted: readonly Wanted[]) => this.#read(wanted), { cache: false });
  readonly #counts = { hits: 0, misses: 0 };
  /** Rises with each invalidation, so that a read that a write overtook is not trusted. */
  #epoch = 0;
  #clock = 0;

  constructor(
    private readonly stash: StashClient,
    private readonly limits: StoreLimits,
  ) {
    this.#entries = new LRUCache({
      max: limits.max_entries,
      maxSize: Math.ceil(limits.max_megabytes * 1e6),
      sizeCalculation: ({ record }): number => byteSize(record),
    });
  }

  async get(
    type: EntityType,
    id: string | number,
    fields?: readonly string[],
    options?: GetOptions,
  ): Promise<EntityRecord | undefined> {
    return (await this.getMany(type, [id], fields, options))[0];
  }

  /** As the tools show them, in the order asked, without the ids that Stash lacks. `tags__name` loads the tags' own records too. */
  async getMany(
    type: EntityType,
    ids: readonly (string | number)[],
    fields?: readonly string[],
    options?: GetOptions,
  ): Promise<EntityRecord[]> {
    const [reader, shape] = [this.reader(options), await this.#shape(type, fields)];
    return show([...(await reader.load(type, ids.map(String), fieldsOf(shape))).values()], shape, reader);
  }

  /** Always asks Stash. */
  async find(
    type: EntityType,
    filter: Filter,
    fields?: readonly string[],
    signal?: AbortSignal,
  ): Promise<EntityRecord[]> {
    const found: EntityRecord[] = [];
    for await (const record of this.iterate(type, filter, fields, signal)) {
      if (found.push(record) > MOST_FOUND) {
        throw new AppError('too_many', `More than ${MOST_FOUND} records match.`, 'Narrow the filter, or use iterate.');
      }
    }
    return found;
  }

  /** Always asks Stash, a page at a time. */
  async *iterate(
    type: EntityType,
    filter: Filter,
    fields?: readonly string[],
    signal?: AbortSignal,
  ): AsyncGenerator<EntityRecord> {
    const [reader, shape] = [this.reader({ refresh: true, signal }), await this.#shape(type, fields)];
    const own = fieldsOf(shape);
    for await (const batch of findRecords(this.stash, type, filter, own, { hidden: NOTHING_HIDDEN, signal })) {
      // What was read for the filter's sake may be only a part of a field.
      const records = batch.map((record) => ({ ...pickValues(record, own), id: record.id }));
      yield* await show(reader.remember(type, records), shape, reader);
    }
  }

  reader({ refresh, signal }: GetOptions = {}): StoreReader {
    const [began, epoch] = [this.#now(), this.#epoch];
    let oldest: number | undefined;
    const loadOne = async (type: EntityType, id: string, fields: string[]): Promise<EntityRecord | undefined> => {
      const since = began - (refresh ? 0 : (this.limits.ttl_minutes[type] ?? USUAL_TTL_MINUTES) * 60_000);
      const entry = this.#entries.get(`${type} ${id}`);
      const missing = ['id', ...fields].filter((name) => {
        const time = entry?.times.get(name) ?? -Infinity;
        if (time >= since && time < began) oldest = Math.min(oldest ?? time, time);
        return time < since;
      });
      if (!refresh) this.#counts[missing.length > 0 ? 'misses' : 'hits']++;
      if (missing.length === 0) return entry?.record;
      const [asked, then] = [this.#now(), this.#epoch];
      const read = await this.#loader.load({ type, id, fields: missing.filter((name) => name !== 'id') });
      if (read) return this.#keep(type, read, then === this.#epoch ? asked : undefined, entry);
      this.#entries.delete(`${type} ${id}`);
      return undefined;
    };
    return {
      async load(type, ids, fields): Promise<Map<string, EntityRecord>> {
        signal?.throwIfAborted();
        const records = await Promise.all(unique(ids).map((id) => loadOne(type, id, fields)));
        return new Map(records.flatMap((record) => (record ? [[record.id, record]] : [])));
      },
      remember: (type, records): EntityRecord[] =>
        records.map((record) => this.#keep(type, record, epoch === this.#epoch ? began : undefined)),
      ageSeconds: (): number | undefined => (oldest === undefined ? undefined : Math.round((began - oldest) / 1000)),
    };
  }

  /** Distrusts these entities, every relation to their types, and every count. With no list, everything. */
  invalidate(changed?: readonly { type: EntityType; id: string }[]): void {
    this.#epoch++;
    const types = new Set(changed?.map(({ type }) => type));
    const keys = new Set(changed?.map(({ type, id }) => `${type} ${id}`));
    for (const [key, { type, times }] of this.#entries.entries()) {
      if (!changed || keys.has(key)) times.clear();
      for (const name of times.keys()) {
        const { target, kind, input } = ENTITIES[type].fields[name] ?? {};
        // A scene can take a file from any other scene.
        const movesFiles = types.has(type) && /files?$/.test(kind ?? '');
        if ((target && types.has(target)) || (kind === 'int' && !input) || movesFiles) times.delete(name);
      }
    }
  }

  statistics(): StoreStatistics {
    return { entries: this.#entries.size, bytes: this.#entries.calculatedSize, ...this.#counts };
  }

  /** Never the same twice, so that "before this reader was made" is exact. */
  #now(): number {
    this.#clock = Math.max(Date.now(), this.#clock + 0.001);
    return this.#clock;
  }

  async #shape(type: EntityType, fields: readonly string[] = ['*']): Promise<Shape> {
    return readShape(await capabilitiesOf(this.stash), type, fields, NOTHING_HIDDEN);
  }

  /** `earlier` holds the fields that were not read, should the entry have been evicted meanwhile. */
  #keep(type: EntityType, read: EntityRecord, time: number | undefined, earlier?: Entry): EntityRecord {
    const key = `${type} ${read.id}`;
    const { record, times } = this.#entries.peek(key) ?? {
      record: earlier?.record ?? { id: read.id },
      times: new Map(),
    };
    Object.assign(record, { ...earlier?.record, ...record }, read);
    for (const name of Object.keys(read)) {
      if (time === undefined) times.delete(name);
      else times.set(name, time);
    }
    // A new wrapper, or the cache would not measure the record again.
    this.#entries.set(key, { type, record, times });
    return record;
  }

  async #read(wanted: readonly Wanted[]): Promise<(EntityRecord | undefined)[]> {
    const keyOf = ({ type, fields }: Wanted): string => `${type} ${fields}`;
    const answers = new Map<string, Map<string, EntityRecord>>();
    for (const [key, alike] of groupBy(wanted, keyOf)) {
      if (!alike[0]) continue;
      const { type, fields } = alike[0];
      const ids = alike.map(({ id }) => id);
      answers.set(key, await readRecords(this.stash, type, ids, fields));
    }
    return wanted.map((each) => answers.get(keyOf(each))?.get(each.id));
  }
}
