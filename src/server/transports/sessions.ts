import { randomUUID } from 'node:crypto';
import { WebStandardStreamableHTTPServerTransport } from '@modelcontextprotocol/server';
import type { Services } from '../../toolkit/context.js';
import { createMcpServer, type Peer } from '../mcp.js';

/** Many clients leave without ending their session. When room is short, one that has been quiet this long makes way. */
const ABANDONED_MS = 60_000;

export interface Session {
  peer: Peer;
  transport: WebStandardStreamableHTTPServerTransport;
  /** Keeps the session from expiring until the function that it returns is called. */
  hold(): () => void;
  quietMs(): number;
}

/** The HTTP sessions of clients up to revision 2025-11-25, which need one for questions, cancelling and updates. */
export class Sessions {
  readonly #sessions = new Map<string, Session>();

  constructor(private readonly services: Services) {}

  /** A session belongs to the token that opened it. */
  find(id: string, peer: Peer): Session | undefined {
    const session = this.#sessions.get(id);
    return session?.peer === peer ? session : undefined;
  }

  /** Undefined when there is no room. */
  async open(peer: Peer): Promise<Session | undefined> {
    const limits = this.services.settings.server;
    if (this.#sessions.size >= limits.max_connections) {
      const abandoned = [...this.#sessions.values()].find((session) => session.quietMs() > ABANDONED_MS);
      if (!abandoned) return undefined;
      void abandoned.transport.close();
    }
    const id = randomUUID();
    const transport = new WebStandardStreamableHTTPServerTransport({ sessionIdGenerator: (): string => id });
    let holds = 0;
    let lastUsed = performance.now();
    const expiry = setTimeout(() => holds === 0 && void transport.close(), limits.idle_seconds * 1000);
    const session: Session = {
      peer,
      transport,
      quietMs: () => (holds > 0 ? 0 : performance.now() - lastUsed),
      hold: () => {
        holds++;
        return (): void => {
          holds--;
          lastUsed = performance.now();
          // With no id, its `initialize` was refused.
          if (transport.sessionId === undefined) void transport.close();
          else if (this.#sessions.has(id)) expiry.refresh();
        };
      },
    };
    this.#sessions.set(id, session);
    transport.onclose = (): void => {
      clearTimeout(expiry);
      this.#sessions.delete(id);
    };
    await createMcpServer(this.services, peer, 'legacy').connect(transport);
    return session;
  }

  async closeAll(): Promise<void> {
    await Promise.all([...this.#sessions.values()].map(({ transport }) => transport.close()));
  }
}
