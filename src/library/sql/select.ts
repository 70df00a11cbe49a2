import PQueue from 'p-queue';
import { AppError } from '../../common/errors.js';
import { type Json, listIn } from '../../common/json.js';
import { onceFor } from '../../common/once-for.js';
import { capabilitiesOf } from '../../stash/capabilities.js';
import type { StashClient } from '../../stash/client.js';
import type { Operation } from '../../stash/operation.js';

// This folder holds all the SQL that we send. Stash's querySQL would run anything, and other writers wait while it
// runs. So each text is a SELECT of one short page, made of our own words, and its only arguments are numbers.

/** Why an SQL read was given up: Stash's refusal, an answer that we cannot read, or a sample that differs. */
export type SqlFault = 'refused' | 'unreadable' | 'differs';

export type SlowReason = 'off' | SqlFault;

/** A read by GraphQL is worth a word about SQL from this many records, or this long. */
const SLOW = { records: 2000, ms: 2000 };

export function isSlow(records: number, ms: number): boolean {
  return records >= SLOW.records || ms >= SLOW.ms;
}

export async function sqlAccess(stash: StashClient): Promise<'on' | 'not_offered' | 'off'> {
  const { has } = await capabilitiesOf(stash);
  if (!stash.sqlReads) return 'off';
  return has('Mutation', 'querySQL') ? 'on' : 'not_offered';
}

/** One page at a time for each Stash, or a writer would wait for them all. */
const queueOf = onceFor((_stash: StashClient) => new PQueue({ concurrency: 1 }));

/** The one row that a SELECT gives, and its time without the wait for other pages. A list is bound as JSON text. */
export async function selectRow(
  stash: StashClient,
  sql: string,
  values: readonly (number | number[])[],
  signal?: AbortSignal,
): Promise<{ row: Json[]; ms: number }> {
  const args = values.map((value) => (Array.isArray(value) ? JSON.stringify(value) : value));
  const operation: Operation<{ rows: Json }> = {
    field: 'querySQL',
    args: { sql: ['String!', sql], args: ['[Any]', args] },
    selection: 'rows',
  };
  return queueOf(stash).add(async () => {
    const started = performance.now();
    const { rows } = await stash.select(operation, signal);
    return { row: listIn(listIn(rows)[0]), ms: performance.now() - started };
  });
}

export function unexpectedAnswer(): Error {
  return new SyntaxError('The answer to a SELECT has an unexpected form');
}

/** A cancellation is no fault, and is thrown on. */
export function faultOf(error: unknown, signal?: AbortSignal): SqlFault {
  signal?.throwIfAborted();
  return error instanceof AppError ? 'refused' : 'unreadable';
}
