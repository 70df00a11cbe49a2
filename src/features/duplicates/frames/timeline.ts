import { type Alignment, LEAST_OVERLAP, overlapOf } from './compare-sheets.js';

/** Where a video lies in the longest one that it is known to share its film with. */
interface Place<Video> extends Alignment {
  longest: Video;
}

/** Videos that have been lined up, so that any two of one film can be without comparing them. */
export class Timeline<Video> {
  readonly #places = new Map<Video, Place<Video>>();
  readonly #members = new Map<Video, Video[]>();

  constructor(readonly durationOf: (video: Video) => number) {}

  #placeOf(video: Video): Place<Video> {
    return this.#places.get(video) ?? { longest: video, offset: 0, mirrored: false };
  }

  longestWith(video: Video): Video {
    return this.#placeOf(video).longest;
  }

  /** Second t of `from` is second t + offset of `to`. Undefined unless they are of one film. */
  between(from: Video, to: Video): Alignment | undefined {
    const [a, b] = [this.#placeOf(from), this.#placeOf(to)];
    return a.longest === b.longest ? { offset: a.offset - b.offset, mirrored: a.mirrored !== b.mirrored } : undefined;
  }

  /** Whether so many shared seconds would make one film of the two. A clip does not join a film and a compilation. */
  couldJoin(a: Video, b: Video, seconds: number): boolean {
    const [first, second] = [this.longestWith(a), this.longestWith(b)];
    return first !== second && seconds >= LEAST_OVERLAP * Math.min(this.durationOf(first), this.durationOf(second));
  }

  /** `alignment` runs from `from` to `to`. False where they are one film already, or share too little to become one. */
  join(from: Video, to: Video, { offset, mirrored }: Alignment): boolean {
    const own = this.durationOf(from);
    if (!this.couldJoin(from, to, own * overlapOf(own, this.durationOf(to), offset))) return false;
    const [a, b] = [this.#placeOf(from), this.#placeOf(to)];
    const shift = b.offset + offset - a.offset;
    const isTurned = (a.mirrored !== b.mirrored) !== mirrored;
    if (this.durationOf(a.longest) <= this.durationOf(b.longest)) this.#move(a.longest, b.longest, shift, isTurned);
    else this.#move(b.longest, a.longest, -shift, isTurned);
    return true;
  }

  #move(shorter: Video, longest: Video, shift: number, isTurned: boolean): void {
    const moved = this.#members.get(shorter) ?? [shorter];
    for (const video of moved) {
      const { offset, mirrored } = this.#placeOf(video);
      this.#places.set(video, { longest, offset: offset + shift, mirrored: mirrored !== isTurned });
    }
    this.#members.set(longest, [...(this.#members.get(longest) ?? [longest]), ...moved]);
    this.#members.delete(shorter);
  }
}
