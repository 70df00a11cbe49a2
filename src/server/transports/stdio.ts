import type { Services } from '../../tools/context.js';
import type { Opening } from './greeting.js';
import type { Listener } from './listener.js';
import { type RpcError, STOPPING, tooLarge } from './rpc.js';
import { serveConnection, Wire } from './wire.js';

/** One message a line. `onEnd` is called when the client has gone, or has no more to send. */
export function listenOnStdio(services: Services, opening: Opening, onEnd: () => void): Listener {
  let isDraining = false;
  const wire = new Wire({
    write: (text): void => void process.stdout.write(`${text}\n`),
    close: (): void => void process.stdin.destroy(),
    refuse: (): RpcError | undefined => (isDraining ? STOPPING : undefined),
  });
  const connection = serveConnection(services, services.guard, wire);
  const take = (line: string | null): void =>
    line === null ? wire.refuseUnread(tooLarge(services.settings.server.max_message_bytes)) : wire.receive(line);
  const read = async (): Promise<void> => {
    if (opening.answered) wire.replay(opening.answered);
    if (opening.unanswered !== undefined) take(opening.unanswered);
    for await (const line of opening.rest) take(line);
  };
  process.stdout.on('error', onEnd);
  read().then(onEnd, onEnd);
  return {
    drain(): void {
      isDraining = true;
    },
    isBusy: () => wire.isBusy,
    close: () => connection.close(),
  };
}
