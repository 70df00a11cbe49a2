// Settles the pairs that sheets have proposed, and makes films of them.
import { unique } from '../../../common/lists.js';
import { SAME_LENGTH_SECONDS, secondsCovered, shiftedBy } from '../copies/alignment.js';
import { alignmentFrom, type PairVerdict, settlePair } from '../frames/pairs.js';
import type { FrameSources } from '../frames/sheets.js';
import { Timeline } from '../frames/timeline.js';
import { isWholeCopy, type Match, sortMatches } from './compilations.js';
import type { Placed } from './primary-files.js';

export type Proposed = { a: Placed; b: Placed; verdict: PairVerdict };

export interface Films {
  timeline: Timeline<Placed>;
  /** The pairs that have joined the timeline. */
  joined: { a: Placed; b: Placed }[];
  shared: Match<Placed>[];
  /** Pairs with some matching tiles, which only ffmpeg could settle. */
  unconfirmed: Proposed[];
}

/** New work for ffmpeg in one search. The verdicts are stored, so the next search goes on from there. */
const MOST_UNCONFIRMED_TRIED = 200;
/** Between two films. One copy may lack a part of what they share, but further copies seldom add more. */
const MOST_PARTIAL_MATCHES = 2;

export function joinInStep({ timeline, joined }: Pick<Films, 'timeline' | 'joined'>, a: Placed, b: Placed): void {
  timeline.join(a, b, shiftedBy(0, a.file.duration, b.file.duration));
  joined.push({ a, b });
}

/** What follows from other pairs lacks whatever the videos between do not show, so such a copy is compared itself. */
async function fillIn(sources: FrameSources, timeline: Timeline<Placed>, videos: readonly Placed[]): Promise<void> {
  for (const video of videos) {
    const longest = timeline.longestWith(video);
    const known = secondsCovered(timeline.between(video, longest)?.segments ?? []);
    if (video.file.duration - known <= SAME_LENGTH_SECONDS) continue;
    const verdict = await settlePair(sources, video, longest);
    const alignment = verdict?.kind === 'same' && alignmentFrom(video.file, longest.file, verdict.alignment);
    if (alignment && secondsCovered(alignment.segments) > known) timeline.correct(video, alignment);
  }
}

/** Links what the sheets have settled first, so that ffmpeg is spared the pairs that follow from those. */
export async function linkFilms(
  sources: FrameSources,
  byteCopies: Iterable<readonly Placed[]>,
  proposed: readonly Proposed[],
): Promise<Films> {
  const timeline = new Timeline<Placed>(({ file }) => file.duration);
  const joined: Films['joined'] = [];
  for (const [first, ...copies] of byteCopies)
    for (const copy of copies) if (first) joinInStep({ timeline, joined }, copy, first);

  const filmsOf = ({ a, b }: { a: Placed; b: Placed }): string =>
    [a, b]
      .map((video) => timeline.longestWith(video).row)
      .sort()
      .join();
  const isOneFilm = ({ a, b }: Proposed): boolean => timeline.longestWith(a) === timeline.longestWith(b);
  const partial: Match<Placed>[] = [];
  const matchCounts = new Map<string, number>();
  const undecided: Proposed[] = [];
  const rankOf = ({ verdict }: Proposed): number =>
    verdict.kind === 'same' ? 0 : verdict.kind === 'different' ? 2 : 1;
  let tried = 0;
  for (const [done, pair] of proposed.toSorted((x, y) => rankOf(x) - rankOf(y)).entries()) {
    const { a, b } = pair;
    const matches = matchCounts.get(filmsOf(pair)) ?? 0;
    if (isOneFilm(pair) || (matches >= MOST_PARTIAL_MATCHES && !pair.verdict.isFinal)) continue;
    sources.context.progress(done, proposed.length, 'Confirming matches');
    const stands = pair.verdict.isFinal || (pair.verdict.kind !== 'same' && ++tried > MOST_UNCONFIRMED_TRIED);
    const verdict = stands || !(await sources.ffmpeg.isUsable()) ? pair.verdict : await settlePair(sources, a, b);
    if (verdict?.kind === 'unconfirmed') undecided.push(pair);
    if (!verdict?.alignment) continue;
    const alignment = alignmentFrom(a.file, b.file, verdict.alignment);
    if (verdict.kind === 'same' && isWholeCopy(alignment, a.file.duration, b.file.duration)) {
      if (timeline.join(a, b, alignment)) joined.push({ a, b });
    } else {
      partial.push({ a, b, alignment, areDifferent: verdict.kind === 'different' });
      matchCounts.set(filmsOf(pair), matches + 1);
    }
  }
  await fillIn(sources, timeline, unique(joined.flatMap(({ a, b }) => [a, b])));
  const { joined: parts, shared } = sortMatches(timeline, partial);
  await fillIn(sources, timeline, unique(parts.flatMap(({ a, b }) => [a, b])));
  const matched = new Set(partial.map(filmsOf));
  const unconfirmed = undecided.filter((pair) => !isOneFilm(pair) && !matched.has(filmsOf(pair)));
  return { timeline, joined: [...joined, ...parts], shared, unconfirmed };
}
