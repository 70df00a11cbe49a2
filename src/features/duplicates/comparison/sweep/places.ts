// Chooses where to decode both files: a dozen moments for the picture's quality, and the places that may differ.
import { sum } from '../../../../common/lists.js';
import { type Both, both, otherSide, SIDES, type Side, type Span } from '../measurements.js';
import { distance } from '../picture/levels.js';
import { correlation, lowest, mean, median, quantile, range } from '../statistics.js';
import { RIM_FRAMES } from './looks.js';
import { during, type Timeline } from './timeline.js';

const MOMENTS = 12;
const CELL_SECONDS = 4;
const LOOK_SECONDS = { small: 1, large: 0.55 };
const LEAST_LOOK_FRAMES = 6;
/** Two files with no more pixels than this between them are compared frame by frame. A tiny frame costs as much as `least`. */
const SMALL_PIXELS = { both: 8e9, least: 150_000 };
const MOST_CELLS = 240;
/** Larger ones get this share of a whole decode, for the most suspicious cells. */
const SHARE_OF_DECODE = 0.012;
const LEAST_SUSPECTS = 3;
/** So many cells are looked at whatever it costs, if they are as suspicious as this. */
const SURE = { suspicion: 8, most: 8 };
/** `around` is the number of places on each side that a place is set against. */
const JOLT = { suspicion: 6, most: 12, around: 8, leastSpread: 0.08 };

/** Two files, and the time at which the second shows what the first shows. */
export type Pairing = { files: Both<Timeline>; toOther(seconds: number): number | undefined };

/** The same stretch in both files. At a moment, a frame is compared at full size too. */
export type Place = { spans: Both<Span>; isMoment: boolean };

type Cell = { place: Place; cost: number; spans: Both<Span> };

const pixelsOf = ({ files }: Pairing): number =>
  sum(files.map(({ packets, pixels }) => packets.length * Math.max(pixels, SMALL_PIXELS.least)));

/** Decoding all of both would take too long. */
export const isLarge = (pairing: Pairing): boolean => pixelsOf(pairing) > SMALL_PIXELS.both;

function spansAt({ toOther }: Pairing, from: number, seconds: number): Both<Span> | undefined {
  const [start, end] = [toOther(from), toOther(from + seconds)];
  if (start === undefined || end === undefined || end <= start || end - start > 2 * seconds) return undefined;
  return [
    { from, to: from + seconds },
    { from: start, to: end },
  ];
}

const lookSecondsOf = (pairing: Pairing): number =>
  Math.max(
    LOOK_SECONDS[isLarge(pairing) ? 'large' : 'small'],
    Math.min(LEAST_LOOK_FRAMES * pairing.files[0].frameSeconds, CELL_SECONDS),
  );

const fitsIn = ({ files }: Pairing, spans: Both<Span>): boolean =>
  SIDES.every((side) => spans[side].from >= files[side].span.from && spans[side].to <= files[side].span.to + 0.01);

/** Places that overlap, so that every frame lies well inside one. */
function throughout(pairing: Pairing): Place[] {
  const { span, frameSeconds } = pairing.files[0];
  const step = lookSecondsOf(pairing);
  const length = step + Math.min(2 * RIM_FRAMES * frameSeconds, CELL_SECONDS);
  return range(Math.ceil((span.to - span.from) / step)).flatMap((at) => {
    // Between two frames, so that rounding puts none on either side.
    const spans = spansAt(pairing, Math.min(span.from + at * step + frameSeconds / 2, span.to - length), length);
    return spans && fitsIn(pairing, spans) ? { spans, isMoment: false } : [];
  });
}

/** Each with the place in it that is cheapest to decode, which lies just after a key frame. */
function cellsOf(pairing: Pairing): Cell[] {
  const { files } = pairing;
  const lookSeconds = lookSecondsOf(pairing);
  const { from: first, to: last } = files[0].span;
  const cellSeconds = Math.min(CELL_SECONDS, Math.max((last - first) / MOMENTS, lookSeconds));
  return range(Math.ceil((last - first) / cellSeconds)).flatMap((at) => {
    const from = Math.max(Math.min(first + at * cellSeconds, last - lookSeconds), first);
    const length = Math.min(lookSeconds, last - from);
    const spans = spansAt(pairing, from, Math.min(cellSeconds, last - from)) ?? spansAt(pairing, from, length);
    if (!spans) return [];
    const keys = SIDES.flatMap((side) =>
      during(files[side].keys, spans[side])
        .slice(0, 4)
        .map(({ seconds }) => from + seconds - spans[side].from + 0.002),
    );
    const costOf = (each: Both<Span>): number => files[0].costOf(each[0]) + files[1].costOf(each[1]);
    const candidates = [from, ...keys]
      .map((start) => spansAt(pairing, start, length))
      .filter((each) => each !== undefined);
    const cheapest = lowest(
      candidates.filter((each) => fitsIn(pairing, each)),
      costOf,
    );
    return cheapest ? { place: { spans: cheapest, isMoment: false }, cost: costOf(cheapest), spans } : [];
  });
}

/** How far each value lies above the usual, in units of the usual spread. */
function standing(values: readonly number[], leastSpread: number): number[] {
  const usual = median(values);
  const spread =
    quantile(
      values.map((value) => Math.abs(value - usual)),
      0.75,
    ) + leastSpread;
  return values.map((value) => (value - usual) / spread);
}

/** Two encodes of one film spend their bytes at the same times. */
function byBytes({ files }: Pairing, cells: readonly Cell[]): number[] {
  const profiles = cells.map(({ spans }) =>
    both((side) => {
      const { from, to } = spans[side];
      return range(8).map((at) => {
        const packets = during(files[side].packets, {
          from: from + (at * (to - from)) / 8,
          to: from + ((at + 1) * (to - from)) / 8,
        });
        return mean(
          packets
            .filter(({ isKey }) => !isKey || files[side].keys.length === files[side].packets.length)
            .map(({ bytes }) => bytes),
        );
      });
    }),
  );
  const floors = both((side) => 0.02 * median(profiles.map((profile) => sum(profile[side]))) + 1);
  const ratios = profiles.map(([a, b]) => Math.log((sum(b) + floors[1]) / (sum(a) + floors[0])));
  const unlike = profiles.map((_, at) => {
    const [a, b] = both((side) =>
      profiles
        .slice(Math.max(at - 1, 0), at + 2)
        .flatMap((profile) => profile[side].map((bytes) => Math.log(bytes + floors[side]))),
    );
    return -correlation(a, b);
  });
  const shapes = standing(unlike, 0.15);
  return standing(ratios, 0.05).map((ratio, at) => Math.abs(ratio) + Math.max(shapes[at] ?? 0, 0));
}

/** A key frame should look like one of the other file's, the more so the nearer they lie. */
function byKeyFrames({ files }: Pairing, cells: readonly Cell[]): number[] {
  const unlike = (side: Side, { spans }: Cell): number[] =>
    during(files[side].survey.keyFrames, spans[side]).map(({ seconds, picture }) => {
      const there = seconds - spans[side].from + spans[otherSide(side)].from;
      const near = during(files[otherSide(side)].survey.keyFrames, { from: there - 12, to: there + 12 });
      if (near.length === 0) return 0;
      const apart = Math.min(...near.map((other) => distance(picture.luma.pixels, other.picture.luma.pixels)));
      return apart / (1 + Math.min(...near.map((other) => Math.abs(other.seconds - there))));
    });
  const found = cells.map((cell) => SIDES.flatMap((side) => unlike(side, cell)));
  const known = found.filter(({ length }) => length > 0).map((each) => Math.max(...each));
  const scores = standing(known, 0.5);
  let next = 0;
  return found.map(({ length }) => (length > 0 ? Math.max(scores[next++] ?? 0, 0) : 0));
}

/** Where most packets are the very same, those that are not have been tampered with. So has a stretch without any. */
function byPackets({ files }: Pairing, cells: readonly Cell[]): number[] {
  const shares = cells.map(({ spans }) => {
    const [a, b] = both((side) => during(files[side].packets, spans[side]));
    const known = new Set(b.map(({ checksum }) => checksum));
    return {
      same: mean(a.map(({ checksum }) => Number(known.has(checksum)))),
      isLopsided: a.length * b.length === 0 && a.length + b.length > 0,
    };
  });
  const isRemux = median(shares.map(({ same }) => same)) > 0.9;
  return shares.map(({ same, isLopsided }) => (isLopsided || (isRemux && same < 0.9) ? SURE.suspicion : 0));
}

/**
 * Where one file alone suddenly spends far more bytes, or far fewer: something has come into its picture, or it has
 * stopped. Such a place is looked at however far it lies from a key frame.
 */
function jolts(pairing: Pairing): Place[] {
  const frames = both((side) => pairing.files[side].changes());
  const places = throughout(pairing);
  const sizes = places.map(({ spans }) => both((side) => during(frames[side], spans[side]).map(({ bytes }) => bytes)));
  const standingBy = (figure: (bytes: number[]) => number, reach: number): number[] => {
    const figures = both((side) => sizes.map((each) => figure(each[side])));
    const [a, b] = figures.map((all) => {
      const floor = 0.1 * median(all) + 1;
      return all.map((each) => Math.log(each + floor));
    });
    const near = (all: readonly number[] = [], at: number, reach: number): number[] =>
      all.slice(Math.max(at - reach, 0), at + reach + 1);
    const ratios = places.map((_, at) => (b?.[at] ?? 0) - (a?.[at] ?? 0));
    // Two encoders share their bytes out among the shots in their own ways.
    const usual = ratios.map((_, at) => median(near(ratios, at, JOLT.around)));
    const spread =
      quantile(
        ratios.map((ratio, at) => Math.abs(ratio - (usual[at] ?? 0))),
        0.75,
      ) + JOLT.leastSpread;
    // They may also pay for a cut a few frames apart, so a place must outdo the other file's neighbours too.
    return usual.map(
      (ratio, at) =>
        Math.max(
          (b?.[at] ?? 0) - ratio - Math.max(...near(a, at, reach)),
          (a?.[at] ?? 0) + ratio - Math.max(...near(b, at, reach)),
        ) / spread,
    );
  };
  const [largest, usual] = [standingBy((bytes) => Math.max(0, ...bytes), 1), standingBy(median, 0)];
  const ranked = places
    .map((place, at) => ({ place, at, suspicion: Math.max(largest[at] ?? 0, usual[at] ?? 0) }))
    .sort((x, y) => y.suspicion - x.suspicion);
  const chosen = ranked.filter(({ suspicion }) => suspicion >= JOLT.suspicion).slice(0, JOLT.most);
  return chosen.map(({ place }) => place);
}

function suspects(pairing: Pairing, cells: readonly Cell[]): Cell[] {
  const { files } = pairing;
  const isThorough = files.some(({ survey }) => survey.hasErrors);
  if (isThorough && cells.length <= MOST_CELLS) return [...cells];
  const scores = [byBytes, byKeyFrames, byPackets].map((score) => score(pairing, cells));
  const ranked = cells
    .map((cell, at) => ({ cell, at, suspicion: sum(scores.map((each) => each[at] ?? 0)) }))
    .sort((x, y) => y.suspicion - x.suspicion);
  const chosen = new Set<number>();
  let budget = isThorough ? Infinity : SHARE_OF_DECODE * pixelsOf(pairing);
  for (const { cell, at, suspicion } of ranked) {
    const most = suspicion >= SURE.suspicion ? SURE.most : LEAST_SUSPECTS;
    if (chosen.size >= MOST_CELLS || (chosen.size >= most && cell.cost > budget)) break;
    if (chosen.has(at - 1) || chosen.has(at + 1)) continue;
    chosen.add(at);
    budget -= cell.cost;
  }
  return cells.filter((_, at) => chosen.has(at));
}

/** The moments come first, and any few in a row are spread over the film. */
export function choosePlaces(pairing: Pairing): Place[] {
  const { files } = pairing;
  const cells = cellsOf(pairing);
  const damage = both((side) => files[side].damage());
  const isShown = ({ place: { spans } }: Cell): boolean =>
    SIDES.every(
      (side) =>
        during(files[side].packets, spans[side]).length > 0 &&
        !damage[side].some(({ from, to }) => from < spans[side].to && spans[side].from < to),
    );
  const shown = cells.filter(isShown);
  const count = Math.min(MOMENTS, shown.length);
  const bytesOf = ({ place }: Cell): number => sum(during(files[0].packets, place.spans[0]).map(({ bytes }) => bytes));
  const plain = 0.1 * median(shown.map(bytesOf));
  const moments = range(count)
    .toSorted((x, y) => (((x + 1) * 0.618) % 1) - (((y + 1) * 0.618) % 1))
    .flatMap((part) => {
      const among = shown.slice(
        Math.floor((part * shown.length) / count),
        Math.floor(((part + 1) * shown.length) / count),
      );
      // A black picture has nothing to measure.
      return lowest(among, (cell) => cell.cost * (bytesOf(cell) < plain ? 10 : 1)) ?? [];
    });
  const others = isLarge(pairing)
    ? [...suspects(pairing, cells).flatMap((cell) => (moments.includes(cell) ? [] : cell.place)), ...jolts(pairing)]
    : throughout(pairing);
  return [...moments.map(({ place }) => ({ ...place, isMoment: true })), ...others];
}
