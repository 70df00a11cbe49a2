import { PassThrough } from 'node:stream';
import type { Services } from '../../toolkit/context.js';
import { JsonRpcTransport, serveConnection } from './json-rpc-transport.js';
import { readLines } from './lines.js';
import type { Listener } from './listener.js';
import { type RpcError, STOPPING, tooLarge } from './rpc.js';

/** One message a line. `onEnd` is called when the client has gone, or has no more to send. */
export function listenOnStdio(services: Services, onEnd: () => void): Listener {
  let isDraining = false;
  // Claude Desktop's built-in Node rebinds the methods of process.stdin, after which iterating over it yields nothing.
  const input = process.stdin.pipe(new PassThrough());
  const transport = new JsonRpcTransport({
    write: (text): void => void process.stdout.write(`${text}\n`),
    close: (): void => {
      input.destroy();
      process.stdin.destroy();
    },
    refuse: (): RpcError | undefined => (isDraining ? STOPPING : undefined),
  });
  const connection = serveConnection(services, services.guard, transport);
  const take = (line: string | null): void =>
    line === null
      ? transport.refuseUnread(tooLarge(services.settings.server.max_message_bytes))
      : transport.receive(line);
  const read = async (): Promise<void> => {
    for await (const line of readLines(input, services.settings.server.max_message_bytes)) take(line);
  };
  process.stdin.on('error', onEnd);
  process.stdout.on('error', onEnd);
  read().then(onEnd, onEnd);
  return {
    drain(): void {
      isDraining = true;
    },
    isBusy: () => transport.isBusy,
    close: () => connection.close(),
  };
}
