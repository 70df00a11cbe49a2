/** A transport that is being served. */
export interface Listener {
  /** Where a network transport listens. */
  url?: string;
  /** From now on, new requests are refused. */
  drain(): void;
  /** Whether a request awaits its answer. */
  isBusy(): boolean;
  close(): Promise<void>;
}
