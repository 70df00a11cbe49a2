import { join } from 'node:path';
import { utcTime } from '../../../library/values.js';
import { readDocument, writeDocument } from '../../../storage/folder.js';
import type { Match } from '../matching/rounds.js';
import { differing, toMillis } from '../merging/entries.js';
import { revisionOf, type SceneCard } from '../reading/scenes.js';
import { valuesWithoutPlace } from '../reports/unsupported.js';
import { type Both, both, digest, SIDES, type Side } from '../sides.js';
import type { ScenePair, Survey } from '../survey.js';

const SETTLED_FORMAT = 1;

interface Stored {
  /** A digest of all else that the likeness of two scenes rests on. */
  terms: string;
  pairs: string[];
}

const stampOf = (revisions: Both<string | undefined>): string => digest([revisions.local, revisions.remote], 10);

/** The pairs of scenes that were alike when last read. An incremental sync skips those that have not moved since. */
export class SettledPairs {
  readonly #path: string;
  readonly #terms: string;
  readonly #earlier: Set<string>;
  readonly #now = new Set<string>();

  constructor(
    stateFolder: string,
    private readonly survey: Survey,
  ) {
    this.#path = join(stateFolder, 'remotes', `${survey.state.log.name}-settled.json`);
    this.#terms = digest([[...survey.fields, ...survey.markerFields], survey.state.links.broken(survey.links)], 10);
    const stored = readDocument<Stored>(this.#path, SETTLED_FORMAT);
    this.#earlier = new Set(stored?.terms === this.#terms ? stored.pairs : []);
  }

  stillHolds(pair: Match<SceneCard>): boolean {
    const stamp = stampOf(both((side) => pair[side].revision));
    const holds =
      this.#earlier.has(stamp) && pair.local.cover === pair.remote.cover && this.survey.state.baselines.hasBase(pair);
    if (holds) this.#now.add(stamp);
    return holds;
  }

  look(pair: ScenePair): void {
    const { local, remote } = pair;
    // `updated_at` counts whole seconds, so a scene edited in its library's latest second could change again unseen.
    const isPast = (side: Side): boolean => {
      const { newest } = this.survey.libraries[side];
      return newest !== undefined && String(pair[side].record.updated_at) < utcTime(String(newest.updated_at));
    };
    const isAlike =
      differing(local.entries, remote.entries).length === 0 &&
      toMillis(local.played) === toMillis(remote.played) &&
      valuesWithoutPlace(this.survey, pair).length === 0;
    if (isAlike && SIDES.every(isPast)) this.#now.add(stampOf(both((side) => revisionOf(pair[side].record))));
  }

  /** After a run over some scenes only, what was known of the others stays. */
  save(sawAll: boolean): void {
    const pairs = [...(sawAll ? this.#now : new Set([...this.#earlier, ...this.#now]))];
    writeDocument(this.#path, SETTLED_FORMAT, { terms: this.#terms, pairs } satisfies Stored);
  }
}
