import { nextTurn } from '../../../../common/turns.js';
import { measureDetail, type View } from '../../comparison/picture/detail.js';
import { measurePictures } from '../../comparison/picture/measure.js';
import { type Block, blocksOf } from '../../comparison/picture/patches.js';
import { type Picture, type Plane, resample, type Size, WHOLE, within } from '../../comparison/picture/plane.js';
import { quantile } from '../../comparison/statistics.js';
import { type StillComparison, type StillFacts, swapped, type Turn } from '../../copies/stills.js';
import type { Still } from '../decoding/decoder.js';
import { turnPlane } from '../decoding/turns.js';
import { bestTurn, type Signature, signatureOf } from '../matching/signature.js';
import { measureLineage } from './lineage.js';
import { outcomeOf, type Spot, type StillMeasures } from './outcome.js';

const BLOCK_SIDE = 16;
/** Files of two sizes are searched for small marks at no more than this many pixels across. */
const FINEST_SIDE = 2048;

const factsOf = ({ luma: { width, height }, format, extras, pieces, taken }: Still): StillFacts => ({
  width,
  height,
  format,
  extras,
  pieces,
  taken,
});
const areaOf = ({ luma }: Still): number => luma.width * luma.height;
const signatureFor = ({ luma }: Still): Signature => signatureOf({ luma, extent: luma });

function turned({ luma, cb, cr }: Picture, turn: Turn): Picture {
  return { luma: turnPlane(luma, turn), cb: turnPlane(cb, turn), cr: turnPlane(cr, turn) };
}

/** The worst block, against the error that `share` of the blocks stay below. */
function worstOf(blocks: readonly Block[], share: number): Spot {
  const worst = blocks.reduce((a, b) => (b.error > a.error ? b : a));
  const usual = quantile(Float64Array.from(blocks, ({ error }) => error).sort(), share);
  return { place: worst.box, error: worst.error, usual, standing: worst.error / (usual + 1) };
}

function blocksAt(size: Size, a: Plane, b: Plane): Block[] {
  const fitted = (plane: Plane): Plane =>
    plane.width === size.width && plane.height === size.height ? plane : resample(plane, size);
  return blocksOf(fitted(a), fitted(b), BLOCK_SIDE);
}

/** Each is measured against the other's own blocks, so each is turned to the other in turn. */
async function measure(larger: Still, smaller: Still): Promise<Omit<StillMeasures, 'facts' | 'bytes'> | undefined> {
  const [large, small] = [signatureFor(larger), signatureFor(smaller)];
  const [turn, turnBack] = [bestTurn(large, small)?.turn, bestTurn(small, large)?.turn];
  if (!turn || !turnBack) return undefined;
  const upright = turned(smaller, turn);
  const isSameSize = areaOf(larger) === areaOf(smaller);
  await nextTurn();
  // A copy shows the whole picture, so a shift or a crop is a difference, and is not fitted.
  const { measures, overlay } = measurePictures(larger, upright, WHOLE);
  await nextTurn();
  const fine = blocksAt(isSameSize ? larger.luma : within(upright.luma, FINEST_SIDE), larger.luma, upright.luma);
  const colourSize = within(upright.cb, Math.max(upright.cb.width, upright.cb.height) / 2);
  const colours = (['cb', 'cr'] as const).flatMap((name) => blocksAt(colourSize, larger[name], upright[name]));
  const alphas =
    larger.alpha && smaller.alpha ? blocksAt(colourSize, larger.alpha, turnPlane(smaller.alpha, turn)) : [];
  await nextTurn();
  const viewOf = ({ luma: plane }: Picture): View => ({ plane, box: WHOLE });
  return {
    ...measures,
    turn,
    spots: {
      broad: worstOf(overlay.blocks, 0.5),
      fine: worstOf(fine, 0.9),
      colour: worstOf([...colours, ...alphas], 0.5),
    },
    bySmaller: measureLineage(smaller, turnPlane(larger.luma, turnBack)),
    ...(isSameSize
      ? { byLarger: measureLineage(larger, upright.luma) }
      : { finestOfLarger: measureDetail(viewOf(larger), viewOf(upright), larger.luma, []).finest }),
  };
}

/** `bytes` are the sizes of the two files. */
export async function compareStills(stills: [Still, Still], bytes: [number, number]): Promise<StillComparison> {
  const [first, second] = stills;
  if (areaOf(first) < areaOf(second)) return swapped(await compareStills([second, first], [bytes[1], bytes[0]]));
  const facts: StillComparison['facts'] = [factsOf(first), factsOf(second)];
  const measures = await measure(first, second);
  return { facts, outcome: measures ? outcomeOf({ ...measures, facts, bytes }) : { is: 'different', why: 'shape' } };
}
