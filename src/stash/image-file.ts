import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import PQueue from 'p-queue';
import { hasCode } from '../common/errors.js';
import { onceFor } from '../common/once-for.js';
import type { StashClient } from './client.js';
import { StashError } from './errors.js';
import { exchange, withRetries } from './http.js';

/** A larger file is only summed. */
export const LARGEST_PICTURE_BYTES = 128 * 2 ** 20;
const REQUESTS_AT_ONCE = 8;

export interface ImageFile {
  /** As Stash works it out when it scans. */
  md5: string;
  /** Two files can be made to have one MD5, so this tells byte copies. Only if it was asked for. */
  sha256?: string;
  /** Absent with `sha256`, and for a file that is too large to hold. */
  bytes?: Buffer;
}

const queueOf = onceFor((_stash: StashClient) => new PQueue({ concurrency: REQUESTS_AT_ONCE }));

async function read(response: IncomingMessage, wanted: 'bytes' | 'sha256'): Promise<ImageFile | undefined> {
  if (response.statusCode !== 200) return undefined;
  const [md5, sha256] = [createHash('md5'), createHash('sha256')];
  const parts: Buffer[] = [];
  let size = 0;
  for await (const part of response) {
    md5.update(part);
    size += part.length;
    if (wanted === 'sha256') sha256.update(part);
    else if (size <= LARGEST_PICTURE_BYTES) parts.push(part);
  }
  if (wanted === 'sha256') return { md5: md5.digest('hex'), sha256: sha256.digest('hex') };
  return { md5: md5.digest('hex'), bytes: size <= LARGEST_PICTURE_BYTES ? Buffer.concat(parts) : undefined };
}

/**
 * The primary file of an image, also from inside a zip, or undefined if Stash cannot read it. The thumbnail will not
 * do: it may be old, or only a placeholder.
 */
export function fetchImageFile(
  stash: StashClient,
  imageId: string,
  wanted: 'bytes' | 'sha256',
  signal?: AbortSignal,
): Promise<ImageFile | undefined> {
  const attempt = (): Promise<ImageFile | undefined> =>
    exchange(stash.connection(), `/image/${imageId}/image`, { signal }, (response) => read(response, wanted)).catch(
      (error: unknown) => {
        // That is how Stash answers for a missing file, and an offline drive has too many to try each again.
        if (error instanceof StashError && error.httpStatus === 500) return undefined;
        throw error;
      },
    );
  return queueOf(stash).add(() => withRetries(attempt, signal));
}

/** After so many files in a row, the fault is Stash's. */
const MOST_FAULTS_IN_A_ROW = 8;

/** For a long run over many files: one that stalls or breaks off counts as unreadable, and the rest go on. */
export function imageReader(
  stash: StashClient,
  signal: AbortSignal,
): (imageId: string) => Promise<ImageFile | undefined> {
  let faultsInARow = 0;
  return async (imageId) => {
    try {
      const file = await fetchImageFile(stash, imageId, 'bytes', signal);
      faultsInARow = 0;
      return file;
    } catch (error) {
      if (!hasCode(error, 'stash_timeout', 'stash_unreachable') || ++faultsInARow >= MOST_FAULTS_IN_A_ROW) throw error;
      return undefined;
    }
  };
}
