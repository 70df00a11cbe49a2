// Settles the pairs that sheets have proposed, and makes films of them.
import { groupBy, unique } from '../../../common/lists.js';
import { nextTurn } from '../../../common/turns.js';
import {
  type Alignment,
  chained,
  LEVEL_SECONDS,
  overlapOf,
  reversed,
  SAME_LENGTH_SECONDS,
  secondsCovered,
  shiftedBy,
  WHOLE_COPY,
} from '../copies/alignment.js';
import { alignmentFrom, type PairVerdict, settlePair, sheetVerdict } from '../frames/pairs.js';
import type { FrameSources } from '../frames/sheets.js';
import { Timeline } from '../frames/timeline.js';
import { isWholeCopy, type Match, sortMatches } from './compilations.js';
import type { Placed } from './primary-files.js';

type Pair = { a: Placed; b: Placed };

export type Proposed = Pair & { verdict: PairVerdict };

export interface Films {
  timeline: Timeline<Placed>;
  /** The pairs that have joined the timeline. */
  joined: Match<Placed>[];
  shared: Match<Placed>[];
  /** Pairs with some matching tiles, which only ffmpeg could settle. */
  unconfirmed: Proposed[];
}

/** New work for ffmpeg in one search. The verdicts are stored, so the next search goes on from there. */
const MOST_UNCONFIRMED_TRIED = 200;
/** Between two films. One copy may lack a part of what they share, but further copies seldom add more. */
const MOST_PARTIAL_MATCHES = 2;
/** Of a film that something matches in part. */
const COPIES_TRIED = 4;

const keyOf = ({ a, b }: Pair): string => [a.row, b.row].sort().join();

export function joinInStep({ timeline, joined }: Pick<Films, 'timeline' | 'joined'>, a: Placed, b: Placed): void {
  const alignment = shiftedBy(0, a.file.duration, b.file.duration);
  timeline.join(a, b, alignment);
  joined.push({ a, b, alignment });
}

/**
 * What follows from other pairs lacks whatever the videos between do not show, so such a copy is compared with the
 * longest itself. What that shows is passed on to the copies that it is linked with.
 */
async function fillIn(
  sources: FrameSources,
  timeline: Timeline<Placed>,
  joined: readonly Match<Placed>[],
): Promise<void> {
  const links = groupBy(
    joined.flatMap((match) => [match, { a: match.b, b: match.a, alignment: reversed(match.alignment) }]),
    ({ b }) => b,
  );
  const lacking = (video: Placed, toLongest = timeline.between(video, timeline.longestWith(video))): number =>
    video.file.duration - secondsCovered(toLongest?.segments ?? []);
  const offer = (video: Placed, toLongest: Alignment): void => {
    if (lacking(video, toLongest) > lacking(video) - LEVEL_SECONDS) return;
    timeline.correct(video, toLongest);
    for (const { a, alignment } of links.get(video) ?? [])
      if (timeline.longestWith(a) === timeline.longestWith(video)) offer(a, chained(alignment, toLongest));
  };
  for (const video of links.keys()) {
    if (lacking(video) <= SAME_LENGTH_SECONDS) continue;
    const longest = timeline.longestWith(video);
    const verdict = await settlePair(sources, video, longest);
    if (verdict?.kind === 'same') offer(video, alignmentFrom(video.file, longest.file, verdict.alignment));
  }
}

const coveredBy = ({ verdict }: Proposed): number => secondsCovered(verdict.alignment?.segments ?? []);

/** Whole copies come first, the fullest before the others, and pairs that were seen to differ come last. */
function rankOf(pair: Proposed): number {
  const { kind } = pair.verdict;
  const share = coveredBy(pair) / Math.max(pair.a.file.duration, pair.b.file.duration);
  if (kind === 'same' && share >= WHOLE_COPY) return -share;
  return kind === 'different' ? 1 : 0;
}

/** The pairs of one search, as they are settled. */
class Linker {
  readonly timeline = new Timeline<Placed>(({ file }) => file.duration);
  readonly joined: Films['joined'] = [];
  readonly partial: Match<Placed>[] = [];
  readonly #undecided: Proposed[] = [];
  readonly #matchCounts = new Map<string, number>();
  #tried = 0;

  constructor(readonly sources: FrameSources) {}

  #isOneFilm({ a, b }: Pair): boolean {
    return this.timeline.longestWith(a) === this.timeline.longestWith(b);
  }

  #filmsOf({ a, b }: Pair): string {
    return keyOf({ a: this.timeline.longestWith(a), b: this.timeline.longestWith(b) });
  }

  unconfirmed(): Proposed[] {
    const matched = new Set(this.partial.map((pair) => this.#filmsOf(pair)));
    return this.#undecided.filter((pair) => !this.#isOneFilm(pair) && !matched.has(this.#filmsOf(pair)));
  }

  /** Gives the pairs that it has passed over, since their films have `mostMatches` already. */
  async settle(pairs: readonly Proposed[], mostMatches: number): Promise<Proposed[]> {
    const { sources, timeline } = this;
    const passedOver: Proposed[] = [];
    for (const [done, pair] of pairs.entries()) {
      const { a, b } = pair;
      const matches = this.#matchCounts.get(this.#filmsOf(pair)) ?? 0;
      if (this.#isOneFilm(pair)) continue;
      const needsFfmpeg = !pair.verdict.isFinal && (await sources.ffmpeg.isUsable());
      if (needsFfmpeg && matches >= mostMatches) {
        passedOver.push(pair);
        continue;
      }
      sources.context.progress(done, pairs.length, 'Confirming matches');
      const stands = !needsFfmpeg || (pair.verdict.kind !== 'same' && ++this.#tried > MOST_UNCONFIRMED_TRIED);
      const verdict = stands ? pair.verdict : await settlePair(sources, a, b);
      if (verdict?.kind === 'unconfirmed') this.#undecided.push(pair);
      if (!verdict?.alignment) continue;
      const alignment = alignmentFrom(a.file, b.file, verdict.alignment);
      if (verdict.kind === 'same' && isWholeCopy(alignment, a.file.duration, b.file.duration)) {
        if (timeline.join(a, b, alignment)) this.joined.push({ a, b, alignment });
      } else {
        this.partial.push({ a, b, alignment, areDifferent: verdict.kind === 'different' });
        this.#matchCounts.set(this.#filmsOf(pair), matches + 1);
      }
    }
    return passedOver;
  }

  /**
   * The index names whichever copy has the likest tiles, and that may be an excerpt or lack a part of what is shared.
   * So what matches one copy is also set against the longest ones, and against the films that hold that copy.
   */
  async withOtherCopies(proposed: readonly Proposed[]): Promise<Proposed[]> {
    const { timeline, sources } = this;
    const bothWays = (pairs: readonly Pair[]): Pair[] =>
      pairs.flatMap(({ a, b }) => [
        { a, b },
        { a: b, b: a },
      ]);
    const isWithin = ({ a, b, alignment }: Match<Placed>): boolean =>
      overlapOf(alignment, a.file.duration, b.file.duration) >= WHOLE_COPY;
    const holders = groupBy(
      bothWays(this.partial.filter(isWithin)).filter(({ a, b }) => a.file.duration < b.file.duration),
      ({ a }) => timeline.longestWith(a),
    );
    const copiesOf = (video: Placed): Placed[] =>
      unique([video, ...(holders.get(timeline.longestWith(video))?.map(({ b }) => b) ?? [])])
        .flatMap((each) => timeline.filmOf(each))
        .sort((x, y) => y.file.duration - x.file.duration)
        .slice(0, COPIES_TRIED);
    const known = new Set(proposed.map(keyOf));
    const further: Proposed[] = [];
    for (const pair of bothWays([...this.partial, ...this.unconfirmed()])) {
      const a = timeline.longestWith(pair.a);
      for (const b of copiesOf(pair.b)) {
        if (this.#isOneFilm({ a, b }) || known.has(keyOf({ a, b }))) continue;
        known.add(keyOf({ a, b }));
        const verdict = sheetVerdict(sources.store, a.file, b.file);
        if (verdict && (verdict.alignment || verdict.leads.length > 0)) further.push({ a, b, verdict });
        sources.context.signal.throwIfAborted();
        await nextTurn();
      }
    }
    return further;
  }
}

/** Links what the sheets have settled first, so that ffmpeg is spared the pairs that follow from those. */
export async function linkFilms(
  sources: FrameSources,
  byteCopies: Iterable<readonly Placed[]>,
  proposed: readonly Proposed[],
): Promise<Films> {
  const linker = new Linker(sources);
  const { timeline, joined, partial } = linker;
  for (const [first, ...copies] of byteCopies) for (const copy of copies) if (first) joinInStep(linker, copy, first);
  const first = proposed.toSorted((x, y) => rankOf(x) - rankOf(y));
  const further = [...(await linker.settle(first, 1)), ...(await linker.withOtherCopies(proposed))];
  further.sort((x, y) => coveredBy(y) - coveredBy(x));
  await linker.settle(further, MOST_PARTIAL_MATCHES);
  await fillIn(sources, timeline, joined);
  const likely = linker.unconfirmed().filter(({ verdict }) => verdict.isLikely);
  const { joined: parts, shared } = sortMatches(timeline, partial, likely);
  joined.push(...parts);
  if (parts.length > 0) await fillIn(sources, timeline, joined);
  return { timeline, joined, shared: shared(), unconfirmed: linker.unconfirmed() };
}
