// Which of two files has more true detail. An encoder only takes detail away, but blocks, noise and sharpening add power.

import type { Kind } from '../../copies/findings.js';
import { type Both, type Difference, otherSide, type PictureSummary, type Side } from '../measurements.js';

/** Resolutions within this ratio are the same. */
const SAME_SIZE = 1.04;
/** Of the fuller file's detail, what the other has. `even` is the bound of `allow_softer`. */
const DETAIL = { same: 0.993, transparent: 0.965, even: 0.8 };
/** The share of the moments that must point the same way. */
const AGREEMENT = 0.7;
/** An encoder leaves the outlines that both show as strong as they were. */
const SHARPENED = { sameSize: 1.025, larger: 1.07, upscaled: 1.02 };
const GRAINY = 2.5;
const BLOCKIER = 1.08;
/** The larger file's finest detail over the smaller's. */
const FINEST = { asMuch: 0.97, less: 0.93 };
/** With less than this beyond what the smaller file can hold, the larger has no use for its pixels. */
const NOTHING_BEYOND = 0.06;
/** Two files that differ by more, in levels, are not alike, whichever is the better. */
const ALIKE_ERROR = 4.5;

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
  const fuller: Side = picture.detail ** 2 * picture.finest > 1 ? 1 : 0;
  const [lesser, own] = [otherSide(fuller), figuresOf(picture, fuller)];
  const kept = 1 / own.detail;
  if (own.outlines > SHARPENED.sameSize) return ['sharpened', fuller];
  if (own.grid > BLOCKIER && !(kept < 0.9 && bytes[fuller] > bytes[lesser]))
    return bytes[fuller] < bytes[lesser] ? ['blocky', fuller] : ['unclear'];
  if (own.grain > GRAINY && own.grain > 1.5 * own.finest) return ['grainy', fuller];
  const isSteady = own.fuller >= AGREEMENT;
  if (!isSteady || (kept > DETAIL.same && 1 / own.finest > DETAIL.transparent))
    return picture.error > ALIKE_ERROR || kept < 0.9 ? ['unclear'] : undefined;
  if (kept > DETAIL.transparent && 1 / own.finest > 0.85) return ['barely_softer', lesser];
  return [kept >= DETAIL.even && 1 / own.finest > 0.5 ? 'softer' : 'blurred', lesser, percent(Math.min(kept, 0.99))];
}

function atTwoSizes(picture: PictureSummary, larger: Side): Verdict {
  const [smaller, own] = [otherSide(larger), figuresOf(picture, larger)];
  const isEmpty = picture.beyond < NOTHING_BEYOND;
  if (own.outlines > (isEmpty ? SHARPENED.upscaled : SHARPENED.larger)) return ['sharpened', larger];
  // An upscale would show the smaller file's blocks too.
  if (own.finest >= FINEST.asMuch || 1 / own.grid > BLOCKIER) return ['smaller', smaller];
  if (1 / own.outlines > SHARPENED.sameSize) return ['sharpened', smaller];
  return own.finest < FINEST.less && isEmpty && 1 - own.fuller >= AGREEMENT ? ['upscaled', larger] : ['unclear'];
}

/** `bytes` are those of each file's video, for each second. */
export function detailDifference(picture: PictureSummary, bytes: Both): Difference[] {
  const { resolution, seconds } = picture;
  const isSameSize = resolution < SAME_SIZE && resolution > 1 / SAME_SIZE;
  const [kind, side, amount] =
    (isSameSize ? atOneSize(picture, bytes) : atTwoSizes(picture, resolution > 1 ? 1 : 0)) ?? [];
  return kind ? [{ kind, side, amount, seconds }] : [];
}
