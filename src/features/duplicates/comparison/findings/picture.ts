// Reads the measures of the picture: throughout, at the moments, and in each look.
import {
  type Both,
  both,
  type Comparison,
  type Difference,
  type Look,
  otherSide,
  type PictureSummary,
  SIDES,
  type Side,
  type Tracks,
} from '../measurements.js';
import { detailDifference } from './detail.js';
import { isInDamage } from './length.js';

/** A block's error over the usual one. An encoder stays below `one` at any moment, and below `two` at all but one. */
const PATCH = { one: 7, two: 5, look: 4 };
/** In levels: what is no difference, and what is more than a shade. */
const LEVELS = { same: 3, shade: 16 };
const COLOUR = { same: 2.2, shade: 5 };
/** How far a look may lie from the usual one, in levels. */
const LOOK = { error: 4, levels: 12, colour: 4 };
/** The error, in levels, above which two pictures differ by more than their encoding. */
const UNLIKE_ERROR = 14;
const SAME_SHAPE = 1.035;
/** Shares of the picture. */
const OUTSIDE = { picture: 0.01, border: 0.05 };
const MOVES = { least: 20, fewer: 0.88 };
const JERKIER = 1.22;
/** Looks that lie no further apart, in seconds, tell of one stretch. */
const ONE_STRETCH = 9;

/** The file whose figure is under this share of the other's. */
const farBelow = (figures: Both, share: number): Side | undefined =>
  SIDES.find((side) => figures[side] < share * figures[otherSide(side)]);

function inLook({ usualLook }: PictureSummary, look: Look): Difference | undefined {
  const { seconds, frames, travel, contrast, place } = look;
  const lacking = SIDES.find((side) => frames[side] === 0);
  // A variable frame rate leaves out the frames of a picture that stands still.
  if (lacking !== undefined)
    return travel[otherSide(lacking)] > 4 ? { kind: 'frozen', side: lacking, seconds } : undefined;
  const isUnlike =
    look.error > 2 * usualLook.error + LOOK.error ||
    look.levels > 1.5 * usualLook.levels + LOOK.levels ||
    look.colour > 1.5 * usualLook.colour + LOOK.colour;
  if (!isUnlike && look.patch < PATCH.look) return undefined;
  const [blank, frozen] = [farBelow(contrast, 0.1), Math.max(...travel) > 4 ? farBelow(travel, 0.15) : undefined];
  if (blank !== undefined && contrast[blank] < 1) return { kind: 'blank', side: blank, seconds };
  if (frozen !== undefined) return { kind: 'frozen', side: frozen, seconds };
  return isUnlike ? { kind: 'stretch', seconds } : { kind: 'patch', seconds, place };
}

function alongTheLength(comparison: Comparison, picture: PictureSummary): Difference[] {
  const { patches, looks } = picture;
  const isTwice = patches.filter(({ patch }) => patch > PATCH.two).length > 1;
  const found = [
    ...looks.flatMap((look) => inLook(picture, look) ?? []),
    ...patches
      .filter(({ patch }) => patch > (isTwice ? PATCH.two : PATCH.one))
      .map(({ seconds, place }): Difference => ({ kind: 'patch', seconds, place })),
  ].filter(({ seconds = 0 }) => !isInDamage(comparison, seconds));
  const stalls = found.filter(({ side }) => side !== undefined);
  const isNear = (a: Difference, b: Difference, reach: number): boolean =>
    Math.abs((a.seconds ?? 0) - (b.seconds ?? 0)) <= reach;
  // A look that takes in the start or the end of a frozen stretch differs too.
  const rest = found.filter(
    (each) => each.side === undefined && !stalls.some((stall) => isNear(each, stall, ONE_STRETCH / 2)),
  );
  const inOrder = [...stalls, ...rest].sort((a, b) => (a.seconds ?? 0) - (b.seconds ?? 0));
  return inOrder.filter(
    (each, at) =>
      !inOrder
        .slice(0, at)
        .some(
          (earlier) => earlier.kind === each.kind && earlier.side === each.side && isNear(each, earlier, ONE_STRETCH),
        ),
  );
}

function inTone({ levels, colour, saturation, seconds }: PictureSummary, isOneHdr: boolean): Difference[] {
  const grey = farBelow(saturation, 0.2);
  if (grey !== undefined && saturation[otherSide(grey)] > 3 && saturation[grey] < 1)
    return [{ kind: 'colourless', side: grey, seconds }];
  if (!isOneHdr && (levels > LEVELS.shade || colour > COLOUR.shade)) return [{ kind: 'colour', seconds }];
  return levels > LEVELS.same || colour > COLOUR.same ? [{ kind: 'tone', seconds }] : [];
}

function inMotion({ moves, travel, seconds }: PictureSummary): Difference[] {
  const side = Math.max(...moves) >= MOVES.least ? farBelow(moves, MOVES.fewer) : undefined;
  if (side !== undefined)
    return [{ kind: 'fewer_frames', side, seconds, amount: Math.round((100 * moves[side]) / moves[otherSide(side)]) }];
  return travel > JERKIER || travel < 1 / JERKIER ? [{ kind: 'out_of_order', side: travel > 1 ? 1 : 0, seconds }] : [];
}

/** A frame around a picture cannot be told from the part that a crop has cut off, unless the crop was blown up too. */
function inFraming({ outside, shared, seconds }: PictureSummary, detail: readonly Difference[]): Difference[] {
  return SIDES.flatMap((side): Difference[] => {
    if (outside[side] <= OUTSIDE.picture)
      return 1 - shared[side] > OUTSIDE.border ? [{ kind: 'bordered', side, seconds }] : [];
    const other = otherSide(side);
    const isLesser = detail.some(
      (each) => each.side === other && ['upscaled', 'smaller', 'softer', 'blurred'].includes(each.kind),
    );
    return [{ kind: isLesser ? 'cropped' : 'framing', side: other, seconds, amount: Math.round(100 * outside[side]) }];
  });
}

export function pictureDifferences(comparison: Comparison, tracks: Both<Tracks>): Difference[] {
  const { picture, files } = comparison;
  const inShape = (ratio: number): Difference[] =>
    ratio > SAME_SHAPE || ratio < 1 / SAME_SHAPE ? [{ kind: 'shape', side: ratio < 1 ? 1 : 0, seconds: 0 }] : [];
  if (typeof picture === 'string') return inShape(tracks[1].video.pixelShape / tracks[0].video.pixelShape);
  const { mark, seconds } = picture;
  const isOneHdr = new Set(tracks.map(({ video }) => video.features.includes('HDR'))).size > 1;
  const detail = detailDifference(
    picture,
    both((side) => files[side].bytesPerSecond),
  );
  const marks: Difference[] = mark ? [{ kind: mark.side === undefined ? 'patch' : 'marked', ...mark, seconds }] : [];
  return [
    ...(picture.error > UNLIKE_ERROR ? [{ kind: 'stretch', seconds } as const] : detail),
    ...marks,
    ...alongTheLength(comparison, picture),
    ...inTone(picture, isOneHdr),
    ...inMotion(picture),
    ...inFraming(picture, detail),
    ...inShape(picture.shape),
  ];
}
