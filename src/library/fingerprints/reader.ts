import type { Work } from '../../common/work.js';
import type { StashClient } from '../../stash/client.js';
import { readBySql } from '../sql/fingerprints.js';
import { faultOf, isSlow, type SlowReason, type SqlFault, sqlAccess } from '../sql/select.js';
import { readByGraphql } from './graphql.js';
import { agreesWithSample } from './sample.js';
import type { FileOwner, Fingerprints, KeyKind } from './table.js';

export interface Reading extends Fingerprints {
  readAt: Date;
  fromMemory: boolean;
  /** Why it was not by SQL: always after a fault, and else only if it was slow. */
  slowReason?: SlowReason;
}

/** Fewer are read again in a moment, so a small library is never stale. */
const FILES_WORTH_KEEPING = 2000;
const KEPT_FOR_MS = 10 * 60_000;
/** A scene may change between the read and its sample, but hardly twice. */
const SQL_ATTEMPTS = 2;

/** Reads every fingerprint: by SQL, which is always fresh, or else by GraphQL, which is slow enough to remember. */
export class FingerprintReader {
  #kept?: { reading: Reading; kinds: readonly KeyKind[]; timer: NodeJS.Timeout };
  #timesForgotten = 0;

  constructor(
    readonly stash: StashClient,
    readonly type: FileOwner = 'scene',
  ) {}

  forget(): void {
    clearTimeout(this.#kept?.timer);
    this.#kept = undefined;
    this.#timesForgotten++;
  }

  async read(kinds: readonly KeyKind[], refresh: boolean, work: Work): Promise<Reading> {
    const kept = this.#kept;
    // A timer stands still while the machine sleeps, so the clock is asked too.
    const isUsable = kept && !refresh && Date.now() - kept.reading.readAt.getTime() < KEPT_FOR_MS;
    if (isUsable && kinds.every((kind) => kept.kinds.includes(kind))) return { ...kept.reading, fromMemory: true };
    this.forget();

    const timesForgotten = this.#timesForgotten;
    const fresh = { readAt: new Date(), fromMemory: false };
    const access = await sqlAccess(this.stash);
    const bySql = access === 'on' ? await this.#trySql(kinds, work) : undefined;
    if (typeof bySql === 'object') return { ...bySql, ...fresh };

    const read = await readByGraphql(this.stash, this.type, kinds, work);
    const wasSlow = isSlow(read.files.length, Date.now() - fresh.readAt.getTime());
    const withoutSql = wasSlow && access === 'off' ? access : undefined;
    const reading = { ...read, ...fresh, slowReason: bySql ?? withoutSql };
    // A write that landed meanwhile may be in some pages and not in others.
    if (reading.files.length >= FILES_WORTH_KEEPING && timesForgotten === this.#timesForgotten) {
      this.#kept = { reading, kinds, timer: setTimeout(() => this.forget(), KEPT_FOR_MS).unref() };
    }
    return reading;
  }

  async #trySql(kinds: readonly KeyKind[], work: Work): Promise<Fingerprints | SqlFault> {
    try {
      for (let attempt = 0; attempt < SQL_ATTEMPTS; attempt++) {
        const read = await readBySql(this.stash, this.type, kinds, work);
        if (await agreesWithSample(this.stash, this.type, read, kinds, work.signal)) return read;
      }
      return 'differs';
    } catch (error) {
      return faultOf(error, work.signal);
    }
  }
}
