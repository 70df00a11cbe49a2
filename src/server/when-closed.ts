import type { McpServer } from '@modelcontextprotocol/server';

/** The SDK has room for one `onclose`, so each listener calls the one before it. */
export function whenClosed({ server }: Pick<McpServer, 'server'>, release: () => void): void {
  const { onclose } = server;
  server.onclose = (): void => {
    release();
    onclose?.();
  };
}
