import { INVALID_REQUEST, PARSE_ERROR, type RequestId } from '@modelcontextprotocol/server';
import { isObject } from '../../common/json.js';

/** The first of the codes that JSON-RPC leaves to the server. */
export const REFUSED = -32000;

export interface RpcError {
  code: number;
  message: string;
}

export const NOT_JSON: RpcError = { code: PARSE_ERROR, message: 'Parse error: the message is not JSON.' };
export const STOPPING: RpcError = { code: REFUSED, message: 'The server is stopping. Send it again after a restart.' };
export const TOO_FAST: RpcError = {
  code: REFUSED,
  message: 'Too many calls a second. Slow down, or raise server.max_calls_per_second.',
};
export const TOO_MANY: RpcError = {
  code: REFUSED,
  message: 'Too many connections. Close some, or raise server.max_connections.',
};

export function tooLarge(bytes: number): RpcError {
  return {
    code: INVALID_REQUEST,
    message: `The message is too large: over ${bytes} bytes. Split the work, or raise server.max_message_bytes.`,
  };
}

export function idOf(message: unknown): RequestId | null {
  const id = isObject(message) ? message.id : null;
  return typeof id === 'string' || typeof id === 'number' ? id : null;
}

/** The request that this message cancels, if it does. That request gets no response. */
export function cancelledBy(message: unknown): RequestId | null {
  const isCancel = isObject(message) && message.method === 'notifications/cancelled' && isObject(message.params);
  return isCancel ? idOf({ id: Object(message.params).requestId }) : null;
}

export function errorResponse({ code, message }: RpcError, id: RequestId | null = null): object {
  return { jsonrpc: '2.0', id, error: { code, message } };
}

/** A request that stays open for as long as the client cares to listen, so that nobody should wait for its end. */
export function isSubscription(message: unknown): boolean {
  return isObject(message) && message.method === 'subscriptions/listen';
}
