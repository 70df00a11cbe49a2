import type { IncomingMessage } from 'node:http';
import { ClientError, GraphQLClient } from 'graphql-request';
import PQueue from 'p-queue';
import { AppError, hasCode } from '../common/errors.js';
import { byteSize, isObject } from '../common/json.js';
import { chunks } from '../common/lists.js';
import { isPassingFault, notStash, refusal, StashError, schemaMismatch } from './errors.js';
import { type Connection, exchange, post, postForPage, type Request, withRetries } from './http.js';
import { stringifyForStash } from './json.js';
import { aliasOf, buildDocument, type Operation, type Outcome, unwrap } from './operation.js';

interface ClientOptions extends Connection {
  maxRequestsPerSecond: number;
  /** Refuse every mutation, whatever the layers above decide. */
  readOnly: boolean;
  /** Allow `select`, which is a mutation to Stash. */
  sqlReads: boolean;
  /** Folders as Stash names them, and where this machine has them. */
  pathMap?: Record<string, string>;
}

interface Reply {
  data?: Record<string, unknown> | null;
  errors?: { message?: string; path?: readonly (string | number)[] }[];
}

type AnswersTo<Operations> = {
  [Index in keyof Operations]: Operations[Index] extends Operation<infer Result> ? Result : never;
};

const OPERATIONS_PER_REQUEST = 250;
/** Just under what nginx lets through by default. */
const BYTES_PER_REQUEST = 1_000_000;
const MEDIA_AT_ONCE = 4;

/** The only way to Stash: rate-limited, batched, and with errors that are safe to show. */
export class StashClient {
  readonly #requests: PQueue;
  readonly #media = new PQueue({ concurrency: MEDIA_AT_ONCE });
  readonly #graphql: GraphQLClient;
  readonly #options: ClientOptions;
  /** It shrinks when a proxy refuses a request as too large. */
  #bytesPerRequest = BYTES_PER_REQUEST;

  constructor(options: ClientOptions) {
    this.#options = options;
    const perSecond = options.maxRequestsPerSecond;
    this.#requests = new PQueue({
      intervalCap: Math.ceil(perSecond),
      interval: (1000 * Math.ceil(perSecond)) / perSecond,
      strict: true,
    });
    this.#graphql = new GraphQLClient(`${options.url}/graphql`, {
      errorPolicy: 'all',
      excludeOperationName: true,
      jsonSerializer: { parse: JSON.parse, stringify: stringifyForStash },
      fetch: (_url, init): Promise<Response> => post(options, init),
    });
  }

  get url(): string {
    return this.#options.url;
  }

  get sqlReads(): boolean {
    return this.#options.sqlReads;
  }

  get pathMap(): Readonly<Record<string, string>> {
    return this.#options.pathMap ?? {};
  }

  /** A client for requests that must not be broken off as early as others. */
  withTimeout(timeoutMs: number): StashClient {
    return new StashClient({ ...this.#options, timeoutMs });
  }

  /** For the WebSocket, which makes its own connection. Holds the key: never show or store it. */
  connection(): Connection {
    return this.#options;
  }

  async query<Result>(operation: Operation<Result>, signal?: AbortSignal): Promise<Result> {
    return only(await this.#read('query', [operation], signal));
  }

  /** A few operations of different kinds, in one request. */
  async queryTogether<const Operations extends readonly Operation[]>(
    operations: Operations,
    signal?: AbortSignal,
  ): Promise<AnswersTo<Operations>> {
    // The answers come in the order of the operations.
    return (await this.queryAll<unknown>(operations, signal)) as AnswersTo<Operations>;
  }

  /** The answers in order; the first failure is thrown. */
  async queryAll<Result>(operations: readonly Operation<Result>[], signal?: AbortSignal): Promise<Result[]> {
    return (await this.queryEach(operations, signal)).map(unwrap);
  }

  /** An outcome for each operation. A fault of the whole request is thrown. */
  async queryEach<Result>(operations: readonly Operation<Result>[], signal?: AbortSignal): Promise<Outcome<Result>[]> {
    const outcomes: Outcome<Result>[] = [];
    for (const batch of chunks(operations, OPERATIONS_PER_REQUEST))
      outcomes.push(...(await this.#readInParts(batch, signal)));
    return outcomes;
  }

  /** Sends `querySQL`. Only for constant SELECT texts: Stash would run anything. */
  async select<Result>(operation: Operation<Result>, signal?: AbortSignal): Promise<Result> {
    if (operation.field !== 'querySQL') throw new TypeError('select sends nothing but querySQL');
    if (!this.sqlReads) throw new AppError('sql_reads_off', 'SQL reads are off.', 'Set stash.sql_reads to true.');
    return only(await this.#read('mutation', [operation], signal));
  }

  /**
   * Sends each mutation once, never again. Stash runs every one even after another has failed, so they must not
   * depend on each other. A success has no value when a neighbour's failure made Stash null the whole reply.
   */
  async mutateEach<Result>(operations: readonly Operation<Result>[]): Promise<Outcome<Result | undefined>[]> {
    if (this.#options.readOnly) {
      throw new AppError('read_only', 'This server is read-only.', 'Start it with --mode cautious to make changes.');
    }
    const outcomes: Outcome<Result | undefined>[] = [];
    const sizes = operations.map(byteSize);
    while (outcomes.length < operations.length) {
      const start = outcomes.length;
      let [end, bytes] = [start, 0];
      for (const size of sizes.slice(start, start + OPERATIONS_PER_REQUEST)) {
        if (end > start && bytes + size > this.#bytesPerRequest) break;
        [end, bytes] = [end + 1, bytes + size];
      }
      const batch = operations.slice(start, end);
      const failAll = (error: Error): Outcome<undefined>[] => {
        if (!hasCode(error, 'too_large') || batch.length === 1) return batch.map(() => ({ ok: false, error }));
        // Stash has seen none of it, so it goes again in smaller requests.
        this.#bytesPerRequest = bytes / 2;
        return [];
      };
      outcomes.push(...(await this.#send('mutation', batch).catch(failAll)));
    }
    return outcomes;
  }

  /** GETs a path below the base address, with the retries of a read. */
  media<Result>(path: string, request: Request, read: (response: IncomingMessage) => Promise<Result>): Promise<Result> {
    return this.#media.add(() => withRetries(() => exchange(this.#options, path, request, read), request.signal));
  }

  async #readInParts<Result>(batch: readonly Operation<Result>[], signal?: AbortSignal): Promise<Outcome<Result>[]> {
    return this.#read('query', batch, signal).catch(async (error) => {
      if (!hasCode(error, 'too_large') || batch.length === 1) throw error;
      const halves = chunks(batch, Math.ceil(batch.length / 2));
      return (await Promise.all(halves.map((half) => this.#readInParts(half, signal)))).flat();
    });
  }

  async #read<Result>(
    kind: 'query' | 'mutation',
    batch: readonly Operation<Result>[],
    signal?: AbortSignal,
  ): Promise<Outcome<Result>[]> {
    const outcomes = await withRetries(async () => {
      const sent = await this.#send(kind, batch, signal);
      for (const outcome of sent) if (!outcome.ok && isPassingFault(outcome.error)) throw outcome.error;
      return sent;
    }, signal);
    // One failed non-null field nulls its neighbours' answers too, so those are asked for again.
    const lost = batch.filter((_, index) => !isAnswered(outcomes[index]));
    if (lost.length === batch.length) throw notStash(this.url, 'JSON of another kind');
    const again = lost.length > 0 ? await this.#read(kind, lost, signal) : [];
    return outcomes.flatMap((outcome) => (isAnswered(outcome) ? outcome : (again.shift() ?? [])));
  }

  async #send<Result>(
    kind: 'query' | 'mutation',
    batch: readonly Operation<Result>[],
    signal?: AbortSignal,
  ): Promise<Outcome<Result | undefined>[]> {
    const document = buildDocument(kind, batch);
    const ask = (): Promise<Reply> =>
      batch[0]?.field === 'querySQL'
        ? postForPage(this.#options, document, signal).then((text) => Object(JSON.parse(text)))
        : this.#graphql.rawRequest<Reply['data']>({ ...document, signal });
    const reply = await this.#requests.add(() => ask().catch((error) => this.#replyIn(error)));
    const errors = reply.errors ?? [];
    const general = errors.find((error) => !error.path?.length || error.path[0] === 'variable');
    if (general) throw wholeRequestFault(general.message ?? '');
    const failures = new Map(errors.map((error) => [error.path?.[0], error.message ?? '']));
    return batch.map(({ field }, index) => {
      const failure = failures.get(aliasOf(index));
      if (failure !== undefined) return { ok: false, error: refusal(field, failure) };
      // Stash is trusted to answer as its schema says.
      return { ok: true, value: reply.data?.[aliasOf(index)] as Result | undefined };
    });
  }

  /** graphql-request's own errors quote the variables, so none of them gets past here. */
  #replyIn(error: unknown): Reply {
    if (error instanceof ClientError && Array.isArray(error.response.errors)) {
      return { data: isObject(error.response.data) ? error.response.data : null, errors: error.response.errors };
    }
    if (error instanceof StashError || (error instanceof Error && error.name === 'AbortError')) throw error;
    throw notStash(this.url, 'JSON of another kind');
  }
}

function isAnswered<Result>(outcome?: Outcome<Result | undefined>): outcome is Outcome<Result> {
  return outcome !== undefined && !(outcome.ok && outcome.value === undefined);
}

function only<Result>([outcome]: Outcome<Result>[]): Result {
  if (!outcome) throw new TypeError('An operation got no outcome');
  return unwrap(outcome);
}

function wholeRequestFault(stashMessage: string): StashError {
  const lacking = /^(?:Cannot query field|Unknown argument|Unknown type) "(\w+)"/.exec(stashMessage)?.[1];
  if (lacking || /unknown field/i.test(stashMessage)) return schemaMismatch(lacking ? [lacking] : []);
  return refusal('the request', stashMessage);
}
