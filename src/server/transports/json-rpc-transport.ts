import { randomUUID } from 'node:crypto';
import {
  INVALID_REQUEST,
  type JSONRPCMessage,
  type McpServerFactory,
  parseJSONRPCMessage,
  type RequestId,
  type Transport,
} from '@modelcontextprotocol/server';
import { type StdioServerHandle, serveStdio } from '@modelcontextprotocol/server/stdio';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { createMcpServer } from '../mcp.js';
import { watchResources } from '../resources/watch.js';
import { whenClosed } from '../when-closed.js';
import { cancelledBy, errorResponse, idOf, isSubscription, NOT_JSON, type RpcError } from './rpc.js';

/** Something that carries whole texts both ways: the lines of stdio, or the frames of a WebSocket. */
interface Channel {
  write(text: string): void;
  close(): void;
  /** Why the next request is not to be served, if so. */
  refuse?(): RpcError | undefined;
}

const LONGEST_BATCH = 100;

type Respond = (response?: object) => void;

/** JSON-RPC over a channel. Unlike the SDK's own transports it answers a bad message, and goes on. */
export class JsonRpcTransport implements Transport {
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;
  /** The requests that await an answer, each with where that answer goes. */
  readonly #open = new Map<RequestId, Respond>();
  #closed = false;

  constructor(private readonly channel: Channel) {}

  get isBusy(): boolean {
    return this.#open.size > 0;
  }

  async start(): Promise<void> {}

  async send(message: JSONRPCMessage): Promise<void> {
    if ('method' in message || !this.#settle(idOf(message), message)) this.#write(message);
  }

  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    this.#open.clear();
    this.channel.close();
    this.onclose?.();
  }

  receive(text: string): void {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      this.refuseUnread(NOT_JSON);
      return;
    }
    if (Array.isArray(value) && value.length > 0 && value.length <= LONGEST_BATCH) this.#takeBatch(value);
    else this.#take(value, (response) => response && this.#write(response));
  }

  refuseUnread(error: RpcError): void {
    this.#write(errorResponse(error));
  }

  /** Revision 2025-03-26 lets a client send a list of messages, which gets one list of answers. */
  #takeBatch(values: unknown[]): void {
    const answers = values.map((value) => new Promise<object | undefined>((resolve) => this.#take(value, resolve)));
    void Promise.all(answers).then((all) => all.some(Boolean) && this.#write(all.filter(Boolean)));
  }

  /** Calls `answer` once, with nothing where no response is due. */
  #take(value: unknown, answer: Respond): void {
    let message: JSONRPCMessage;
    try {
      message = parseJSONRPCMessage(value);
    } catch {
      answer(errorResponse({ code: INVALID_REQUEST, message: 'This is not a JSON-RPC 2.0 message.' }, idOf(value)));
      return;
    }
    if ('method' in message && 'id' in message) {
      const refusal = this.#open.has(message.id)
        ? { code: INVALID_REQUEST, message: 'A request with this id is still open.' }
        : this.channel.refuse?.();
      if (refusal) {
        answer(errorResponse(refusal, message.id));
        return;
      }
      if (isSubscription(message)) answer();
      else this.#open.set(message.id, answer);
    } else {
      this.#settle(cancelledBy(message));
      answer();
    }
    this.onmessage?.(message);
  }

  #settle(id: RequestId | null, response?: object): boolean {
    const answer = id === null ? undefined : this.#open.get(id);
    if (id !== null) this.#open.delete(id);
    answer?.(response);
    return answer !== undefined;
  }

  #write(message: object): void {
    if (!this.#closed) this.channel.write(JSON.stringify(message));
  }
}

/** Serves one connection in whichever revision it opens with. The SDK calls this stdio, but it suits any transport. */
export function serveConnection(services: Services, guard: SafetyGuard, transport: Transport): StdioServerHandle {
  const peer = { id: randomUUID(), guard };
  const factory: McpServerFactory = ({ era }) => {
    const mcp = createMcpServer(services, peer, era);
    // A modern client's subscriptions are kept by the SDK, which passes on only the updates that it asked for.
    const tell = (uri: string): void => void mcp.server.sendResourceUpdated({ uri }).catch(() => undefined);
    if (era === 'modern') whenClosed(mcp, watchResources(services, tell));
    return mcp;
  };
  return serveStdio(factory, { transport });
}
