import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { Data } from '../support/gql.js';
import { stopWithTest } from '../support/stash.js';

export interface ToolCall {
  /** Our name for the tool. Each client has its own prefix. */
  tool: string;
  args: object;
  id: string;
}

/** What a client hands to its model as a tool's result. */
export interface Seen {
  text: string;
  images: number;
}

/** One provider's HTTP interface, as far as a client needs it. */
export interface ModelApi {
  /** Whether this is a turn of the conversation, and not a side request such as for a title. */
  isTurn(path: string, request: Data): boolean;
  resultIn(request: Data, id: string): Seen;
  /** The server-sent events that make a call or, without one, end the turn. */
  events(request: Data, call?: ToolCall): Data[];
}

/**
 * A stand-in for the model, on loopback, that says what the test tells it to. It is also the client's proxy, and
 * turns away whatever is meant for another host.
 */
export async function startScriptedModel(api: ModelApi) {
  const turns = new EventEmitter();
  const incoming = on(turns, 'turn');
  const otherHosts: string[] = [];
  const server = createServer(async (request, response) => {
    const path = request.url ?? '';
    const body = await text(request);
    if (!path.startsWith('/')) otherHosts.push(path);
    if (!path.startsWith('/') || !body.startsWith('{')) return void response.writeHead(404).end();
    const parsed = JSON.parse(body);
    const answer = (call?: ToolCall) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      for (const event of api.events(parsed, call))
        response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`);
      response.end();
    };
    if (api.isTurn(path, parsed)) turns.emit('turn', { request: parsed, answer });
    else answer();
  });
  server.on('connect', (request, socket) => {
    otherHosts.push(request.url ?? '');
    socket.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stopWithTest(async () => void server.close().closeAllConnections());

  const nextTurn = async (): Promise<Data> => (await incoming.next()).value[0];
  let turn = nextTurn();
  let calls = 0;
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    otherHosts,
    async call(tool: string, args: object = {}): Promise<Seen> {
      const id = `call_${++calls}`;
      (await turn).answer({ tool, args, id });
      turn = nextTurn();
      return api.resultIn((await turn).request, id);
    },
    finish: async (): Promise<void> => (await turn).answer(),
  };
}
