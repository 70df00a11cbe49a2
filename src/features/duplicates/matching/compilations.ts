// Tells what a partial match is: an excerpt, which joins its film; a piece of a compilation; or titles and adverts.
import { groupBy } from '../../../common/lists.js';
import {
  type Alignment,
  chained,
  LEAST_OVERLAP,
  LONGEST_FILLER_SECONDS,
  overlapOf,
  reversed,
  type Segment,
  secondsCovered,
  WHOLE_COPY,
  withoutTitles,
} from '../copies/alignment.js';
import type { Timeline } from '../frames/timeline.js';

type Pair<Video> = { a: Video; b: Video };

/** The alignment runs from `a` to `b`. Videos that `areDifferent` are no copies, however much they share. */
export type Match<Video> = Pair<Video> & { alignment: Alignment; areDifferent?: boolean };

interface SortedMatches<Video> {
  /** The excerpts, which have joined the timeline. */
  joined: Match<Video>[];
  /** `a` holds stretches of `b`, which is another film. It follows from the timeline, so ask once that is complete. */
  shared(): Match<Video>[];
}

/** A match, seen from the film that may have taken it from the other. */
type Piece<Video> = Match<Video> & {
  match: Match<Video>;
  /** Where it lies in the longest copy of that film. */
  stretches: Segment[];
  /** It is most of the other film, which is the shorter. */
  isPart: boolean;
};

/** Adverts make up less of a film. */
const MOST_FILLER = 0.3;
/** A video with this much from several films is a compilation. */
const COMPILED = 2 / 3;
const ALL_OF_IT = 0.9;
const LEAST_SECONDS = 10;
/** Of an excerpt, less than this share lies before or after its match, where its film shows something else. */
const MOST_ASTRAY = 0.4;
/** Between the copies of two films, only so many pairs are named. */
const MOST_PAIRS = 64;

export function isWholeCopy(alignment: Alignment, duration: number, otherDuration: number): boolean {
  const [own, other] = [alignment, reversed(alignment)].map(({ segments }) => secondsCovered(segments));
  return Math.min((own ?? 0) / duration, (other ?? 0) / otherDuration) >= WHOLE_COPY;
}

const secondsOf = <Video>(pieces: readonly Piece<Video>[]): number =>
  secondsCovered(pieces.flatMap(({ stretches }) => stretches));

const overlap = <Video>(x: Piece<Video>, y: Piece<Video>): boolean =>
  secondsOf([x]) + secondsOf([y]) - secondsOf([x, y]) > Math.min(secondsOf([x]), secondsOf([y])) / 2;

class Sorter<Video> {
  readonly #undecided: Map<Video, Pair<Video>[]>;

  constructor(
    readonly timeline: Timeline<Video>,
    undecided: readonly Pair<Video>[],
  ) {
    const bothWays = undecided.flatMap((pair) => [pair, { a: pair.b, b: pair.a }]);
    this.#undecided = groupBy(bothWays, ({ a }) => timeline.longestWith(a));
  }

  /** The match, from one copy of its first film to one of its second. */
  between(from: Video, { a, b, alignment }: Match<Video>, to: Video): Alignment {
    const [before, after] = [this.timeline.between(from, a), this.timeline.between(b, to)];
    return before && after ? chained(chained(before, alignment), after) : alignment;
  }

  pieceOf(match: Match<Video>, seen: Match<Video>): Piece<Video> {
    const { timeline } = this;
    const [host, source] = [timeline.longestWith(seen.a), timeline.longestWith(seen.b)];
    const [own, other] = [timeline.durationOf(host), timeline.durationOf(source)];
    const stretches = this.between(host, seen, seen.b).segments;
    const isMost = secondsCovered(reversed(seen.alignment).segments) >= LEAST_OVERLAP * other;
    const isPart = other <= own && isMost && !match.areDifferent;
    return { ...seen, match, stretches, isPart };
  }

  withoutTitles(piece: Piece<Video>): Piece<Video> {
    const { durationOf } = this.timeline;
    const alignment = withoutTitles(piece.alignment, durationOf(piece.a), durationOf(piece.b));
    return piece.isPart ? piece : this.pieceOf(piece.match, { ...piece, alignment });
  }

  liesWithin(host: Video, piece: Piece<Video>): boolean {
    const { durationOf } = this.timeline;
    return durationOf(piece.b) > durationOf(host) && secondsOf([piece]) >= ALL_OF_IT * durationOf(host);
  }

  areOfTwoFilms(x: Piece<Video>, y: Piece<Video>): boolean {
    return this.timeline.longestWith(x.b) !== this.timeline.longestWith(y.b);
  }

  /** Those of a film's pieces that are more than titles and adverts. */
  telling(host: Video, all: readonly Piece<Video>[]): Piece<Video>[] {
    const pieces = all.map((piece) => this.withoutTitles(piece)).filter((piece) => secondsOf([piece]) >= LEAST_SECONDS);
    const others = pieces.filter(({ isPart }) => !isPart);
    const isLong = ({ stretches }: Piece<Video>): boolean =>
      stretches.some(({ from, to }) => to - from > LONGEST_FILLER_SECONDS);
    const isMuch = secondsOf(others) >= MOST_FILLER * this.timeline.durationOf(host);
    if (!isMuch) return pieces.filter((piece) => piece.isPart || isLong(piece));
    // A compilation may well begin with a film's opening. But what several films have is titles.
    const isOwn = (piece: Piece<Video>): boolean =>
      !all.some((each) => this.areOfTwoFilms(each, piece) && overlap(each, piece));
    const atEnds = all.filter((piece) => pieces.every(({ match }) => match !== piece.match));
    return [...pieces, ...atEnds.filter((piece) => secondsOf([piece]) >= LEAST_SECONDS && isOwn(piece))];
  }

  /** A film that runs on past the ends of a piece was not put together from it. */
  isCompilation(host: Video, all: readonly Piece<Video>[]): boolean {
    const pieces = all.filter(({ alignment }) => alignment.original !== 'own');
    const hasTwo = (some: readonly Piece<Video>[]): boolean =>
      some.some((x) => some.some((y) => this.areOfTwoFilms(x, y) && !overlap(x, y)));
    const isCompiled = secondsOf(pieces) >= COMPILED * this.timeline.durationOf(host);
    return hasTwo(isCompiled ? pieces : pieces.filter(({ isPart }) => isPart));
  }

  /** A clip that goes on where the longer video shows something else was not cut from that. */
  goesAstray({ a, b, alignment: { segments } }: Piece<Video>): boolean {
    const { durationOf } = this.timeline;
    const [first, last] = [segments[0], segments.at(-1)];
    if (!first || !last) return true;
    const before = Math.min(first.from, first.other_from);
    const after = Math.min(durationOf(a) - last.to, durationOf(b) - last.other_to);
    return before + after >= MOST_ASTRAY * durationOf(b);
  }

  /** A much longer film has too few tiles to prove a match. If both may show one, the clip may lie in a compilation. */
  mayBeOfLongerFilm({ a, b }: Piece<Video>): boolean {
    const { timeline } = this;
    const leadsOf = (video: Video): Video[] =>
      this.#undecided.get(timeline.longestWith(video))?.map((pair) => timeline.longestWith(pair.b)) ?? [];
    if (timeline.durationOf(b) >= LEAST_OVERLAP * timeline.durationOf(a)) return false;
    const ofHost = new Set(leadsOf(a));
    return leadsOf(b).some(
      (film) => ofHost.has(film) && timeline.durationOf(a) < WHOLE_COPY * timeline.durationOf(film),
    );
  }

  /** A part joins the one film that it is from. An advert is in many, or in only some copies of one. */
  homeOf(pieces: readonly Piece<Video>[]): Piece<Video> | undefined {
    const { timeline } = this;
    const shareOf = ({ a, b, alignment }: Piece<Video>): number =>
      overlapOf(alignment, timeline.durationOf(a), timeline.durationOf(b));
    const most = Math.max(...pieces.map(shareOf));
    const fullest = pieces.filter((piece) => shareOf(piece) > 0.8 * most).sort((x, y) => shareOf(y) - shareOf(x));
    const runningOn = fullest.filter(({ alignment }) => alignment.original === 'own');
    const [home, ...others] = runningOn.length > 0 ? runningOn : fullest;
    if (!home || others.some(({ a }) => timeline.longestWith(a) !== timeline.longestWith(home.a))) return undefined;
    if (this.goesAstray(home) || this.mayBeOfLongerFilm(home)) return undefined;
    const least = WHOLE_COPY * timeline.durationOf(timeline.longestWith(home.a));
    const lacksIt = (copy: Video): boolean =>
      timeline.durationOf(copy) >= least * WHOLE_COPY &&
      secondsCovered(this.between(copy, home, home.b).segments) < LEAST_SECONDS / 2;
    return runningOn.length > 0 || !timeline.filmOf(home.a).some(lacksIt) ? home : undefined;
  }

  /** Each copy of the one film against each of the other, by whichever piece gives most. */
  amongCopies(pieces: readonly Piece<Video>[]): Match<Video>[] {
    const copiesOf = (side: 'a' | 'b'): readonly Video[] => (pieces[0] ? this.timeline.filmOf(pieces[0][side]) : []);
    const hosts = copiesOf('a').slice(0, Math.sqrt(MOST_PAIRS));
    const sources = copiesOf('b').slice(0, MOST_PAIRS / hosts.length);
    const secondsIn = ({ segments }: Alignment): number => secondsCovered(segments);
    return hosts.flatMap((a) =>
      sources.flatMap((b) => {
        const [alignment] = pieces
          .map((piece) => this.between(a, piece, b))
          .sort((x, y) => secondsIn(y) - secondsIn(x));
        return alignment && secondsIn(alignment) >= LEAST_SECONDS ? { a, b, alignment } : [];
      }),
    );
  }
}

/** `timeline` holds the whole copies, and `matches` are the others. The `undecided` pairs may be matches too. */
export function sortMatches<Video>(
  timeline: Timeline<Video>,
  matches: readonly Match<Video>[],
  undecided: readonly Pair<Video>[],
): SortedMatches<Video> {
  const sorter = new Sorter(timeline, undecided);
  const filmOf = (video: Video): Video => timeline.longestWith(video);
  const all = matches
    .filter(({ a, b }) => filmOf(a) !== filmOf(b))
    .flatMap((match) => [
      sorter.pieceOf(match, match),
      sorter.pieceOf(match, { a: match.b, b: match.a, alignment: reversed(match.alignment) }),
    ]);
  // A match goes to the film of which more is found elsewhere, so that a film is not made of its compilations.
  // And what lies whole within one film is an excerpt, though compilations may show all of it between them.
  const hosts = [...groupBy(all, ({ a }) => filmOf(a))]
    .filter(([host, pieces]) => pieces.every((piece) => !sorter.liesWithin(host, piece)))
    .map(([host, pieces]) => ({ host, pieces, share: secondsOf(pieces) / timeline.durationOf(host) }))
    .sort((x, y) => y.share - x.share);
  const taken = new Map<Match<Video>, Piece<Video>>();
  const open = (host: Video, pieces: readonly Piece<Video>[]): Piece<Video>[] =>
    sorter.telling(
      host,
      pieces.filter(({ match }) => !taken.has(match)),
    );
  for (const { host, pieces } of hosts) {
    const telling = open(host, pieces);
    if (sorter.isCompilation(host, telling)) for (const piece of telling) taken.set(piece.match, piece);
  }
  const parts = all.filter(({ match, isPart }) => isPart && !taken.has(match));
  for (const piece of parts) taken.set(piece.match, piece);
  for (const { host, pieces } of hosts) for (const piece of open(host, pieces)) taken.set(piece.match, piece);

  const joined = [...groupBy(parts, ({ b }) => filmOf(b))]
    .sort(([x], [y]) => timeline.durationOf(y) - timeline.durationOf(x))
    .flatMap(([, pieces]) => {
      const home = sorter.homeOf(pieces);
      return home && timeline.join(home.a, home.b, home.alignment) ? home.match : [];
    });
  // Last, so that what a compilation shares with an excerpt holds for the excerpt's film too.
  const apart = [...taken.values()].filter(({ a, b }) => filmOf(a) !== filmOf(b));
  const byFilms = [...groupBy(apart, ({ a }) => filmOf(a)).values()].flatMap((pieces) => [
    ...groupBy(pieces, ({ b }) => filmOf(b)).values(),
  ]);
  return { joined, shared: () => byFilms.flatMap((pieces) => sorter.amongCopies(pieces)) };
}
