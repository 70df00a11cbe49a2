import { createHash } from 'node:crypto';

/** The SHA-256 in hex, or its first digits. Many are stored, so a caller's `digits` must not change. */
export function sha256(data: string | Buffer, digits?: number): string {
  return createHash('sha256').update(data).digest('hex').slice(0, digits);
}
