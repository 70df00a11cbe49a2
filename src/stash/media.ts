import type { StashClient } from './client.js';
import { StashError } from './errors.js';

export interface Picture {
  contentType: string;
  bytes: Buffer;
}

/** Stash answers with a placeholder where there is no picture, so ask the record whether it has one. */
export function fetchPicture(stash: StashClient, path: string, signal?: AbortSignal): Promise<Picture> {
  return stash.media(path, { signal }, async (response) => {
    const bytes = Buffer.from(await response.arrayBuffer());
    const contentType = response.headers.get('content-type')?.split(';')[0] ?? 'application/octet-stream';
    if (response.status === 200 && contentType !== 'text/html') return { contentType, bytes };
    throw new StashError(
      'picture_unreadable',
      `Stash did not serve the picture at ${path} (HTTP ${response.status}).`,
      "Check Stash's blob storage, then try again.",
    );
  });
}

/** The length of what Stash streams for a scene (its primary file, or a transcode of it), or null if it cannot. */
export function streamLength(stash: StashClient, sceneId: string, signal?: AbortSignal): Promise<number | null> {
  return stash.media(`/scene/${sceneId}/stream`, { signal, headers: { Range: 'bytes=0-6' } }, async (response) => {
    if (response.status === 200) {
      // The range was ignored: do not download the film.
      await response.body?.cancel();
      const isPage = response.headers.get('content-type')?.startsWith('text/html');
      return isPage ? null : Number(response.headers.get('content-length')) || null;
    }
    await response.arrayBuffer();
    return response.status === 206 ? Number(response.headers.get('content-range')?.split('/')[1]) || null : null;
  });
}
