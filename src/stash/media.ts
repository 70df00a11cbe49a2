import type { StashClient } from './client.js';
import { StashError } from './errors.js';
import { readBody } from './http.js';
import { openStream, StreamError } from './video-stream.js';

export interface Picture {
  contentType: string;
  bytes: Buffer;
}

/** Stash answers with a placeholder where there is no picture, so ask the record whether it has one. */
export function fetchPicture(stash: StashClient, path: string, signal?: AbortSignal): Promise<Picture> {
  return stash.media(path, { signal }, async (response) => {
    const bytes = await readBody(response);
    const contentType = response.headers['content-type']?.split(';')[0] ?? 'application/octet-stream';
    if (response.statusCode === 200 && contentType !== 'text/html') return { contentType, bytes };
    throw new StashError(
      'picture_unreadable',
      `Stash did not serve the picture at ${path} (HTTP ${response.statusCode}).`,
      "Check Stash's blob storage, then try again.",
    );
  });
}

/** The length of what Stash streams for a scene (its primary file, or a transcode of it), or null if it cannot. */
export async function streamLength(stash: StashClient, sceneId: string, signal?: AbortSignal): Promise<number | null> {
  try {
    return (await openStream(stash, sceneId, signal)).length;
  } catch (error) {
    if (error instanceof StreamError) return null;
    throw error;
  }
}
