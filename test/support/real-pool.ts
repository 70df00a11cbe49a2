import { connect, createServer, type Socket } from 'node:net';
import type { Library } from '../../src/sandbox/fixture/types.js';
import type { Backend } from './backend.js';
import { listen, startRealStash } from './real-stash.js';

const servers: { settings: string; stash: Backend; busy: boolean }[] = [];

/**
 * A real Stash for one test. Starting one is slow, so they are reused; each loan gets a port of its own, which
 * closes when it ends. So a stopped Stash is really out of reach, and no late request lands in the next test.
 */
export async function borrowRealStash(
  bin: string,
  library: Library,
  options: { apiKey?: string; trash: boolean },
): Promise<Backend> {
  const settings = JSON.stringify(options);
  let server = servers.find((each) => each.settings === settings && !each.busy);
  if (!server) {
    server = { settings, stash: await startRealStash(bin, options), busy: false };
    servers.push(server);
  }
  const lent = Object.assign(server, { busy: true });
  await lent.stash.reset(library);

  const sockets = new Set<Socket>();
  const door = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: Number(new URL(lent.stash.url).port), noDelay: true });
    sockets.add(client);
    upstream.on('error', () => client.destroy());
    client.on('error', () => client.destroy());
    client.on('close', () => {
      sockets.delete(client);
      upstream.destroy();
    });
    client.pipe(upstream).pipe(client);
  });
  return {
    ...lent.stash,
    url: `http://127.0.0.1:${await listen(door)}`,
    async stop() {
      const closed = new Promise((resolve) => door.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
      lent.busy = false;
    },
  };
}

export async function stopRealStashes() {
  await Promise.all(servers.splice(0).map(({ stash }) => stash.stop()));
}
