// Which of two files has more true detail. An encoder only takes detail away, but blocks, noise and sharpening add power.

import type { Kind } from '../../copies/findings.js';
import { type Both, type Difference, otherSide, type PictureSummary, SIDES, type Side } from '../measurements.js';

/** Resolutions within this ratio are the same. */
const SAME_SIZE = 1.04;
/** Of the fuller file's detail, what the other has. `even` is the bound of `allow_softer`. */
const DETAIL = { same: 0.993, transparent: 0.965, even: 0.8 };
/** The share of the moments that must point the same way. */
const AGREEMENT = 0.7;
/** An encoder leaves the outlines that both show as strong as they were. */
const SHARPENED = { sameSize: 1.025, larger: 1.07, upscaled: 1.02 };
/** Noise shows most in plain parts, and is as strong at the finest scale as at any. Real detail is weaker there. */
const GRAINY = { surely: 3, perhaps: 1.8, slightly: 1.1, overFinest: 1.3, flatness: 3.5 };
const MARKS = { grid: 1.01, finest: 1.03 };
const FAR_FEWER_BYTES = 0.8;
const BLOCKIER = 1.06;
/** The same for the finest detail. `more`, `asMuch` and `less` are the larger file's over the smaller's. */
const FINEST = { transparent: 0.85, even: 0.5, more: 1.02, asMuch: 0.97, less: 0.93 };
/** What the larger file has beyond all that the smaller can hold. With `none`, it has no use for its pixels. */
const BEYOND = { none: 0.055, some: 0.08 };
/** In levels. Two files that differ by more than `alike` are not alike, whichever is the better. */
const ERROR = { none: 1.2, transparent: 3.5, alike: 4.5 };

const percent = (share: number): number => Math.round(100 * share);

/** The figures of one side over the other's. */
function figuresOf(
  picture: PictureSummary,
  side: Side,
): Record<'detail' | 'finest' | 'grain' | 'outlines' | 'grid' | 'fuller', number> {
  const turned = (ratio: number): number => (side === 1 ? ratio : 1 / ratio);
  const { detail, finest, grain, outlines, grid, fuller } = picture;
  return {
    detail: turned(detail),
    finest: turned(finest),
    grain: turned(grain),
    outlines: turned(outlines),
    grid: turned(grid[1] / grid[0]),
    fuller: side === 1 ? fuller : 1 - fuller,
  };
}

type Verdict = [kind: Kind, side?: Side, amount?: number] | undefined;

function atOneSize(picture: PictureSummary, bytes: Both): Verdict {
  const fuller: Side = picture.detail > 1 ? 1 : 0;
  const [lesser, own] = [otherSide(fuller), figuresOf(picture, fuller)];
  const [kept, keptFinest, isSteady] = [1 / own.detail, 1 / own.finest, own.fuller >= AGREEMENT];
  const isClear = isSteady && (kept <= DETAIL.transparent || keptFinest <= FINEST.transparent);
  const starved = SIDES.find((side) => bytes[side] < FAR_FEWER_BYTES * bytes[otherSide(side)]);
  if (own.outlines > SHARPENED.sameSize) return ['sharpened', fuller];
  // Blocks pass for detail, but a transcode that smooths them away is no better than its source.
  if (own.grid > BLOCKIER && !(isClear && bytes[fuller] > bytes[lesser]))
    return bytes[fuller] < bytes[lesser] ? ['blocky', fuller] : ['unclear'];
  const isFlat = own.finest - 1 > GRAINY.flatness * (own.detail - 1);
  if (own.grain > Math.max(isFlat ? GRAINY.perhaps : GRAINY.surely, GRAINY.overFinest * own.finest))
    return ['grainy', fuller];
  // In soft footage an encoder's own marks can outweigh what it took away. They lie on its grid, and at the finest scale.
  const isMarksAlone = own.grid > MARKS.grid && own.finest - MARKS.finest > GRAINY.flatness * (own.detail - 1);
  // With more bytes too, it may as well be a blocky source beside its smoothed transcode, so it is not blamed.
  if (isMarksAlone && starved === lesser && picture.error > ERROR.transparent) return ['unclear'];
  if ((isMarksAlone && starved !== lesser) || (starved === fuller && own.grid > 1 && picture.error > ERROR.none))
    return kept <= DETAIL.transparent || picture.error > ERROR.transparent ? ['unclear'] : ['barely_softer', fuller];
  if (isClear)
    return [
      kept >= DETAIL.even && keptFinest > FINEST.even ? 'softer' : 'blurred',
      lesser,
      percent(Math.min(kept, 0.99)),
    ];
  if (1 / own.grid > BLOCKIER) return ['blocky', lesser];
  if (kept < 0.9) return ['unclear'];
  // Files that differ visibly, mostly in their plain parts, may do so by bands or noise that the fuller one has gained.
  if (own.grain > GRAINY.slightly && picture.error > ERROR.none) return ['unclear'];
  if (isSteady && (kept < DETAIL.same || keptFinest < DETAIL.transparent)) return ['barely_softer', lesser];
  if (picture.error > ERROR.alike) return ['unclear'];
  // Keeping the file with more bytes costs bytes and nothing else.
  return starved !== undefined && picture.error > ERROR.none ? ['barely_softer', starved] : undefined;
}

function atTwoSizes(picture: PictureSummary, larger: Side): Verdict {
  const [smaller, own] = [otherSide(larger), figuresOf(picture, larger)];
  const { beyond, grid } = picture;
  // Only a picture that was made from the smaller one can show its blocks.
  const sharesBlocks = grid[larger] - 1 > (grid[smaller] - 1) / 2;
  const hasOwnBlocks = 1 / own.grid > BLOCKIER && !sharesBlocks;
  const usesItsPixels = beyond > BEYOND.some;
  if (own.outlines > (usesItsPixels || hasOwnBlocks ? SHARPENED.larger : SHARPENED.upscaled))
    return ['sharpened', larger];
  // Blocks in the smaller file do not make up for detail that the larger one lacks.
  const isFuller = hasOwnBlocks || own.finest >= (usesItsPixels ? FINEST.asMuch : FINEST.more);
  if (isFuller && own.detail >= DETAIL.even) return ['smaller', smaller];
  if (1 / own.outlines > SHARPENED.sameSize) return ['sharpened', smaller];
  const isMadeFromIt =
    own.finest < FINEST.less ? 1 - own.fuller >= AGREEMENT : sharesBlocks && grid[smaller] > BLOCKIER;
  return beyond < BEYOND.none && isMadeFromIt ? ['upscaled', larger] : ['unclear'];
}

/** `bytes` are those of each file's video, for each second. */
export function detailDifference(picture: PictureSummary, bytes: Both): Difference[] {
  const { resolution, seconds } = picture;
  const isSameSize = resolution < SAME_SIZE && resolution > 1 / SAME_SIZE;
  const [kind, side, amount] =
    (isSameSize ? atOneSize(picture, bytes) : atTwoSizes(picture, resolution > 1 ? 1 : 0)) ?? [];
  return kind ? [{ kind, side, amount, seconds }] : [];
}
