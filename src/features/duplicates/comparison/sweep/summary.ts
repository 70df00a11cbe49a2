// Sums up the moments and the looks in a few figures, which are what is stored.
import { sum } from '../../../../common/lists.js';
import { type Both, both, type Look, type PictureSummary, type VideoTrack } from '../measurements.js';
import { type Framing, sharedBoxes } from '../picture/framing.js';
import type { Overlay, PictureMeasures } from '../picture/measure.js';
import { type Block, type Patches, patchesIn } from '../picture/patches.js';
import { inside, overlaps } from '../picture/plane.js';
import { mean, median } from '../statistics.js';
import { LOOK_BOXES, type RawLook } from './looks.js';
import { findMark } from './mark.js';

const MOST_PATCHES = 4;
/** No look that is less odd gives a finding. */
const ODD_LOOKS = { least: 2, most: 60 };
/** With less travel than this, a look tells nothing about motion. */
const LEAST_TRAVEL = 3;

export type Moment = { seconds: number; measures: PictureMeasures; overlay: Overlay };
export type Sightings = { framing: Framing; moments: Moment[]; looks: RawLook[] };

type Figure = {
  [Name in keyof PictureMeasures]: PictureMeasures[Name] extends number ? Name : never;
}[keyof PictureMeasures];

export function summarise({ framing, moments, looks: raw }: Sightings, tracks: Both<VideoTrack>): PictureSummary {
  const boxes = sharedBoxes(framing);
  const measures = moments.map((moment) => moment.measures);
  const middle = (name: Figure): number => median(measures.map((each) => each[name]));
  /** The geometric mean, without the highest and the lowest. */
  const ratio = (name: Figure): number => {
    const logs = measures.map((each) => Math.log(each[name])).sort((x, y) => x - y);
    return Math.exp(mean(logs.length > 4 ? logs.slice(1, -1) : logs));
  };
  const middles = (name: 'saturation' | 'grid' | 'outside'): Both =>
    both((side) => median(measures.map((each) => each[name][side])));
  const mark = findMark(both((side) => moments.map(({ overlay }) => overlay.planes[side])));
  const unmarked = (blocks: readonly Block[]): Patches => {
    const rest = blocks.filter(({ box }) => !mark?.boxes.some((marked) => overlaps(box, marked)));
    const patches = patchesIn(rest);
    return { ...patches, place: rest.length > 0 ? inside(boxes[0], patches.place) : boxes[0] };
  };
  const looks = raw.map(
    ({ errors, moves: _, ...look }): Look => ({
      ...look,
      ...unmarked(LOOK_BOXES.slice(0, errors.length).map((box, at) => ({ box, error: errors[at] ?? 0 }))),
    }),
  );
  const usual = (name: 'error' | 'levels' | 'colour'): number => median(looks.map((look) => look[name]));
  const usualLook = { error: usual('error'), levels: usual('levels'), colour: usual('colour') };
  const oddity = ({ frames, patch, error, levels, colour }: Look): number =>
    Math.max(
      frames.includes(0) ? 100 : 0,
      patch,
      error / (usualLook.error + 0.5),
      (levels - usualLook.levels) / 2,
      colour - usualLook.colour,
    );
  const moving = raw.filter(({ travel }) => Math.min(...travel) > LEAST_TRAVEL);
  const [shapeA, shapeB] = both(
    (side) =>
      (tracks[side].width * tracks[side].pixelShape * boxes[side].width) / (tracks[side].height * boxes[side].height),
  );
  return {
    seconds: median(moments.map(({ seconds }) => seconds)),

    detail: ratio('detail'),
    finest: ratio('finest'),
    grain: ratio('grain'),
    outlines: ratio('outlines'),
    fuller: mean(measures.map(({ detail }) => (Math.sign(Math.round(500 * Math.log(detail))) + 1) / 2)),
    error: middle('error'),

    levels: middle('levels'),
    colour: middle('colour'),
    resolution: middle('resolution'),
    saturation: middles('saturation'),
    grid: middles('grid'),
    beyond: middle('beyond'),
    outside: middles('outside'),
    shape: shapeB / shapeA,
    shared: both((side) => boxes[side].width * boxes[side].height),
    moves: both((side) => sum(raw.map(({ moves }) => moves[side]))),
    travel:
      moving.length > 0
        ? median(
            moving.map(({ travel, contrast }) => (travel[1] * (contrast[0] + 1)) / (travel[0] * (contrast[1] + 1))),
          )
        : 1,
    ...(mark && { mark: { place: inside(boxes[0], mark.place), side: mark.side } }),
    patches: moments
      .map(({ seconds, overlay }) => ({ seconds, ...unmarked(overlay.blocks) }))
      .sort((x, y) => y.patch - x.patch)
      .slice(0, MOST_PATCHES),
    usualLook,
    looks: looks
      .filter((look) => look.frames[0] + look.frames[1] > 0 && oddity(look) > ODD_LOOKS.least)
      .sort((x, y) => oddity(y) - oddity(x))
      .slice(0, ODD_LOOKS.most)
      .sort((x, y) => x.seconds - y.seconds),
  };
}
