import { createMcpHandler, type McpServer, type McpServerFactory } from '@modelcontextprotocol/server';
import type { Services } from '../../toolkit/context.js';
import { createMcpServer, type Peer } from '../mcp.js';
import { watchPrompts } from '../prompts/prompts.js';
import { watchResources } from '../resources/watch.js';

interface Sessionless {
  answer(request: Request, parsedBody: unknown, peer: Peer): Promise<Response>;
  close(): Promise<void>;
}

type Exchange = { peer: Peer; mcp?: McpServer };

/** HTTP from revision 2026-07-28: a server for each request, and changes told on the streams that listen for them. */
export function serveSessionless(services: Services): Sessionless {
  const exchanges = new WeakMap<object, Exchange>();
  const factory: McpServerFactory = ({ authInfo }) => {
    const exchange = authInfo && exchanges.get(authInfo);
    if (!exchange) throw new TypeError('a request has come without its caller');
    exchange.mcp = createMcpServer(services, exchange.peer, 'modern');
    return exchange.mcp;
  };
  const maxSubscriptions = services.settings.server.max_connections;
  const { fetch, notify, close } = createMcpHandler(factory, { legacy: 'reject', maxSubscriptions });
  const watches = [
    services.tools.onChange(() => notify.toolsChanged()),
    watchPrompts(services, () => notify.promptsChanged()),
    watchResources(services, (uri) => notify.resourceUpdated(uri)),
  ];
  return {
    async answer(request, parsedBody, peer): Promise<Response> {
      const exchange: Exchange = { peer };
      const authInfo = { token: '', clientId: peer.id, scopes: [] };
      exchanges.set(authInfo, exchange);
      const response = await fetch(request, { parsedBody, authInfo });
      // A server that the SDK drops unconnected, as it does for a subscription, is never told of its end.
      if (!exchange.mcp?.isConnected()) exchange.mcp?.server.onclose?.();
      return response;
    },
    close(): Promise<void> {
      for (const stop of watches) stop();
      return close();
    },
  };
}
