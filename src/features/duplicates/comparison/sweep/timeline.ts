import type { Span, Tracks } from '../measurements.js';
import type { Packet, Run, Survey } from '../reader.js';
import { HOP_SECONDS } from '../sound/listener.js';
import { median, quantile } from '../statistics.js';

/** Starting ffmpeg and opening a file takes as long as decoding about so many pixels. */
const START_PIXELS = 5e7;
/** The length of a command, and the depth of an expression in it, are limited. */
const MOST_SPANS = 48;
/** Containers with no index are sought by guessing, and ffmpeg may land past the key frame. */
const UNINDEXED_LEAD_SECONDS = 1.5;
/** ffmpeg seeks 0.13 s before the time that it is given, where frames may be reordered. */
const SEEK_SLACK_SECONDS = 0.15;

/** The number of items that lie before the time. */
function countBefore(items: readonly { seconds: number }[], seconds: number): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((items[middle]?.seconds ?? 0) < seconds) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function during<Item extends { seconds: number }>(items: readonly Item[], { from, to }: Span): Item[] {
  return items.slice(countBefore(items, from), countBefore(items, to));
}

/** What is wanted of a file at one place. */
export type Wish = { thumbnails: Span; pictures?: Span };

/** A file's frames in time, and what it costs to decode some of them. */
export class Timeline {
  readonly packets: Packet[];
  readonly keys: Packet[];
  /** The usual time from one frame to the next. */
  readonly frameSeconds: number;
  readonly pixels: number;
  readonly picture: Span;
  /** Of picture and sound together. */
  readonly span: Span;

  constructor(
    readonly tracks: Tracks,
    readonly survey: Survey,
  ) {
    const { packets, sounds } = survey;
    this.packets = packets;
    this.keys = packets.filter(({ isKey }) => isKey);
    this.frameSeconds = Math.max(
      median(packets.slice(1).map(({ seconds }, at) => seconds - (packets[at]?.seconds ?? 0))),
      1 / 240,
    );
    this.pixels = tracks.video.width * tracks.video.height;
    this.picture = { from: packets[0]?.seconds ?? 0, to: (packets.at(-1)?.seconds ?? 0) + this.frameSeconds };
    const to = Math.max(this.picture.to, ...sounds.map(({ rows }) => rows * HOP_SECONDS));
    this.span = { from: sounds.length > 0 ? 0 : this.picture.from, to };
  }

  /** Stretches without a frame. A variable frame rate has them too. */
  gaps(): Span[] {
    const least = Math.max(0.5, 4 * this.frameSeconds);
    const times = [this.span.from, ...this.packets.map(({ seconds }) => seconds), this.span.to];
    return times.flatMap((from, at) =>
      (times[at + 1] ?? from) - from > least ? { from, to: times[at + 1] ?? from } : [],
    );
  }

  /** The packets whose size tells how much the picture changes: all but the key frames that were due anyway. */
  changes(): Packet[] {
    const waits = this.keys.map(({ seconds }, at) => seconds - (this.keys[at - 1]?.seconds ?? -Infinity));
    const due = quantile(waits.slice(1), 0.9) - this.frameSeconds / 2;
    const dueKeys = new Set(this.keys.filter((_, at) => (waits[at] ?? 0) >= due));
    return this.keys.length === this.packets.length ? this.packets : this.packets.filter((each) => !dueKeys.has(each));
  }

  /** Where there are no frames because the data is broken. It shows until the next key frame. */
  damage(): Span[] {
    if (!this.survey.hasErrors) return [];
    return this.gaps()
      .filter(({ from, to }) => from > this.span.from && to < this.span.to)
      .map(({ from, to }) => ({ from, to: this.keys[countBefore(this.keys, to)]?.seconds ?? this.picture.to }));
  }

  #keyBefore(seconds: number): number {
    return this.keys[countBefore(this.keys, seconds + 0.001) - 1]?.seconds ?? 0;
  }

  #pixelsIn({ from, to }: Span): number {
    return (countBefore(this.packets, to) - countBefore(this.packets, from)) * this.pixels;
  }

  /** In pixels. */
  costOf({ from, to }: Span): number {
    return START_PIXELS + this.#pixelsIn({ from: this.#keyBefore(from), to });
  }

  /** One run goes on to the next wish where that is cheaper than starting again. */
  runsFor(wishes: readonly Wish[]): Run[] {
    const runs: Run[] = [];
    for (const { thumbnails, pictures } of wishes.toSorted((a, b) => a.thumbnails.from - b.thumbnails.from)) {
      let run = runs.at(-1);
      const onward = { from: run?.thumbnails.at(-1)?.to ?? 0, to: thumbnails.to };
      const isJoined = thumbnails.from <= onward.from;
      const isFull = (run?.thumbnails.length ?? 0) >= MOST_SPANS;
      if (!run || (!isJoined && (isFull || this.#pixelsIn(onward) > this.costOf(thumbnails)))) {
        const key = this.#keyBefore(thumbnails.from);
        const from = this.tracks.isIndexed ? key + SEEK_SLACK_SECONDS : key - UNINDEXED_LEAD_SECONDS;
        run = { from: key === this.keys[0]?.seconds ? 0 : from, thumbnails: [], pictures: [] };
        runs.push(run);
      }
      const last = run.thumbnails.at(-1);
      if (last && isJoined) last.to = Math.max(last.to, thumbnails.to);
      else run.thumbnails.push({ ...thumbnails });
      if (pictures) run.pictures.push(pictures);
    }
    return runs;
  }
}
