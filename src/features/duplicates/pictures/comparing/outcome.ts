// From measurements to an outcome. A file is the lesser only where that is shown: the rest is `unclear`, and both stay.
// The limits were set on the photographs of bench/photographs.ts.
import type { PictureMeasures } from '../../comparison/picture/measure.js';
import type { Box } from '../../comparison/picture/plane.js';
import type { StillFacts, StillOutcome, Turn } from '../../copies/stills.js';
import type { Lineage } from './lineage.js';

/** The block that differs most. `standing` is its error over the `usual` one. */
export type Spot = { place: Box; error: number; usual: number; standing: number };

/** The first picture has at least as many pixels as the second. */
export interface StillMeasures extends PictureMeasures {
  facts: [StillFacts, StillFacts];
  bytes: [number, number];
  /** What lays the second on the first. */
  turn: Turn;
  /** In the whole picture at a small size, at its own size, and in its colours. */
  spots: Record<'broad' | 'fine' | 'colour', Spot>;
  bySmaller: Lineage;
  /** For two of one size. */
  byLarger?: Lineage;
  /** For two sizes: the share of the larger one's finest detail that the smaller has too. */
  finestOfLarger?: number;
}

/** What encoding and scaling may do to a picture. */
const COPY = { psnr: 30, levels: 3, colour: 2.5, broadSpot: 5, fineSpot: 6, colourSpot: 10 };
/** Where the usual block is exact, no encoder was at work, and even a faint difference is an edit. */
const EXACT = { usual: 0.05, error: 0.25 };
/** Beyond this, outlines have been sharpened or blurred on purpose. */
const FILTERED = 0.035;
/** With steps this strong, a picture's blocks can be traced in another. */
const BLOCKY = 1.2;
/** Below this `evenness`, waves lie in a bell. */
const EVEN = 0.03;

function difference({ facts, turn, psnr, levels, colour, spots }: StillMeasures): StillOutcome | undefined {
  const [[secondA, fractionA], [secondB, fractionB]] = [facts[0].taken, facts[1].taken];
  const differ = (a: string, b: string): boolean => a !== '' && b !== '' && a !== b;
  if (differ(secondA, secondB) || differ(fractionA, fractionB)) return { is: 'different', why: 'other_shot' };
  const spot = spots.broad.standing > COPY.broadSpot ? spots.broad : spots.fine.standing > COPY.fineSpot && spots.fine;
  if (spot) return { is: 'different', why: 'spot', place: spot.place };
  if (psnr < COPY.psnr) return { is: 'different', why: 'content' };
  if (colour > COPY.colour || spots.colour.error > COPY.colourSpot) return { is: 'different', why: 'colour' };
  if (levels > COPY.levels) return { is: 'different', why: 'levels' };
  return turn.mirrored ? { is: 'different', why: 'mirrored' } : undefined;
}

/** It is what JPEG makes of the other: it has rounded that one's waves, and has next to none of its own. */
function isJpegOfOther({ rounding: { count, nearness, evenness, shift }, waves, novel }: Lineage): boolean {
  const isEven = count >= 300 && evenness >= EVEN + 1.3 / Math.sqrt(count);
  return isEven && nearness >= 0.45 && Math.abs(shift) <= 0.18 && waves >= 1.1 && novel <= 0.1;
}

/**
 * WebP leaves no blocks to trace. But a file that was made from it, in more bytes, would repeat its waves. Grain can hide
 * that, so they must also differ by more than the other's rounding and, where grain would show, mostly in coarse waves.
 */
function isWebpOfOther({ facts, bytes }: StillMeasures, own: 0 | 1, lineages: readonly [Lineage, Lineage]): boolean {
  const other = own === 0 ? 1 : 0;
  const { novel, plainest } = lineages[own];
  const isSmallerWebp =
    facts[own].format === 'webp' && facts[other].format !== 'webp' && bytes[own] <= 0.75 * bytes[other];
  const showsGrain = plainest.busyness < 3 && plainest.coarseness < 2.5;
  return isSmallerWebp && novel >= 0.12 && lineages[other].rounding.nearness <= 0.07 && !showsGrain;
}

function atOneSize(measures: StillMeasures, byFirst: Lineage, bySecond: Lineage): StillOutcome {
  const { bytes, turn, outlines, spots } = measures;
  const lineages = [byFirst, bySecond] as const;
  for (const own of [0, 1] as const) {
    const isCopy = isJpegOfOther(lineages[own]) || isWebpOfOther(measures, own, lineages);
    const isOtherPoorer = isJpegOfOther(lineages[own === 0 ? 1 : 0]);
    if (isCopy && !isOtherPoorer && Math.abs(outlines - 1) < FILTERED)
      return { is: 'unequal', lesser: own, why: 'recompressed' };
  }
  // A PNG of a JPEG differs only by how the JPEG was decoded, and has all its blocks. Where fine texture hides those,
  // the sizes tell: a JPEG that came this close to a PNG would be nearly as large.
  const { noise, steps, inherited } = bytes[0] < bytes[1] ? byFirst : bySecond;
  const growth = Math.max(...bytes) / Math.min(...bytes);
  const isResaved = noise <= 0.55 && inherited >= 0.85 && growth >= (steps >= BLOCKY ? 1.35 : 4.5);
  if (noise > 0.2 && !isResaved) return { is: 'unclear' };
  const edit = [spots.fine, spots.colour].find(({ usual, error }) => usual < EXACT.usual && error > EXACT.error);
  if (edit) return { is: 'different', why: 'spot', place: edit.place };
  return turn.turned === 0 ? { is: 'alike' } : { is: 'different', why: 'turned' };
}

/** More detail proves nothing, since a program can invent it. Only the smaller file's rounding shows which came first. */
function atTwoSizes({ bySmaller, outlines, finest }: StillMeasures, finestOfLarger: number): StillOutcome {
  const isFiltered = Math.abs(outlines - 1) >= FILTERED;
  if (!isFiltered && finest < 1.25 && isJpegOfOther(bySmaller)) return { is: 'unequal', lesser: 1, why: 'smaller' };
  const { count, nearness, evenness } = bySmaller.rounding;
  if (count < 1000 || nearness < 0.45 || evenness >= EVEN) return { is: 'unclear' };
  const isMereEnlargement = !isFiltered && nearness >= 0.75 && finestOfLarger >= 0.62;
  return isMereEnlargement ? { is: 'unequal', lesser: 0, why: 'upscaled' } : { is: 'unclear', lesser: 0 };
}

export function outcomeOf(measures: StillMeasures): StillOutcome {
  const { byLarger, bySmaller, finestOfLarger = 1 } = measures;
  return (
    difference(measures) ?? (byLarger ? atOneSize(measures, byLarger, bySmaller) : atTwoSizes(measures, finestOfLarger))
  );
}
