import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { StashClient } from '../../../stash/client.js';
import { exchange } from '../../../stash/http.js';

const PASSED_ON = ['content-length', 'content-range', 'accept-ranges'];
/** One answer may be a whole film. Whoever runs ffmpeg notices a stall. */
const LONGEST_ANSWER_MS = 6 * 3_600_000;

/** One scene's stream, at an address on this machine. */
export interface Relay {
  url: string;
  /** Stash refused or broke off, so whatever ffmpeg made of the stream says nothing about the file. */
  hasFailed: boolean;
  /** The length of what Stash streams. */
  length?: number;
  /** Each length and time of writing that an answer gave. A second one means that the file has changed. */
  versions: Set<string>;
  /** Whether ffmpeg has taken all that Stash has sent, and wants more. */
  readonly isWaiting: boolean;
  close(): void;
}

/**
 * Passes a scene's stream on, so that ffmpeg never holds the API key or learns Stash's address. The path is a secret
 * that lasts for one run. `onData` tells that the stream is moving.
 */
export async function openRelay(stash: StashClient, sceneId: string, onData: () => void): Promise<Relay> {
  const path = `/${randomBytes(16).toString('hex')}`;
  const open = new Set<ServerResponse>();
  const connection = { ...stash.connection(), timeoutMs: LONGEST_ANSWER_MS };
  const passOn = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    // ffmpeg hangs up whenever it seeks.
    const hungUp = new AbortController();
    open.add(response);
    response.on('close', () => {
      open.delete(response);
      hungUp.abort();
    });
    const asked = { headers: { Range: request.headers.range ?? 'bytes=0-' }, signal: hungUp.signal };
    await exchange(connection, `/scene/${sceneId}/stream`, asked, async (answer) => {
      const { statusCode = 0, headers } = answer;
      // Without ranges, every seek would download the film. 416 is the answer past the end of a cut-off file.
      if (statusCode !== 206 && statusCode !== 416) throw new Error('no range');
      relay.length ??= Number(headers['content-range']?.split('/')[1]) || undefined;
      if (statusCode === 206)
        relay.versions.add(`${headers['content-range']?.split('/')[1]} ${headers['last-modified']}`);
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
    versions: new Set(),
    get isWaiting(): boolean {
      return [...open].some((response) => !response.writableNeedDrain);
    },
    close: () => server.close().closeAllConnections(),
  };
  return relay;
}
