import { CELLS, type Thumbnail } from './thumbnails.js';

/** A thumbnail less its mean brightness. `contrast` is the root mean square of what is left. */
export interface Frame {
  cells: Float32Array;
  contrast: number;
}

/** What two videos show at what is taken to be one moment. */
export interface Moment {
  seconds: number;
  a: Frame;
  b: Frame;
}

/** `still`: the pictures are alike, but nothing moves, so that another film could show the same. */
type Agreement = 'agrees' | 'differs' | 'still' | 'blank';

// In steps of brightness, of 255.
const BLANK = 3;
const NOISE = 2;

/** Of the moments compared, this share must agree, and they must show this many different pictures. */
export const LEAST_AGREEING = 0.7;
const LEAST_PICTURES = 4;

const NEIGHBOURS = 3;
const SAME_CHANGE = 0.65;
/** Pictures that correlate by less than this have nothing in common. */
export const UNLIKE = 0.5;

function meanProduct(a: Float32Array, b: Float32Array): number {
  // Two sums, which a processor works on side by side.
  let even = 0;
  let odd = 0;
  for (let cell = 0; cell < CELLS; cell += 4) {
    even += (a[cell] ?? 0) * (b[cell] ?? 0) + (a[cell + 2] ?? 0) * (b[cell + 2] ?? 0);
    odd += (a[cell + 1] ?? 0) * (b[cell + 1] ?? 0) + (a[cell + 3] ?? 0) * (b[cell + 3] ?? 0);
  }
  return (even + odd) / CELLS;
}

export function frameOf(thumbnail: Thumbnail): Frame {
  const cells = new Float32Array(thumbnail);
  let total = 0;
  for (let cell = 0; cell < CELLS; cell++) total += cells[cell] ?? 0;
  for (let cell = 0; cell < CELLS; cell++) cells[cell] = (cells[cell] ?? 0) - total / CELLS;
  return { cells, contrast: Math.sqrt(meanProduct(cells, cells)) };
}

export function isBlank({ contrast }: Frame): boolean {
  return contrast < BLANK;
}

/** Of two frames of which one is blank: whether the other clearly is not. */
export function differByBlank(a: Frame, b: Frame): boolean {
  return Math.max(a.contrast, b.contrast) > 4 * BLANK;
}

/** From -1 to 1, whatever the brightness and contrast of each. */
export function correlation(a: Frame, b: Frame): number {
  return meanProduct(a.cells, b.cells) / (Math.max(a.contrast, 1) * Math.max(b.contrast, 1));
}

/** 0 for equal pictures, and about 1.4 for unrelated ones. */
export function distance(a: Frame, b: Frame): number {
  return Math.sqrt(2 * Math.max(1 - correlation(a, b), 0));
}

/** How much a video changes from one frame to another, in steps of brightness. */
export function changeBetween(a: Frame, b: Frame): number {
  return Math.sqrt(Math.max(a.contrast ** 2 + b.contrast ** 2 - 2 * meanProduct(a.cells, b.cells), 0));
}

/** The correlation of the two videos' changes between two moments. */
function sameChange(from: Moment, to: Moment): number {
  const across = (x: Moment, y: Moment): number => meanProduct(x.a.cells, y.b.cells);
  const shared = across(from, from) + across(to, to) - across(from, to) - across(to, from);
  return shared / (changeBetween(from.a, to.a) * changeBetween(from.b, to.b) || 1);
}

type Neighbour = { other: Moment; change: number };

/** The change below which a further neighbour is wanted. */
const limitOf = (neighbours: readonly Neighbour[]): number => neighbours[NEIGHBOURS - 1]?.change ?? Infinity;

function keepIfNearer(neighbours: Neighbour[], other: Moment, change: number): void {
  if (change >= limitOf(neighbours)) return;
  neighbours.splice(neighbours.findLastIndex((each) => each.change <= change) + 1, 0, { other, change });
  neighbours.length = Math.min(neighbours.length, NEIGHBOURS);
}

/** For each moment, the few at other times that look most like it without being the same. */
function neighboursOf(moments: readonly Moment[]): Neighbour[][] {
  const times = moments.map(({ seconds }) => seconds);
  const apart = (Math.max(...times) - Math.min(...times)) / 30;
  const all = moments.map((moment): { moment: Moment; neighbours: Neighbour[] } => ({ moment, neighbours: [] }));
  for (const [at, { moment, neighbours }] of all.entries()) {
    for (const { moment: other, neighbours: others } of all.slice(0, at)) {
      if (Math.abs(other.seconds - moment.seconds) <= apart) continue;
      const inFirst = changeBetween(moment.a, other.a);
      if (inFirst >= Math.max(limitOf(neighbours), limitOf(others))) continue;
      const change = Math.max(inFirst, changeBetween(moment.b, other.b));
      if (change < NOISE) continue;
      keepIfNearer(neighbours, other, change);
      keepIfNearer(others, moment, change);
    }
  }
  return all.map(({ neighbours }) => neighbours);
}

/**
 * Whether the videos show the same at each moment. Like pictures prove nothing, since all films from one fixed camera
 * have them. So each moment is set against the others that look most like it, and both videos must have changed in
 * the same way since. That takes out the background, and a logo with it.
 */
export function agreements(moments: readonly Moment[]): Agreement[] {
  const neighbours = neighboursOf(moments);
  return moments.map((moment, at) => {
    const { a, b } = moment;
    if (isBlank(a) || isBlank(b)) return differByBlank(a, b) ? 'differs' : 'blank';
    const changes = (neighbours[at] ?? []).map(({ other }) => sameChange(moment, other)).sort((x, y) => x - y);
    const middle = changes[changes.length >> 1];
    if (middle === undefined) return correlation(a, b) < UNLIKE ? 'differs' : 'still';
    return middle >= SAME_CHANGE ? 'agrees' : 'differs';
  });
}

/** Of the moments that tell something; NaN if none does. */
export function shareAgreeing(all: readonly Agreement[]): number {
  const count = (wanted: Agreement): number => all.filter((each) => each === wanted).length;
  return count('agrees') / (count('agrees') + count('differs'));
}

/** Pictures that differ by no more than noise count once. */
function hasEnoughPictures(frames: readonly Frame[]): boolean {
  const pictures: Frame[] = [];
  const isNew = (frame: Frame): boolean => pictures.every((each) => changeBetween(each, frame) >= NOISE);
  for (const frame of frames) if (isNew(frame) && pictures.push(frame) >= LEAST_PICTURES) return true;
  return false;
}

/** Whether enough of the moments agree, and on more than a still picture or two. */
export function showOneFilm(moments: readonly Moment[], found: readonly Agreement[], share = LEAST_AGREEING): boolean {
  const agreeing = moments.filter((_, at) => found[at] === 'agrees').map(({ a }) => a);
  return shareAgreeing(found) >= share && hasEnoughPictures(agreeing);
}
