import { type Alignment, isInStep, SAME_LENGTH_SECONDS, secondsCovered } from '../copies/alignment.js';
import { alignmentFrom, settlePair, storeAlignment, storedVerdict } from './pairs.js';
import type { FrameSources, SceneVideo } from './sheets.js';
import { Timeline } from './timeline.js';

/** In a larger group, each scene is compared with the longest few alone. */
export const MOST_COMPARED = 12;

type Pair = { a: SceneVideo; b: SceneVideo };

/** Settles enough pairs of a group to place each video in its film, and stores what follows for the other pairs. */
export async function lineUp(sources: FrameSources, videos: readonly SceneVideo[]): Promise<void> {
  const { store } = sources;
  const longestFirst = videos.toSorted((a, b) => b.file.duration - a.file.duration);
  const pairs = longestFirst
    .slice(0, MOST_COMPARED)
    .flatMap((b, at) => longestFirst.slice(at + 1).map((a): Pair => ({ a, b })));
  const isKnown = ({ a, b }: Pair): boolean => storedVerdict(store, a.file, b.file)?.kind === 'same';
  const timeline = new Timeline<SceneVideo>(({ file }) => file.duration);
  let [isFinal, areInStep] = [true, true];
  for (const { a, b } of pairs.length > 1 ? [...pairs.filter(isKnown), ...pairs] : pairs) {
    const verdict = timeline.between(a, b) ? undefined : await settlePair(sources, a, b);
    if (verdict?.kind !== 'same') continue;
    const alignment = alignmentFrom(a.file, b.file, verdict.alignment);
    timeline.join(a, b, alignment);
    isFinal &&= verdict.isFinal;
    areInStep &&= isInStep(alignment, a.file.duration, b.file.duration);
  }
  for (const { a, b } of areInStep ? [] : pairs) {
    const [alignment, stored] = [timeline.between(a, b), storedVerdict(store, a.file, b.file)];
    const stands = stored?.kind === 'different' || (stored?.kind === 'same' && (stored.isFinal || !isFinal));
    if (!alignment || stands) continue;
    // What follows from other pairs lacks whatever the videos between do not show.
    const isComplete = ({ segments }: Alignment): boolean =>
      a.file.duration - secondsCovered(segments) <= SAME_LENGTH_SECONDS;
    if (!isComplete(alignment) && (await settlePair(sources, a, b))?.kind === 'same') continue;
    storeAlignment(store, a.file, b.file, alignment, isFinal);
  }
}
