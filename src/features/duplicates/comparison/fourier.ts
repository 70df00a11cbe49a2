/** The fast Fourier transform for one size, which must be a power of two. It works in place. */
export class Fourier {
  /** Fades a stretch at both ends (a Hann window), so that its edges do not pass for detail. */
  readonly fade: Float32Array;
  readonly #cos: Float64Array;
  readonly #sin: Float64Array;
  readonly #reversed: Uint16Array;

  constructor(readonly size: number) {
    const turn = (2 * Math.PI) / size;
    this.fade = Float32Array.from({ length: size }, (_, at) => Math.sin((turn * (at + 0.5)) / 2) ** 2);
    this.#cos = Float64Array.from({ length: size / 2 }, (_, at) => Math.cos(turn * at));
    this.#sin = Float64Array.from({ length: size / 2 }, (_, at) => -Math.sin(turn * at));
    this.#reversed = new Uint16Array(size);
    for (let at = 1; at < size; at++)
      this.#reversed[at] = ((this.#reversed[at >> 1] ?? 0) >> 1) | (at & 1 ? size / 2 : 0);
  }

  /** Of the values at `start`, `start + stride` and so on. */
  transform(real: Float64Array, imaginary: Float64Array, start = 0, stride = 1): void {
    const { size } = this;
    const [cos, sin, reversed] = [this.#cos, this.#sin, this.#reversed];
    for (let at = 0; at < size; at++) {
      const i = start + at * stride;
      const j = start + (reversed[at] ?? 0) * stride;
      if (j <= i) continue;
      const re = real[i] ?? 0;
      const im = imaginary[i] ?? 0;
      real[i] = real[j] ?? 0;
      imaginary[i] = imaginary[j] ?? 0;
      real[j] = re;
      imaginary[j] = im;
    }
    for (let half = 1, step = size / 2; half < size; half *= 2, step /= 2) {
      for (let k = 0; k < half; k++) {
        const c = cos[k * step] ?? 0;
        const s = sin[k * step] ?? 0;
        for (let at = k; at < size; at += 2 * half) {
          const i = start + at * stride;
          const j = i + half * stride;
          const re = (real[j] ?? 0) * c - (imaginary[j] ?? 0) * s;
          const im = (real[j] ?? 0) * s + (imaginary[j] ?? 0) * c;
          real[j] = (real[i] ?? 0) - re;
          imaginary[j] = (imaginary[i] ?? 0) - im;
          real[i] = (real[i] ?? 0) + re;
          imaginary[i] = (imaginary[i] ?? 0) + im;
        }
      }
    }
  }
}
