import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { finished } from 'node:stream/promises';
import type { StashClient } from '../../../stash/client.js';
import { exchange, withRetries } from '../../../stash/http.js';

/** ffmpeg asks for all the rest of a file, and hangs up when it seeks. So Stash is asked for pieces, which grow. */
const PIECE = { least: 2 ** 19, ofSent: 0.25 };
/** Whoever runs ffmpeg notices a stall. */
const LONGEST_ANSWER_MS = 6 * 3_600_000;

/** One scene's stream, at an address on this machine. */
interface Relay {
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
    const hungUp = new AbortController();
    open.add(response);
    response.on('close', () => {
      open.delete(response);
      hungUp.abort();
    });
    const [, from = 0, to = Infinity] = /(\d+)-(\d+)?/.exec(request.headers.range ?? '') ?? [];
    let [next, end] = [Number(from), Number(to) + 1];
    const passPiece = async (answer: IncomingMessage): Promise<void> => {
      const range = answer.headers['content-range'] ?? '';
      const length = Number(range.split('/')[1]);
      relay.length ??= length || undefined;
      // The answer past the end of a cut-off file.
      if (answer.statusCode === 416) {
        if (response.headersSent) relay.versions.add(range);
        else response.writeHead(416, { 'content-range': range });
        end = next;
        return;
      }
      // Without ranges, every seek would download the film.
      if (answer.statusCode !== 206 || !range.startsWith(`bytes ${next}-`) || !length) throw new Error('no range');
      relay.versions.add(`${length} ${answer.headers['last-modified']}`);
      end = Math.min(end, length);
      if (!response.headersSent)
        response.writeHead(206, {
          'accept-ranges': 'bytes',
          'content-length': end - next,
          'content-range': `bytes ${next}-${end - 1}/${length}`,
        });
      const start = next;
      answer.on('data', (part: Buffer) => {
        next += part.length;
        onData();
      });
      answer.pipe(response, { end: false });
      await finished(answer, { signal: hungUp.signal });
      if (next === start) throw new Error('no bytes');
    };
    try {
      while (next < end && relay.versions.size < 2) {
        const bytes = Math.min(PIECE.least + Math.floor(PIECE.ofSent * (next - Number(from))), end - next);
        const last = next + bytes - 1;
        const ask = (): Promise<void> =>
          exchange(
            connection,
            `/scene/${sceneId}/stream`,
            { headers: { Range: `bytes=${next}-${last}` }, signal: hungUp.signal },
            passPiece,
          );
        // Stash may close a connection just as it is used for the next piece.
        await withRetries(ask, hungUp.signal);
      }
      if (relay.versions.size < 2) response.end();
      else response.destroy();
    } catch {
      relay.hasFailed ||= !hungUp.signal.aborted;
      response.destroy();
    }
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
