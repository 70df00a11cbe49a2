/** What a file's container shows. `unknown` is no evidence either way. */
export type Wholeness =
  | { state: 'whole' | 'unknown' }
  | { state: 'cut_off'; length: number; promised: number }
  | { state: 'zero_filled'; length: number; at: number };

export function isBroken(wholeness: Wholeness | undefined): boolean {
  return wholeness?.state === 'cut_off' || wholeness?.state === 'zero_filled';
}
