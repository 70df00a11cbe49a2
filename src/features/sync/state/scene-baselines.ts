import { isDeepStrictEqual } from 'node:util';
import type { Step } from '../../../changes/plan.js';
import type { Json } from '../../../common/json.js';
import type { Baseline } from '../merging/merge.js';
import { type Both, both, otherSide, required, SIDES, type Side } from '../sides.js';
import {
  baseOf,
  latestOf,
  packBase,
  packDifference,
  type StoredBaseline,
  type StoredScene,
  traceOf,
  UNKNOWN_BASE,
} from './baselines.js';
import type { UnadvancedScene } from './restore-detection.js';
import { creationDigest, type Dated, type StoredLink, type SyncLog } from './sync-log.js';

type Scene = Dated & { updated_at: string };

const pairName = ({ local, remote }: Both<{ id: string }>): string => `${local.id} ${remote.id}`;

/** What each pair of scenes last agreed on. */
export class SceneBaselines {
  /** Orders the entries of different syncs, and ties together the two of one. */
  #run = Date.now();
  /** From the present ids of two scenes to the key that their base is stored under. */
  readonly #sceneKeys = new Map<string, string>();

  constructor(private readonly log: SyncLog) {}

  /** Finds the scenes that the stored ids stand for now, and gives those that may have gone back in time. */
  recall(present: Both<Map<string, Scene>>): Both<UnadvancedScene[]> {
    const unadvanced = both((): UnadvancedScene[] => []);
    const runs = new Map<string, number>();
    for (const key of this.log.entries.keys()) {
      const [type, local = '', remote = ''] = key.split(' ');
      const stem = `${type} ${local} ${remote}`;
      const latest = type === 'scene' && latestOf(this.#storedScene(stem));
      if (!latest) continue;
      this.#run = Math.max(this.#run, latest.run + 1);
      const stored: StoredLink = { local: [local, latest.born.local], remote: [remote, latest.born.remote] };
      const found = this.log.locate(key, 'scene', stored, present);
      for (const side of SIDES) {
        const scene = found?.[side];
        if (!scene) continue;
        const own = key === `${stem} ${side}` ? this.log.read<StoredBaseline>(key) : undefined;
        if (scene.updated_at < this.#lastSeen(stem, latest)[side]) unadvanced[side].push({ id: scene.id });
        else if (own?.was && scene.updated_at === own.seen[side]) unadvanced[side].push({ id: scene.id, was: own.was });
      }
      const name = found?.local && found.remote && pairName({ local: found.local, remote: found.remote });
      if (!name || latest.run <= (runs.get(name) ?? 0)) continue;
      runs.set(name, latest.run);
      this.#sceneKeys.set(name, stem);
    }
    return unadvanced;
  }

  /** Drops every base, in or out of scope: a lost play or marker leaves no sign on its own scene. */
  markRestored(side: Side): void {
    this.log.restored.add(side);
    this.#sceneKeys.clear();
    for (const key of this.log.entries.keys()) {
      const stem = /^(scene \S+ \S+) \S+$/.exec(key)?.[1];
      if (stem)
        this.log.forget({
          [`${stem} local`]: { ...UNKNOWN_BASE, rewound: side },
          [`${stem} remote`]: null,
          [`${stem} seen`]: null,
        });
    }
  }

  /** The sides whose going back has cost these pairs their base, in this run or in one that did not get to them. */
  restoredSides(pairs: readonly Both<Dated>[]): Side[] {
    const left = pairs.map((pair) => this.log.read<{ rewound?: Side }>(`${this.#stemOf(pair)} local`));
    return SIDES.filter((side) => this.log.restored.has(side) || left.some((entry) => entry?.rewound === side));
  }

  hasBase(pair: Both<Dated>): boolean {
    return this.#sceneKeys.has(pairName(pair));
  }

  /** When the sync ran that recorded the pair's baseline. */
  timeOf(pair: Both<Dated>): number {
    return latestOf(this.#storedScene(this.#stemOf(pair)))?.run ?? 0;
  }

  baseOf(pair: Both<Dated>, played: Both<number>): Baseline | undefined {
    return (this.hasBase(pair) ? baseOf : traceOf)(this.#storedScene(this.#stemOf(pair)), played);
  }

  /** The steps that end an item. `alone` is given when the other side has an item too, `was` when the scene is edited. */
  baseSteps(pair: Both<Scene>, side: Side, base: Baseline, { alone, was }: { alone?: Baseline; was?: string }): Step[] {
    const stem = this.#stemOf(pair);
    const stored = {
      ...this.#stored(pair, base),
      ...(was && { was }),
      ...(alone && { alone: packDifference(alone, base) }),
    };
    const stale = `${stem} ${otherSide(side)}`;
    return [
      this.log.step(`${stem} ${side}`, stored, UNKNOWN_BASE),
      ...(!alone && this.log.valueAt(stale) ? [this.log.step(stale, null)] : []),
    ];
  }

  intentStep(pair: Both<Dated>, side: Side, from: number, apart: boolean): Step {
    return this.log.step(`${this.#stemOf(pair)} ${side} duration`, { run: this.#run, from, apart });
  }

  /** Notes a base that already holds, since neither scene is written. */
  observeBase(pair: Both<Scene>, base: Baseline, old: Baseline | undefined): void {
    const stem = this.#stemOf(pair);
    const [latest, seen] = [latestOf(this.#storedScene(stem)), both((side) => pair[side].updated_at)];
    if (!old || !isDeepStrictEqual(packBase(old), packBase(base)))
      this.log.observe({ [`${stem} local`]: this.#stored(pair, base), [`${stem} remote`]: null });
    // Apart from the base, which an undo must find as its sync left it.
    else if (latest && !isDeepStrictEqual(this.#lastSeen(stem, latest), seen))
      this.log.observe({ [`${stem} seen`]: seen });
  }

  #lastSeen(stem: string, { seen }: StoredBaseline): Both<string> {
    const later = this.log.read<Both<string>>(`${stem} seen`) ?? seen;
    return both((side) => required([later[side], seen[side]].sort()[1]));
  }

  #stemOf(pair: Both<Dated>): string {
    return this.#sceneKeys.get(pairName(pair)) ?? `scene ${pairName(pair)}`;
  }

  #storedScene(stem: string): StoredScene {
    const read = (suffix: string): object => both((side) => this.log.valueAt(`${stem} ${side}${suffix}`));
    return { baselines: read(''), intents: read(' duration') };
  }

  #stored(pair: Both<Scene>, base: Baseline): Record<string, Json> {
    const [born, seen] = [both((side) => creationDigest(pair[side])), both((side) => pair[side].updated_at)];
    return { run: this.#run, born, seen, ...packBase(base) };
  }
}
