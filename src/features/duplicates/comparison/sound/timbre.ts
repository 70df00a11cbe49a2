// What a codec leaves as it was, and an effect or a fault does not: the strength of each tone, and the height of the peaks.
import { type Apart, type Both, both } from '../measurements.js';
import { mean, median, quantile, range } from '../statistics.js';
import { decibels, HOP_SECONDS, powerOf, ROW_SECONDS, type Sound, TONES } from './listener.js';

/** Of a window of about ten seconds, on each side of its middle. */
const REACH_ROWS = 5;
const REACH_HOPS = Math.round((REACH_ROWS * ROW_SECONDS) / HOP_SECONDS);
/** From 40 Hz, below which some codecs filter. */
const ALL_TONES = range(TONES).slice(40);
/** A codec's noise fills what lies so many dB below the strongest tone nearby, or of all. */
const MASKED = { near: 12, nearTones: 64, all: 35 };
/** So many hops of a window are its peaks, and each is sought so far around, as a track may be a little off. */
const PEAKS = { count: 16, reach: 2 };
const MOST_KEPT = 8;

/** `times` are the hops at which both tracks play the same. A window has no gap or jump in either. */
function inWindows(times: readonly Both[], measure: (window: readonly Both[]) => number): Apart {
  const length = 2 * REACH_HOPS;
  const isEven = (window: readonly Both[]): boolean =>
    both((side) => (window[length - 1]?.[side] ?? 0) - (window[0]?.[side] ?? 0)).every(
      (seconds) => Math.abs(seconds - length * HOP_SECONDS) < 0.1,
    );
  const windows = range(Math.floor(times.length / REACH_HOPS))
    .map((at) => Math.max(Math.min(at * REACH_HOPS, times.length - length), 0))
    .map((start) => times.slice(start, start + length))
    .filter(isEven)
    .map((window) => ({ seconds: window[REACH_HOPS / 2]?.[0] ?? 0, distance: measure(window) }))
    .sort((x, y) => y.distance - x.distance);
  return { usual: median(windows.map(({ distance }) => distance)), worst: windows.slice(0, MOST_KEPT) };
}

/** In dB: how far the most unlike tone lies from the others. A hum adds a tone, and an echo or a filter tilts them. */
export function tonesApart(sounds: Both<Sound>, times: readonly Both[], faint: number): Apart {
  return inWindows(times, (window) => {
    // A row's middle lies a quarter into it, as its first window reaches back.
    const [a, b] = both((side) =>
      sounds[side].tones.around((window[REACH_HOPS]?.[side] ?? 0) / ROW_SECONDS - 0.25, REACH_ROWS - 0.5),
    );
    const products = a.map((power, tone) => power * (b[tone] ?? 0));
    const strong = quantile(products, 7 / 8);
    const strongest = ALL_TONES.filter((tone) => (products[tone] ?? 0) >= strong);
    const gain = powerOf(median(strongest.map((tone) => decibels(b[tone] ?? 0) - decibels(a[tone] ?? 0))));
    const shared = a.map((power, tone) => Math.min(power, (b[tone] ?? 0) / gain));
    const least = Math.max(Math.max(...shared) / powerOf(MASKED.all), powerOf(faint - 10));
    let widest = 0;
    for (const tone of ALL_TONES) {
      const gapOver = (floor: number): number =>
        Math.abs(decibels((b[tone] ?? 0) / gain + floor) - decibels((a[tone] ?? 0) + floor));
      if (gapOver(least) <= widest) continue;
      const reach = Math.min(MASKED.nearTones, tone >> 1);
      const near = Math.max(...shared.subarray(tone - reach, tone + reach));
      widest = Math.max(widest, gapOver(Math.max(near / powerOf(MASKED.near), least)));
    }
    return widest;
  });
}

/** In dB: how much higher the highest peaks stand above the rest in one track. Clipping and limiting flatten them. */
export function peaksApart(sounds: Both<Sound>, times: readonly Both[]): Apart {
  return inWindows(times, (window) => {
    const [a, b] = both((side) =>
      Float32Array.from(window, (time) => {
        const [sound, hop] = [sounds[side], Math.round(time[side] / HOP_SECONDS)];
        let peak = 0;
        for (let near = hop - PEAKS.reach; near <= hop + PEAKS.reach; near++)
          peak = Math.max(peak, sound.power(near, sound.peakColumn));
        return decibels(peak);
      }),
    );
    const gaps = range(window.length)
      .sort((x, y) => (a[y] ?? 0) + (b[y] ?? 0) - (a[x] ?? 0) - (b[x] ?? 0))
      .map((at) => (b[at] ?? 0) - (a[at] ?? 0));
    return Math.abs(mean(gaps.slice(0, PEAKS.count)) - median(gaps.slice(window.length / 4, -window.length / 8)));
  });
}
