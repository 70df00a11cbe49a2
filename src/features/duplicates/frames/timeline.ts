import {
  type Alignment,
  chained,
  joinSegments,
  LEAST_OVERLAP,
  reversed,
  secondsCovered,
  shiftedBy,
} from '../copies/alignment.js';

/** Where a video lies in the longest one that it is known to share its film with. */
type Place<Video> = { longest: Video; alignment: Alignment };

const SLIVER_SECONDS = 2;

/** Two alignments never place one edit quite alike, and what lies between the two places would be a false segment. */
function withoutSlivers(alignment: Alignment): Alignment {
  const segments = alignment.segments.filter(({ from, to }) => to - from >= SLIVER_SECONDS);
  return segments.length > 0 ? { ...alignment, segments: joinSegments(segments) } : alignment;
}

/** Videos that have been lined up, so that any two of one film can be without comparing them. */
export class Timeline<Video> {
  readonly #places = new Map<Video, Place<Video>>();
  readonly #members = new Map<Video, Video[]>();

  constructor(readonly durationOf: (video: Video) => number) {}

  #placeOf(video: Video): Place<Video> {
    const duration = this.durationOf(video);
    return this.#places.get(video) ?? { longest: video, alignment: shiftedBy(0, duration, duration) };
  }

  longestWith(video: Video): Video {
    return this.#places.get(video)?.longest ?? video;
  }

  /** The videos of its film, the longest first. */
  filmOf(video: Video): readonly Video[] {
    return this.#members.get(this.longestWith(video)) ?? [video];
  }

  /** Undefined unless they are of one film. It lacks what the videos that link the two do not show. */
  between(from: Video, to: Video): Alignment | undefined {
    const [a, b] = [this.#placeOf(from), this.#placeOf(to)];
    return a.longest === b.longest ? withoutSlivers(chained(a.alignment, reversed(b.alignment))) : undefined;
  }

  /** `alignment` runs from `from` to `to`. False where they are one film already, or share too little to become one. */
  join(from: Video, to: Video, alignment: Alignment): boolean {
    const [a, b] = [this.#placeOf(from), this.#placeOf(to)];
    const [own, other] = [this.durationOf(a.longest), this.durationOf(b.longest)];
    if (own > other) return this.join(to, from, reversed(alignment));
    // A clip does not join a film and a compilation that both show it.
    if (a.longest === b.longest || secondsCovered(alignment.segments) < LEAST_OVERLAP * own) return false;
    const moved = this.filmOf(from);
    const onward = chained(alignment, b.alignment);
    const places = moved.map((video) => chained(this.between(video, from) ?? a.alignment, onward));
    for (const [at, video] of moved.entries()) this.#places.set(video, { ...b, alignment: places[at] ?? onward });
    this.#members.set(b.longest, [...this.filmOf(to), ...moved]);
    this.#members.delete(a.longest);
    return true;
  }

  /** Puts what a comparison with the longest has shown in place of what followed from other pairs. */
  correct(video: Video, toLongest: Alignment): void {
    this.#places.set(video, { longest: this.longestWith(video), alignment: toLongest });
  }
}
