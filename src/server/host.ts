import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../common/errors.js';
import type { Services } from '../toolkit/context.js';
import { stopReviews } from './review/reviews.js';
import { cleanSecret } from './settings/values.js';
import type { Listener } from './transports/listener.js';
import type { NetworkOptions } from './transports/network.js';
import { listenOnStdio } from './transports/stdio.js';
import { storedToken } from './transports/token.js';

const DEFAULT_PORT = 8765;
const GRACE_MS = 5000;
/** For cancelled work to close its journal and answer. */
const CANCELLING_MS = 500;
const POLL_MS = 10;

export interface StartOptions {
  /** stdio unless given. The other options are for the network transports. */
  transport?: 'stdio' | 'ws' | 'http';
  /** Loopback unless given. */
  host?: string;
  /** 8765 unless given; 0 takes a free one. */
  port?: number;
  /** Without one, a token is made and kept in the file `token` in the data folder. */
  token?: string;
  /** A second token, which grants read_only. */
  readOnlyToken?: string;
}

/** Serves one set of services on any number of transports, and stops them together. */
export class Host {
  readonly #listeners: Listener[] = [];
  #stopping?: Promise<void>;
  #onStopped = (): void => undefined;
  /** Settles after `stop`, which the end of standard input brings about too. */
  readonly stopped = new Promise<void>((resolve) => {
    this.#onStopped = resolve;
  });

  constructor(private readonly services: Services) {}

  /** Gives a network transport's address. */
  async start(options: StartOptions = {}): Promise<string | undefined> {
    if (this.#stopping) throw new AppError('stopped', 'This server has been stopped.', 'Create a new one.');
    const listener = await this.#listen(options);
    this.#listeners.push(listener);
    if (this.#stopping) await listener.close();
    else if (listener.url) this.services.log.info({ url: listener.url, mode: this.services.guard.mode }, 'listening');
    return listener.url;
  }

  /** Refuses new calls, gives those under way 5 s, and cancels the rest. A plan that is cut short can be applied again. */
  stop(): Promise<void> {
    this.#stopping ??= this.#shutDown().finally(this.#onStopped);
    return this.#stopping;
  }

  async #listen({ transport = 'stdio', ...options }: StartOptions): Promise<Listener> {
    const { services } = this;
    switch (transport) {
      case 'stdio':
        return listenOnStdio(services, () => void this.stop());
      case 'ws':
        return (await import('./transports/websocket.js')).listenOnWebSocket(services, this.#network(options));
      case 'http':
        return (await import('./transports/http.js')).listenOnHttp(services, this.#network(options));
      default:
        throw new TypeError('transport must be stdio, ws or http');
    }
  }

  #network({ host, port = DEFAULT_PORT, ...given }: StartOptions): NetworkOptions {
    const { dataFolder, log, secrets } = this.services;
    const readOnlyToken = cleanSecret(given.readOnlyToken, 'The read-only token');
    let token = cleanSecret(given.token, 'The token');
    if (token === undefined) {
      const stored = storedToken(dataFolder);
      log.info({ token_file: stored.path }, 'clients need the token in this file');
      token = stored.token;
    }
    secrets.push(token, ...(readOnlyToken ? [readOnlyToken] : []));
    // "localhost" would bind to whichever of its two addresses the system lists first.
    const address = !host || host === 'localhost' ? '127.0.0.1' : host.replace(/^\[|\]$/g, '');
    if (!/^(127\.|::1$)/.test(address))
      log.warn({ host: address }, 'open to the network without encryption: put a TLS proxy in front');
    return { host: address, port, token, readOnlyToken };
  }

  async #shutDown(): Promise<void> {
    for (const listener of this.#listeners) listener.drain();
    await this.#waitForIdle(GRACE_MS);
    this.services.jobs.cancelAll();
    await Promise.all([this.#waitForIdle(CANCELLING_MS), stopReviews(this.services)]);
    await Promise.all(this.#listeners.map((listener) => listener.close()));
  }

  async #waitForIdle(mostMs: number): Promise<void> {
    const deadline = performance.now() + mostMs;
    let isWorking = true;
    void this.services.jobs.idle().then(() => {
      isWorking = false;
    });
    do await sleep(POLL_MS);
    while ((isWorking || this.#listeners.some((listener) => listener.isBusy())) && performance.now() < deadline);
  }
}
