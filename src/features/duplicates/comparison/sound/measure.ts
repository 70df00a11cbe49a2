// How two audio tracks differ.
import { sum } from '../../../../common/lists.js';
import { type Both, both, otherSide, SIDES, type Side, type SoundMeasures, type Span } from '../measurements.js';
import { correlation, lowest, mean, median, quantile, range } from '../statistics.js';
import { findGlitches } from './glitches.js';
import { BAND_EDGES, BANDS, decibels, HOP_SECONDS, powerOf, type Sound } from './listener.js';
import { peaksApart, tonesApart } from './timbre.js';

/** A cell is long enough that half a hop's shift does not change it. */
const CELL_HOPS = 8;
const CELL_SECONDS = CELL_HOPS * HOP_SECONDS;
const WINDOW_CELLS = 20;
/** The bands that every codec keeps, from 250 to 3,200 Hz. */
const CORE = { from: 1, to: 7 };
/** In dB of full scale. */
const INAUDIBLE = -65;
/** In dB below the track's own loud passages. */
const FAINT = 35;
const SILENCED = 25;
const MUFFLED = 8;
/** In dB below all that sounds at the same time. */
const MASKED = 27;
/** A band whose level varies by less, in dB, holds only hiss. */
const STEADY = 3;
/** The bands below this, which is 6,000 Hz, are compared. */
const KEPT_BANDS = 9;
const LEAST_SILENCE_SECONDS = 1.5;
const EXCERPT_HOPS = 1000;
const EXCERPTS = 5;
const MOST_KEPT = 8;
const MOST_GLITCHES = 40;

function corePower(sound: Sound, hop: number): number {
  let total = 0;
  for (let band = CORE.from; band < CORE.to; band++) total += sound.power(hop, band);
  return total;
}

/** Rises and falls of loudness, which are the same at any volume. */
function onsetsOf(sound: Sound): Float32Array {
  const powers = Float32Array.from({ length: sound.rows }, (_, hop) => corePower(sound, hop));
  const floor = mean(powers) / 1000;
  return powers.map((power, hop) => decibels(power + floor) - decibels((powers[Math.max(hop - 2, 0)] ?? 0) + floor));
}

/** How many seconds later the second track plays the same, within `reach` of `near`. Undefined if it does not. */
export function findLag(sounds: Both<Sound>, near: number, reach: number): number | undefined {
  const [a, b] = both((side) => onsetsOf(sounds[side]));
  const [centre, most] = [Math.round(near / HOP_SECONDS), Math.ceil(reach / HOP_SECONDS)];
  // From the middle outwards, so that the nearest wins a tie.
  const lags = range(2 * most + 1).map((at) => centre + (at % 2 ? (at + 1) / 2 : -at / 2));
  const length = Math.min(EXCERPT_HOPS, Math.floor(a.length / EXCERPTS));
  const starts = range(EXCERPTS).map((at) => Math.floor(((at + 0.5) * a.length) / EXCERPTS - length / 2));
  const agreement = (lag: number): number =>
    sum(
      starts.map((start) =>
        start + lag < 0 || start + lag + length > b.length
          ? 0
          : Math.max(
              correlation(a.subarray(start, start + length), b.subarray(start + lag, start + lag + length)),
              0,
            ) ** 2,
      ),
    );
  const best = lowest(lags, (lag) => Math.abs(lag - centre) / most / 20 - agreement(lag));
  if (best === undefined || agreement(best) <= 0.3) return undefined;
  const [before = 0, peak = 0, after = 0] = [best - 1, best, best + 1].map(agreement);
  // The top of a parabola through the three.
  const fraction = peak >= Math.max(before, after) ? (after - before) / (2 * (2 * peak - before - after) + 1e-9) : 0;
  return (best + fraction) * HOP_SECONDS;
}

/** The channels that carry sound of their own. */
export function liveChannels(sound: Sound): number {
  const powersIn = (column: number): Float32Array =>
    Float32Array.from({ length: sound.rows }, (_, hop) => sound.power(hop, BANDS + column));
  const levels = range(sound.channels).map((channel) => decibels(mean(powersIn(channel))));
  const loudest = Math.max(...levels);
  const live = levels.filter((level) => level > Math.max(INAUDIBLE - 15, loudest - 45)).length;
  // A burst of broken data does not make mono stereo.
  const [left = 0, difference = 0] = [0, sound.channels].map((column) => decibels(quantile(powersIn(column), 0.95)));
  return live === 2 && sound.channels === 2 && difference < left - FAINT ? 1 : live;
}

/** The same quarter of a second in both tracks: the mean power of each column. */
type Cell = { seconds: number; powers: Both<Float32Array>; core: Both };

function cellsOf(sounds: Both<Sound>, span: Span, toOther: (seconds: number) => number | undefined): Cell[] {
  return range(Math.max(Math.floor((span.to - span.from) / CELL_SECONDS), 0)).flatMap((at) => {
    const first = Math.ceil(span.from / HOP_SECONDS) + at * CELL_HOPS;
    const other = toOther(first * HOP_SECONDS);
    if (other === undefined) return [];
    const starts = [first, other / HOP_SECONDS];
    const powers = both((side) => sounds[side].around((starts[side] ?? 0) + CELL_HOPS / 2, CELL_HOPS));
    const core = both((side) => decibels(powers[side].subarray(0, BANDS).reduce((total, power) => total + power, 0)));
    return { seconds: first * HOP_SECONDS, powers, core };
  });
}

/** Stretches in which `lost` holds for long enough. A cell for which it is undefined neither counts nor ends one. */
function stretchesOf(cells: readonly Cell[], lost: (cell: Cell) => boolean | undefined): Span[] {
  const runs: (Span & { seconds: number })[] = [];
  let open: (typeof runs)[number] | undefined;
  for (const cell of cells) {
    const isLost = lost(cell);
    if (isLost === false) open = undefined;
    if (!isLost) continue;
    open ??= { from: cell.seconds, to: 0, seconds: 0 };
    if (open.seconds === 0) runs.push(open);
    open.to = cell.seconds + CELL_SECONDS;
    open.seconds += CELL_SECONDS;
  }
  return runs.filter(({ seconds }) => seconds >= LEAST_SILENCE_SECONDS).map(({ from, to }) => ({ from, to }));
}

/**
 * In dB: how far the two lie apart in their most unlike band, in the worst fifth of the cells. A codec keeps the power
 * of every band that can be heard, and a second voice does not. `gains` are the second's, for each band that counts.
 */
function distanceIn(cells: readonly Cell[], gains: readonly (number | undefined)[], faint: number): number {
  const gaps = cells.map(({ powers, core }) => {
    const floor = powerOf(Math.max(core[0] - MASKED, faint));
    return gains.flatMap((gain, band) =>
      gain === undefined
        ? []
        : decibels((powers[1][band] ?? 0) / powerOf(gain) + floor) - decibels((powers[0][band] ?? 0) + floor),
    );
  });
  // One track may have had its loudness evened out.
  const volume = Math.min(Math.max(median(gaps.flat()), -3), 3);
  return quantile(
    gaps.map((each) => Math.max(0, ...each.map((gap) => Math.abs(gap - volume)))),
    0.8,
  );
}

/** In dB: how far two channels lean opposite ways in the two tracks, as swapped ones do. A codec only evens them out. */
function crossingIn(cells: readonly Cell[], first: number, second: number): number {
  const gaps = cells.map(({ powers, core }) => {
    const [a, b] = both((side) => {
      const level = (channel: number): number =>
        Math.max(decibels(powers[side][BANDS + channel] ?? 0), core[side] - MASKED);
      return level(first) - level(second);
    });
    return Math.abs(a - b) - Math.abs(a + b);
  });
  return quantile(gaps, 0.9);
}

/** `span` is what both files cover, and `toOther` gives the time at which the second track plays the same. */
export function measureSound(
  sounds: Both<Sound>,
  span: Span,
  toOther: (seconds: number) => number | undefined,
): Omit<SoundMeasures, 'tracks' | 'lag'> {
  const cells = cellsOf(sounds, span, toOther);
  const level = ({ powers }: Cell, side: Side, column: number): number => decibels(powers[side][column] ?? 0);
  const loud = both((side) =>
    quantile(
      cells.map(({ core }) => core[side]),
      0.95,
    ),
  );
  const faint = both((side) => Math.max(loud[side] - FAINT, INAUDIBLE));
  const heard = cells.filter(({ core }) => core[0] > faint[0] && core[1] > faint[1]);
  /** Where the column is strongest, since a codec drops what is faint. */
  const gainOf = (column: number): number => {
    const strength = (cell: Cell): number => level(cell, 0, column) + level(cell, 1, column);
    const least = quantile(heard.map(strength), 0.7);
    return median(
      heard.filter((cell) => strength(cell) >= least).map((cell) => level(cell, 1, column) - level(cell, 0, column)),
    );
  };
  const bandGains = range(BANDS).map(gainOf);
  const gain = median(heard.map(({ core }) => core[1] - core[0]));
  const middle = median(bandGains.slice(CORE.from, CORE.to - 2));
  const advantage = (side: Side, of: number): number => (side === 1 ? of : -of);
  const lacks = (side: Side, band: number): boolean => {
    const other = otherSide(side);
    const peak = quantile(
      heard.map((cell) => level(cell, other, band)),
      0.95,
    );
    return (
      advantage(other, (bandGains[band] ?? 0) - middle) > MUFFLED && peak > Math.max(loud[other] - 50, INAUDIBLE - 15)
    );
  };
  const silences = (side: Side, levelIn: (cell: Cell, side: Side) => number): Span[] =>
    stretchesOf(cells, (cell) => {
      const [own, other] = [levelIn(cell, side) - advantage(side, gain), levelIn(cell, otherSide(side))];
      return other > faint[otherSide(side)] ? own < other - SILENCED : undefined;
    });
  const channels = sounds[0].channels === sounds[1].channels && sounds[0].channels > 1 ? range(sounds[0].channels) : [];
  const silent = both((side) => [
    ...silences(side, ({ core }, each) => core[each]),
    ...channels.flatMap((channel) =>
      silences(side, (cell, each) => level(cell, each, BANDS + channel)).map((span) => ({ ...span, channel })),
    ),
  ]);
  const isSilenced = ({ seconds }: Cell): boolean =>
    silent.some((spans) =>
      spans.some(({ from, to }) => seconds > from - 3 * CELL_SECONDS && seconds < to + 2 * CELL_SECONDS),
    );
  const gains = bandGains.map((each, band) =>
    band >= KEPT_BANDS || lacks(0, band) || lacks(1, band) ? undefined : each,
  );
  const windows = range(Math.ceil(cells.length / WINDOW_CELLS)).flatMap((at) => {
    const start = Math.max(Math.min(at * WINDOW_CELLS, cells.length - WINDOW_CELLS), 0);
    const part = cells.slice(start, start + WINDOW_CELLS).filter((cell) => !isSilenced(cell));
    return part[0] ? { seconds: part[0].seconds, distance: distanceIn(part, gains, faint[0] - 5) } : [];
  });
  const times = cells
    .filter((cell) => !isSilenced(cell))
    .flatMap(({ seconds }) => range(CELL_HOPS).map((hop) => seconds + hop * HOP_SECONDS))
    .flatMap((seconds): Both[] => {
      const other = toOther(seconds);
      return other === undefined ? [] : [[seconds, other]];
    });
  const glitches = findGlitches(sounds, times, {
    gain: powerOf(gain),
    bandGains: gains.map((each) => (each === undefined ? each : powerOf(each))),
    faint: both((side) => powerOf(faint[side])),
  });
  const trebleBands = range(BANDS).slice(CORE.to - 2);
  const isSteady = (side: Side, band: number): boolean => {
    const levels = heard.map((cell) => level(cell, side, band));
    return quantile(levels, 0.9) - quantile(levels, 0.1) < STEADY;
  };
  /** What never falls quiet in one track, though it does in the other. */
  const drones = (side: Side, band: number): boolean => {
    const quietest = (each: Side, share: number): number =>
      quantile(
        heard.map((cell) => level(cell, each, band)),
        share,
      );
    const floor = quietest(side, 0.1);
    const isAdded = floor - advantage(side, gain) > quietest(otherSide(side), 0.1) + MUFFLED;
    return floor > faint[side] && isAdded && quietest(side, 0.4) - floor < STEADY / 2;
  };
  // The gains would hide a sound that lies at another pitch throughout.
  const tilts = range(CORE.to - 2)
    .slice(CORE.from)
    .filter((band) =>
      SIDES.some((side) => median(heard.map((cell) => level(cell, side, band) - cell.core[side])) > -MASKED / 2),
    )
    .map((band) => Math.abs((bandGains[band] ?? 0) - gain) - MUFFLED);
  const channelGains = channels
    .filter((channel) => !silent.flat().some((span) => 'channel' in span && span.channel === channel))
    .filter((channel) => heard.some((cell) => level(cell, 0, BANDS + channel) > loud[0] - 15))
    .map((channel) => gainOf(BANDS + channel));
  return {
    gain,
    distance: Math.max(
      quantile(
        windows.map(({ distance }) => distance),
        0.75,
      ),
      ...tilts,
    ),
    worst: windows.sort((x, y) => y.distance - x.distance).slice(0, MOST_KEPT),
    silences: both((side) => silent[side].slice(0, MOST_KEPT)),
    // One for each window, so that a fault beside broken data does not hide the rest.
    glitches: [
      ...new Map(glitches.toReversed().map((at) => [Math.floor(at / CELL_SECONDS / WINDOW_CELLS), at])).values(),
    ]
      .reverse()
      .slice(0, MOST_GLITCHES),
    tones: tonesApart(sounds, times, faint[0]),
    peaks: peaksApart(sounds, times),
    treble: both(
      (side) =>
        BAND_EDGES[trebleBands.find((band) => lacks(side, band) && !isSteady(otherSide(side), band)) ?? -1] ?? null,
    ),
    hisses: both((side) =>
      trebleBands.some(
        (band) => drones(side, band) || (band < KEPT_BANDS && lacks(otherSide(side), band) && isSteady(side, band)),
      ),
    ),
    lacksBass: both((side) => lacks(side, 0)),
    balance: Math.max(
      channelGains.length > 1 ? Math.max(...channelGains) - Math.min(...channelGains) : 0,
      ...channels.flatMap((first) => range(first).map((second) => crossingIn(heard, first, second))),
    ),
  };
}
