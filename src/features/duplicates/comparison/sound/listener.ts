// Turns the samples of an audio track into levels, which is all that the comparison needs of it.
import { Fourier } from '../fourier.js';
import { range } from '../statistics.js';

export const SAMPLE_RATE = 32_000;
const SIZE = 512;
/** Two stretches of SIZE go through one transform. */
const HOP = 2 * SIZE;
export const HOP_SECONDS = HOP / SAMPLE_RATE;
/** In Hz. */
export const BAND_EDGES = [60, 250, 500, 750, 1100, 1600, 2300, 3200, 4500, 6000, 8000, 11_000, 15_000];
export const BANDS = BAND_EDGES.length - 1;
const FIRST_BINS = BAND_EDGES.map((hertz) => Math.round((hertz * SIZE) / SAMPLE_RATE));
/** Levels are kept in one byte each: half decibels above this. */
const FLOOR_DB = -110;
const POWERS = Float32Array.from({ length: 256 }, (_, level) =>
  level === 0 ? 0 : 10 ** ((level / 2 + FLOOR_DB) / 10),
);
/** A block that comes further than this from where the last one ended is put where its time says. */
const JITTER_SAMPLES = 0.05 * SAMPLE_RATE;
/** For its tones the mix is thinned out twice by this factor, which leaves what lies below 1,000 Hz. */
const THINNING = 4;
/** Filters what the second thinning would fold back: a sinc that cuts at 850 Hz. */
const LOW_PASS = new Fourier(32).fade.map(
  (fade, at) => (fade * Math.sin(0.667 * (at - 15.5))) / (Math.PI * (at - 15.5)),
);
/** Each is about 1 Hz wide. */
export const TONES = 1024;
/** Two windows that overlap by half go through one transform, and make one row. */
const ROW_HOPS = (2 * TONES * THINNING ** 2) / HOP;
export const ROW_SECONDS = ROW_HOPS * HOP_SECONDS;
const fourier = new Fourier(SIZE);
const toneFourier = new Fourier(2 * TONES);
/** The squares of such windows add up to 1, so a sound counts the same wherever they begin. */
const TONE_FADE = toneFourier.fade.map(Math.sqrt);

export const decibels = (power: number): number => 10 * Math.log10(power + 1e-12);
export const powerOf = (level: number): number => 10 ** (level / 10);

/** Powers, in rows that follow each other in time. */
class Levels {
  #levels = new Uint8Array(0);
  rows = 0;

  constructor(readonly width: number) {}

  /** 1 is full scale. Outside the track there is silence. */
  power(row: number, column: number): number {
    return row < 0 || row >= this.rows ? 0 : (POWERS[this.#levels[row * this.width + column] ?? 0] ?? 0);
  }

  /** `power` is that of samples of 16 bits. */
  store(row: number, column: number, power: number): void {
    this.rows = Math.max(this.rows, row + 1);
    if (this.rows * this.width > this.#levels.length) {
      const longer = new Uint8Array(2 * this.rows * this.width);
      longer.set(this.#levels);
      this.#levels = longer;
    }
    const level = Math.round(2 * (10 * Math.log10(power / 2 ** 30) - FLOOR_DB));
    this.#levels[row * this.width + column] = Math.min(Math.max(level, 0), 255);
  }

  /** The mean of each column around a row. It fades in and out, so that a sharp sound at its edge counts alike in two tracks. */
  around(middle: number, reach: number): Float32Array {
    const totals = new Float32Array(this.width);
    for (let row = Math.ceil(middle - reach); row < middle + reach; row++) {
      const weight = (1 - Math.abs(row - middle) / reach) / reach;
      for (let column = 0; column < this.width; column++)
        totals[column] = (totals[column] ?? 0) + weight * this.power(row, column);
    }
    return totals;
  }
}

/**
 * A row for each hop: the power in each band of the mix, in each channel, in the difference of the first two, and in
 * the highest sample of the mix.
 */
export class Sound extends Levels {
  /** The mix's fine spectrum, with a row for every ROW_SECONDS. */
  readonly tones = new Levels(TONES);
  readonly peakColumn = this.width - 1;

  constructor(readonly channels: number) {
    super(BANDS + channels + 2);
  }
}

/** As a player mixes down, so that 5.1 can be told beside its own stereo mix. */
function mixOf(channels: number): number[] {
  const weights =
    channels < 6
      ? range(channels).map(() => 1)
      : range(channels).map((at) => [1, 1, Math.SQRT2, 0][at] ?? Math.SQRT1_2);
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}

export class Listener {
  readonly sound: Sound;
  readonly #weights: number[];
  readonly #samples: Int16Array;
  readonly #mix = new Float32Array(HOP);
  /** The mix thinned once, after the end of the last hop, and thinned twice, for one and a half windows. */
  readonly #halfway = new Float32Array(LOW_PASS.length + HOP / THINNING);
  readonly #thinned = new Float32Array(3 * TONES);
  readonly #real = new Float64Array(2 * TONES);
  readonly #imaginary = new Float64Array(2 * TONES);
  /** In samples from the file's start. */
  #position = 0;

  constructor(
    readonly channels: number,
    readonly longestSeconds: number,
  ) {
    this.sound = new Sound(channels);
    this.#weights = mixOf(channels);
    this.#samples = new Int16Array(HOP * channels);
  }

  /** `bytes` are interleaved samples of 16 bits. */
  hear(seconds: number, bytes: Buffer): void {
    const frameBytes = 2 * this.channels;
    const stated = Math.round(seconds * SAMPLE_RATE);
    if (seconds > this.longestSeconds) return;
    if (this.sound.rows === 0 && this.#position <= 0) this.#position = stated;
    else if (Math.abs(stated - this.#position) > JITTER_SAMPLES) this.#position = stated;
    const target = new Uint8Array(this.#samples.buffer);
    for (let at = 0; at + frameBytes <= bytes.length; ) {
      const filled = ((this.#position % HOP) + HOP) % HOP;
      const count = Math.min(HOP - filled, Math.floor((bytes.length - at) / frameBytes));
      at += bytes.copy(target, filled * frameBytes, at, at + count * frameBytes);
      this.#position += count;
      if (this.#position > 0 && filled + count === HOP) this.#measure(this.#position / HOP - 1);
    }
  }

  #measure(hop: number): void {
    const { channels, sound } = this;
    const [samples, mix, real, imaginary] = [this.#samples, this.#mix.fill(0), this.#real, this.#imaginary];
    for (let channel = 0; channel < channels; channel++) {
      const weight = this.#weights[channel] ?? 0;
      let power = 0;
      for (let at = 0; at < HOP; at++) {
        const sample = samples[at * channels + channel] ?? 0;
        mix[at] = (mix[at] ?? 0) + weight * sample;
        power += sample * sample;
      }
      sound.store(hop, BANDS + channel, power / HOP);
    }
    let [side, peak] = [0, 0];
    for (let at = 0; channels > 1 && at < samples.length; at += channels)
      side += ((samples[at] ?? 0) - (samples[at + 1] ?? 0)) ** 2;
    sound.store(hop, BANDS + channels, side / HOP);
    const { fade } = fourier;
    for (let at = 0; at < SIZE; at++) {
      const early = mix[at] ?? 0;
      const late = mix[at + SIZE] ?? 0;
      real[at] = early * (fade[at] ?? 0);
      imaginary[at] = late * (fade[at] ?? 0);
      peak = Math.max(peak, early * early, late * late);
    }
    sound.store(hop, sound.peakColumn, peak);
    fourier.transform(real, imaginary);
    for (let band = 0; band < BANDS; band++) {
      let power = 0;
      for (let bin = FIRST_BINS[band] ?? 0, end = FIRST_BINS[band + 1] ?? 0; bin < end; bin++)
        power += this.#powerIn(bin, SIZE);
      sound.store(hop, band, power / (2 * SIZE * SIZE * (3 / 8)));
    }
    this.#measureTones(hop);
  }

  /** Of both stretches that have gone through a transform of this size. */
  #powerIn(bin: number, size: number): number {
    const real = this.#real;
    const imaginary = this.#imaginary;
    return (
      (real[bin] ?? 0) ** 2 +
      (imaginary[bin] ?? 0) ** 2 +
      (real[size - bin] ?? 0) ** 2 +
      (imaginary[size - bin] ?? 0) ** 2
    );
  }

  #measureTones(hop: number): void {
    const [mix, halfway, thinned, { size }] = [this.#mix, this.#halfway, this.#thinned, toneFourier];
    halfway.copyWithin(0, HOP / THINNING);
    for (let at = 0, to = LOW_PASS.length; at < HOP; to++) {
      let total = 0;
      for (const end = at + THINNING; at < end; at++) total += mix[at] ?? 0;
      halfway[to] = total / THINNING;
    }
    for (let at = 0, to = TONES + ((hop % ROW_HOPS) * size) / ROW_HOPS; at < HOP / THINNING; at += THINNING, to++) {
      let total = 0;
      for (let tap = 0; tap < LOW_PASS.length; tap++) total += (LOW_PASS[tap] ?? 0) * (halfway[at + tap] ?? 0);
      thinned[to] = total;
    }
    if ((hop + 1) % ROW_HOPS !== 0) return;
    for (let at = 0; at < size; at++) {
      this.#real[at] = (thinned[at] ?? 0) * (TONE_FADE[at] ?? 0);
      this.#imaginary[at] = (thinned[at + TONES] ?? 0) * (TONE_FADE[at] ?? 0);
    }
    thinned.copyWithin(0, size);
    toneFourier.transform(this.#real, this.#imaginary);
    for (let bin = 1; bin < TONES; bin++)
      this.sound.tones.store(Math.floor(hop / ROW_HOPS), bin, this.#powerIn(bin, size) / size ** 2);
  }
}
