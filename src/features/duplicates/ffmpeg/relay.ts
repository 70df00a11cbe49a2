import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { StashClient } from '../../../stash/client.js';
import { exchange } from '../../../stash/http.js';

const PASSED_ON = ['content-length', 'content-range', 'accept-ranges'];

/** One scene's stream, at an address on this machine. */
export interface Relay {
  url: string;
  /** Stash refused or broke off, so whatever ffmpeg made of the stream says nothing about the file. */
  hasFailed: boolean;
  /** The length of what Stash streams. */
  length?: number;
  close(): void;
}

/**
 * Passes a scene's stream on, so that ffmpeg never holds the API key or learns Stash's address. The path is a secret
 * that lasts for one run. `onData` tells that the stream is moving.
 */
export async function openRelay(stash: StashClient, sceneId: string, onData: () => void): Promise<Relay> {
  const path = `/${randomBytes(16).toString('hex')}`;
  const passOn = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    // ffmpeg hangs up whenever it seeks.
    const hungUp = new AbortController();
    response.on('close', () => hungUp.abort());
    const asked = { headers: { Range: request.headers.range ?? 'bytes=0-' }, signal: hungUp.signal };
    await exchange(stash.connection(), `/scene/${sceneId}/stream`, asked, async (answer) => {
      const { statusCode = 0, headers } = answer;
      // Without ranges, every seek would download the film. 416 is the answer past the end of a cut-off file.
      if (statusCode !== 206 && statusCode !== 416) throw new Error('no range');
      relay.length ??= Number(headers['content-range']?.split('/')[1]) || undefined;
      response.writeHead(
        statusCode,
        Object.fromEntries(Object.entries(headers).filter(([name]) => PASSED_ON.includes(name))),
      );
      answer.on('data', onData).on('error', () => {
        relay.hasFailed ||= !hungUp.signal.aborted;
      });
      await pipeline(answer, response);
    }).catch(() => {
      relay.hasFailed ||= !hungUp.signal.aborted;
      response.destroy();
    });
  };
  const server = createServer((request, response) => {
    if (request.url === path && request.method === 'GET') void passOn(request, response);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = server.address();
  const relay: Relay = {
    url: `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}${path}`,
    hasFailed: false,
    close: () => server.close().closeAllConnections(),
  };
  return relay;
}
