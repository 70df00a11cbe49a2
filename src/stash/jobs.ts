import type { Work } from '../common/work.js';
import type { StashClient } from './client.js';
import { type AnswerTo, type Checked, document } from './document.js';
import { authHeaders, type Connection } from './http.js';

const POLL_MS = 1000;
const JOB_QUEUE = document('{jobQueue{id status progress}}');
const FIND_JOB = document('query($input:FindJobInput!){findJob(input:$input){id status progress}}');
export const JOB_UPDATES = 'subscription{jobsSubscribe{job{id status progress}}}';

/** A job's description and error are left out, since both may quote paths. */
export interface StashJob {
  id: string;
  status: 'READY' | 'RUNNING' | 'STOPPING' | 'FINISHED' | 'CANCELLED' | 'FAILED';
  /** From 0 to 1, where Stash can tell. */
  progress: number | null;
}

/**
 * Listens to one of Stash's subscriptions until the function that it gives is called. It does not reconnect:
 * `ended` hears that the socket could not be opened, or has closed.
 */
export async function subscribe<const Text extends string>(
  connection: Connection,
  query: Text & Checked<Text>,
  next: (answer: AnswerTo<Text>) => void,
  ended = (): void => undefined,
): Promise<() => void> {
  const [{ createClient }, { WebSocket }] = await Promise.all([import('graphql-ws'), import('ws')]);
  let socket: InstanceType<typeof WebSocket> | undefined;
  // Stash reads the key from the upgrade request, never from the first message.
  class SocketWithKey extends WebSocket {
    constructor(address: string, protocol: string) {
      super(address, protocol, { headers: authHeaders(connection), handshakeTimeout: connection.timeoutMs });
      socket = this;
    }
  }
  const client = createClient({
    url: `${connection.url.replace(/^http/, 'ws')}/graphql`,
    webSocketImpl: SocketWithKey,
    retryAttempts: 0,
  });
  client.subscribe<Record<string, AnswerTo<Text>>>(
    { query },
    { next: ({ data }) => Object.values(data ?? {}).forEach(next), error: ended, complete: ended },
  );
  return () => {
    // Disposing waits for the handshake, which a proxy may never answer.
    Promise.resolve(client.dispose()).catch(() => undefined);
    socket?.on('error', () => undefined).terminate();
  };
}

/** The running job first, then those that wait. */
export async function readJobQueue(stash: StashClient, signal?: AbortSignal): Promise<StashJob[]> {
  return (await stash.query(JOB_QUEUE({}), signal)) ?? [];
}

function hasEnded({ status }: StashJob): boolean {
  return ['FINISHED', 'CANCELLED', 'FAILED'].includes(status);
}

/**
 * Waits for a job to end. Null when Stash has forgotten it: it keeps ten, and none over a restart.
 * Polling goes on beside the subscription, since Stash drops updates and proxies drop sockets.
 */
export async function followJob(stash: StashClient, id: string, { signal, progress }: Work): Promise<StashJob | null> {
  let ending: StashJob | undefined;
  let wake = (): void => undefined;
  const hear = (job: StashJob): void => {
    if (!hasEnded(job)) progress(Math.round((job.progress ?? 0) * 100), 100, `Stash job ${id}`);
    else {
      ending = job;
      wake();
    }
  };
  const unsubscribe = await subscribe(stash.connection(), JOB_UPDATES, ({ job }) => job.id === id && hear(job));
  const onAbort = (): void => wake();
  signal.addEventListener('abort', onAbort);
  let timer: NodeJS.Timeout | undefined;
  try {
    while (!ending) {
      const job = await stash.query(FIND_JOB({ input: { id } }), signal);
      if (!job) break;
      hear(job);
      if (ending || signal.aborted) continue;
      await new Promise<void>((resolve) => {
        wake = resolve;
        timer = setTimeout(resolve, POLL_MS);
      });
    }
    return ending ?? null;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', onAbort);
    unsubscribe();
  }
}
