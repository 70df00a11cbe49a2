import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

/** The SHA-256 in hex, or its first digits. Many are stored, so a caller's `digits` must not change. */
export function sha256(data: string | Buffer, digits?: number): string {
  return createHash('sha256').update(data).digest('hex').slice(0, digits);
}

export async function digestOfFile(path: string, algorithm: 'md5' | 'sha256', signal: AbortSignal): Promise<string> {
  const hash = createHash(algorithm);
  await pipeline(createReadStream(path), hash, { signal });
  return hash.digest('hex');
}
