// Follows the tiles of one video through the frames of the other, from a first match outwards.
import { agreements, isBlank, shareAgreeing, showOneFilm } from '../likeness.js';
import type { Footage } from './footage.js';
import { findTile, type Hit, lineThrough, speedDoubt, speedThrough, type Tile, usualDistance } from './probes.js';
import { type Line, type Tiles, timeOn } from './tiles.js';

/** The tiles from `first` to `last` lie on one line. The hits are those of them that were looked for. */
export type Track = { line: Line; hits: Hit[]; first: number; last: number };

/** The share of the tiles that one step may pass over. */
const LONGEST_STRIDE = 0.2;
const STRIDE_GROWTH = 5;
const LEAST_REACH_SECONDS = 0.6;
const MOST_REACH_SECONDS = 30;
/** A first track is given this many hits, if it has the tiles. */
const ENOUGH_HITS = 6;
const MOST_PROBES = 150;

/** Another take of the same view is near a tile too, but not as near as the pair's true matches are. */
function areAsClose(hits: readonly Hit[], known: readonly Hit[]): boolean {
  return usualDistance(hits) <= 3 * usualDistance(known) + 0.15;
}

export class Tracker {
  /** Those that are not blank. */
  readonly tiles: Tile[];
  /** In the order of the tiles. */
  readonly tracks: Track[] = [];
  readonly frameSeconds: number;
  /** Tiles that no stride passes over, and at which one miss ends a track. */
  readonly doubted: ReadonlySet<number>;
  /** Where the speed is known to be 1, a small edit is not mistaken for another speed. */
  hasNaturalSpeed = false;
  #probes = 0;

  constructor(
    { frames, step }: Tiles,
    readonly own: Footage,
    readonly other: Footage,
    doubtedSeconds: readonly number[],
  ) {
    // A tile is the first frame at or after its time.
    const timeOf = (tile: number): number => Math.ceil(tile * step * own.frameRate - 0.001) / own.frameRate;
    this.tiles = frames.map((frame, at) => ({ frame, seconds: timeOf(at) })).filter(({ frame }) => !isBlank(frame));
    this.frameSeconds = 1 / Math.min(own.frameRate, other.frameRate);
    this.doubted = new Set(doubtedSeconds.map((seconds) => this.nearestTile(seconds)));
  }

  isOpen(tile: number): boolean {
    return tile in this.tiles && !this.tracks.some(({ first, last }) => first <= tile && tile <= last);
  }

  nearestTile(seconds: number): number {
    const gaps = this.tiles.map((tile) => Math.abs(tile.seconds - seconds));
    return gaps.indexOf(Math.min(...gaps));
  }

  /** Looks for a tile between two seconds of the other video, and follows it as far as it goes. True if that gives a track. */
  async startAt(tile: number, from: number, to: number, speed: number): Promise<boolean> {
    const hit = this.isOpen(tile) ? await this.find(tile, from, to) : undefined;
    const speeds = this.hasNaturalSpeed ? [1] : this.tracks[0] ? [this.tracks[0].line.speed] : [speed, 1];
    const line = hit && lineThrough([hit], speeds, this.frameSeconds);
    if (!line) return false;
    const track = { line, hits: [hit], first: tile, last: tile };
    await this.#grow(track, 1);
    await this.#grow(track, -1);
    if (!(await this.#isProven(track))) return false;
    this.tracks.push(track);
    this.tracks.sort((a, b) => a.first - b.first);
    return true;
  }

  /** Footage that repeats itself may give a few tiles a line of their own, though a neighbour's fits them too. */
  async absorbScraps(): Promise<void> {
    for (const scrap of this.tracks.filter(({ first, last }) => last - first < ENOUGH_HITS)) {
      const at = this.tracks.indexOf(scrap);
      const [before, after] = [this.tracks[at - 1], this.tracks[at + 1]];
      this.tracks.splice(at, 1);
      if (before?.last === scrap.first - 1) await this.#grow(before, 1);
      if (after?.first === scrap.last + 1) await this.#grow(after, -1);
      if (this.isOpen(scrap.first) && this.isOpen(scrap.last)) this.tracks.splice(at, 0, scrap);
    }
  }

  async find(at: number, from: number, to: number): Promise<Hit | undefined> {
    const tile = this.tiles[at];
    return tile && ++this.#probes <= MOST_PROBES ? findTile(this.other, tile, this.tiles, from, to) : undefined;
  }

  /** How far from its line a tile must be looked for, since the speed is known only roughly. */
  #reachFor({ hits }: Track, at: number): number {
    const doubts = [hits, ...this.tracks.map((track) => track.hits)].map((some) => speedDoubt(some, this.frameSeconds));
    const seconds = this.tiles[at]?.seconds ?? 0;
    const doubt = this.hasNaturalSpeed ? 0 : Math.min(...doubts);
    const reaches = hits.map((hit) => hit.spread + doubt * Math.abs(hit.seconds - seconds));
    return LEAST_REACH_SECONDS + Math.min(...reaches);
  }

  async #add(track: Track, at: number): Promise<boolean> {
    const expected = timeOn(track.line, this.tiles[at]?.seconds ?? 0);
    const reach = Math.min(this.#reachFor(track, at), MOST_REACH_SECONDS);
    const hit = await this.find(at, expected - reach, expected + reach);
    if (!hit) return false;
    const hits = [...track.hits, hit];
    const speeds = this.hasNaturalSpeed ? [1] : [this.tracks[0]?.line.speed ?? 1, speedThrough(hits)];
    const line = lineThrough(hits, speeds, this.frameSeconds);
    if (!line || (track.hits.length > 2 && !areAsClose([hit], track.hits))) return false;
    track.hits.push(hit);
    Object.assign(track, { line, first: Math.min(track.first, at), last: Math.max(track.last, at) });
    return true;
  }

  /** Takes ever longer strides, and after a miss halves the way back. One tile alone may be missed by chance. */
  async #grow(track: Track, direction: 1 | -1): Promise<void> {
    const isInside = (at: number): boolean => {
      const seconds = timeOn(track.line, this.tiles[at]?.seconds ?? 0);
      return this.isOpen(at) && seconds > -this.frameSeconds && seconds < this.other.duration;
    };
    let [stride, missed] = [1, Infinity];
    for (;;) {
      const end = direction === 1 ? track.last : track.first;
      const tileAt = (steps: number): number => end + direction * steps;
      const wanted = missed === Infinity ? stride : missed === 1 ? 2 : missed >> 1;
      let steps = 0;
      const isDoubted = (): boolean => steps > 0 && this.doubted.has(tileAt(steps));
      while (steps < wanted && isInside(tileAt(steps + 1)) && !isDoubted()) steps++;
      if (steps === 0 || steps === missed) return;
      if (await this.#add(track, tileAt(steps))) {
        missed = missed > steps ? missed - steps : Infinity;
        stride = Math.min(steps * STRIDE_GROWTH, Math.ceil(LONGEST_STRIDE * this.tiles.length));
      } else if (missed === 1 || (steps === 1 && isDoubted())) return;
      else missed = steps;
    }
  }

  /** Beside a track that is proven, another of its speed needs less. */
  async #isProven(track: Track): Promise<boolean> {
    const { hits, first, last } = track;
    let misses = 0;
    for (const share of [0.5, 0.25, 0.75, 0.4, 0.6]) {
      const at = Math.round(first + share * (last - first));
      const isNew = hits.every(({ seconds }) => seconds !== this.tiles[at]?.seconds);
      if (hits.length < ENOUGH_HITS && isNew && !(await this.#add(track, at))) misses++;
    }
    const [known] = this.tracks;
    if (2 * misses >= hits.length) return false;
    if (!known) return showOneFilm(hits, agreements(hits));
    if (!areAsClose(hits, known.hits)) return false;
    const found = agreements([...hits, ...known.hits]).slice(0, hits.length);
    return hits.length > 1 && Math.abs(track.line.speed - known.line.speed) < 0.01 && shareAgreeing(found) > 0.5;
  }
}
