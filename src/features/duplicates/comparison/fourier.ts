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
    // Two rounds at a time, which halves the reading and writing. An odd round comes first.
    let half = 1;
    if (Math.log2(size) % 2 === 1) {
      for (let i = start, end = start + size * stride; i < end; i += 2 * stride) {
        const re = real[i + stride] ?? 0;
        const im = imaginary[i + stride] ?? 0;
        real[i + stride] = (real[i] ?? 0) - re;
        imaginary[i + stride] = (imaginary[i] ?? 0) - im;
        real[i] = (real[i] ?? 0) + re;
        imaginary[i] = (imaginary[i] ?? 0) + im;
      }
      half = 2;
    }
    for (; half < size; half *= 4) {
      const step = size / (4 * half);
      const gap = half * stride;
      for (let k = 0; k < half; k++) {
        const c1 = cos[2 * k * step] ?? 0;
        const s1 = sin[2 * k * step] ?? 0;
        const c2 = cos[k * step] ?? 0;
        const s2 = sin[k * step] ?? 0;
        const c3 = c1 * c2 - s1 * s2;
        const s3 = c1 * s2 + s1 * c2;
        for (let a = start + k * stride, end = start + size * stride; a < end; a += 4 * gap) {
          const b = a + gap;
          const c = b + gap;
          const d = c + gap;
          const realA = real[a] ?? 0;
          const imaginaryA = imaginary[a] ?? 0;
          const realB = (real[b] ?? 0) * c1 - (imaginary[b] ?? 0) * s1;
          const imaginaryB = (real[b] ?? 0) * s1 + (imaginary[b] ?? 0) * c1;
          const realC = (real[c] ?? 0) * c2 - (imaginary[c] ?? 0) * s2;
          const imaginaryC = (real[c] ?? 0) * s2 + (imaginary[c] ?? 0) * c2;
          const realD = (real[d] ?? 0) * c3 - (imaginary[d] ?? 0) * s3;
          const imaginaryD = (real[d] ?? 0) * s3 + (imaginary[d] ?? 0) * c3;
          real[a] = realA + realB + realC + realD;
          imaginary[a] = imaginaryA + imaginaryB + imaginaryC + imaginaryD;
          real[b] = realA - realB + imaginaryC - imaginaryD;
          imaginary[b] = imaginaryA - imaginaryB - realC + realD;
          real[c] = realA + realB - realC - realD;
          imaginary[c] = imaginaryA + imaginaryB - imaginaryC - imaginaryD;
          real[d] = realA - realB - imaginaryC + imaginaryD;
          imaginary[d] = imaginaryA - imaginaryB + realC - realD;
        }
      }
    }
  }
}
