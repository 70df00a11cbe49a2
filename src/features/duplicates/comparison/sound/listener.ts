// Turns the samples of an audio track into levels, 31 times a second, which is all that the comparison needs of it.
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
const fourier = new Fourier(SIZE);

/** For each hop, the power in each band of the mix, then in each channel, then in the difference of the first two. */
export class Sound {
  readonly width: number;
  readonly hops: number;

  constructor(
    readonly channels: number,
    readonly levels: Uint8Array,
  ) {
    this.width = BANDS + channels + 1;
    this.hops = levels.length / this.width;
  }

  /** 1 is full scale. Outside the track there is silence. */
  power(hop: number, column: number): number {
    return hop < 0 || hop >= this.hops ? 0 : (POWERS[this.levels[hop * this.width + column] ?? 0] ?? 0);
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
  readonly #mix: number[];
  readonly #width: number;
  readonly #samples: Int16Array;
  readonly #real = new Float64Array(SIZE);
  readonly #imaginary = new Float64Array(SIZE);
  #levels = new Uint8Array(0);
  #hops = 0;
  /** In samples from the file's start. */
  #position = 0;

  constructor(
    readonly channels: number,
    readonly longestSeconds: number,
  ) {
    this.#mix = mixOf(channels);
    this.#width = BANDS + channels + 1;
    this.#samples = new Int16Array(HOP * channels);
  }

  /** `bytes` are interleaved samples of 16 bits. */
  hear(seconds: number, bytes: Buffer): void {
    const frameBytes = 2 * this.channels;
    const stated = Math.round(seconds * SAMPLE_RATE);
    if (seconds > this.longestSeconds) return;
    if (this.#hops === 0 && this.#position <= 0) this.#position = stated;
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

  sound(): Sound {
    return new Sound(this.channels, this.#levels.slice(0, this.#hops * this.#width));
  }

  #measure(hop: number): void {
    const { channels } = this;
    const [samples, real, imaginary] = [this.#samples, this.#real.fill(0), this.#imaginary.fill(0)];
    this.#hops = Math.max(this.#hops, hop + 1);
    if (this.#hops * this.#width > this.#levels.length) {
      const longer = new Uint8Array(2 * this.#hops * this.#width);
      longer.set(this.#levels);
      this.#levels = longer;
    }
    const store = (column: number, power: number): void => {
      const level = Math.round(2 * (10 * Math.log10(power / 2 ** 30) - FLOOR_DB));
      this.#levels[hop * this.#width + column] = Math.min(Math.max(level, 0), 255);
    };
    const { fade } = fourier;
    for (let channel = 0; channel < channels; channel++) {
      const weight = this.#mix[channel] ?? 0;
      let power = 0;
      for (let at = 0; at < SIZE; at++) {
        const early = samples[at * channels + channel] ?? 0;
        const late = samples[(at + SIZE) * channels + channel] ?? 0;
        const share = weight * (fade[at] ?? 0);
        real[at] = (real[at] ?? 0) + share * early;
        imaginary[at] = (imaginary[at] ?? 0) + share * late;
        power += early * early + late * late;
      }
      store(BANDS + channel, power / HOP);
    }
    let side = 0;
    for (let at = 0; channels > 1 && at < samples.length; at += channels)
      side += ((samples[at] ?? 0) - (samples[at + 1] ?? 0)) ** 2;
    store(BANDS + channels, side / HOP);
    fourier.transform(real, imaginary);
    for (let band = 0; band < BANDS; band++) {
      let power = 0;
      for (let bin = FIRST_BINS[band] ?? 0, end = FIRST_BINS[band + 1] ?? 0; bin < end; bin++)
        power +=
          (real[bin] ?? 0) ** 2 +
          (imaginary[bin] ?? 0) ** 2 +
          (real[SIZE - bin] ?? 0) ** 2 +
          (imaginary[SIZE - bin] ?? 0) ** 2;
      store(band, power / (2 * SIZE * SIZE * (3 / 8)));
    }
  }
}
