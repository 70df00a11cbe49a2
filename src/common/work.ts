/** How long-running work hears of a cancellation and tells how far it is. */
export interface Work {
  signal: AbortSignal;
  /** `message` is a few fixed words, such as "Reading fingerprints". */
  progress(done: number, total: number, message: string): void;
}
