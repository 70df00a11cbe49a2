// Faults of the sound that are too brief to change the level of a second: dropouts and clicks.
import { sum } from '../../../../common/lists.js';
import { type Both, both, otherSide, type Side } from '../measurements.js';
import { range } from '../statistics.js';
import { BANDS, HOP_SECONDS, type Sound } from './listener.js';

/** A hop is set against so many on each side in the other track, so that a slight drift does not count. */
const REACH = 3;
/** Ratios of power. */
const DROPOUT = 100;
const CLICK = { overOther: 16, ofWhole: 0.01 };
/** A sharp sound that both have can fall between the windows of either, so clicks count only if they are one-sided. */
const CLICKS = { least: 4, overOther: 5 };

/** The gains are the second track's over the first's, and `faint` is the least that is heard in each. All are powers. */
type Hearing = { gain: number; bandGains: readonly (number | undefined)[]; faint: Both };

/** `times` are moments at which both tracks play the same. It gives those of the first at which one has a fault. */
export function findGlitches(
  sounds: Both<Sound>,
  times: readonly Both[],
  { gain, bandGains, faint }: Hearing,
): number[] {
  const wholes = both((side) => {
    const sound = sounds[side];
    const channels = range(sound.channels);
    return Float32Array.from(
      { length: sound.rows },
      (_, hop) => sum(channels.map((channel) => sound.power(hop, BANDS + channel))) / sound.channels,
    );
  });
  const faultsOf = (side: Side): Record<'dropouts' | 'clicks', number[]> => {
    const other = otherSide(side);
    const asOwn = (ratio: number): number => (side === 1 ? ratio : 1 / ratio);
    const [dropouts, clicks]: Both<number[]> = [[], []];
    for (const time of times) {
      const [hop, there] = [Math.round(time[side] / HOP_SECONDS), Math.round(time[other] / HOP_SECONDS)];
      if (Math.min(hop, there) < 2 * REACH) continue;
      const whole = wholes[side][hop] ?? 0;
      const isAround = (test: (near: number) => boolean): boolean => {
        for (let near = there - REACH; near <= there + REACH; near++) if (!test(near)) return false;
        return true;
      };
      const heard = Math.max((DROPOUT * whole) / asOwn(gain), faint[other]);
      // A hiss of speech is no dropout in a track that lacks its treble throughout.
      const isKept = (): boolean =>
        sum(bandGains.map((each, band) => (each === undefined ? 0 : sounds[other].power(there, band)))) > heard / 4;
      if (isAround((near) => (wholes[other][near] ?? 0) > heard) && isKept()) dropouts.push(time[0]);
      const isClick = (bandGain: number | undefined, band: number): boolean => {
        const power = sounds[side].power(hop, band);
        if (bandGain === undefined || power < Math.max(faint[side], CLICK.ofWhole * whole)) return false;
        const most = power / asOwn(bandGain) / CLICK.overOther;
        return isAround((near) => sounds[other].power(near, band) < most);
      };
      if (bandGains.some(isClick)) clicks.push(time[0]);
    }
    return { dropouts, clicks };
  };
  const faults = both(faultsOf);
  const ofSide = (side: Side): number[] => {
    const { dropouts, clicks } = faults[side];
    const isOneSided =
      clicks.length >= Math.max(CLICKS.least, CLICKS.overOther * faults[otherSide(side)].clicks.length);
    return [...dropouts, ...(isOneSided ? clicks : [])];
  };
  return both(ofSide)
    .flat()
    .sort((a, b) => a - b);
}
