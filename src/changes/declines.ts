import { join } from 'node:path';
import { AppError } from '../common/errors.js';
import { namesIn, readDocument, remove, writeDocument } from '../storage/folder.js';
import { watchedReader } from '../storage/watched.js';

const DECLINE_FORMAT = 1;

export type DeclinedFile = { id: string; size: number; path: string };

/** A person's no to a plan. It outlives the plan, and has a file of its own, so that it never waits for a lock. */
export interface Decline {
  plan_id: string;
  tool: string;
  declined_at: string;
  /** Some clients answer a question by themselves, so a later yes replaces that no. One from the review stands. */
  given_in: 'review' | 'question';
  /** The files that no plan may delete from now on. */
  kept: DeclinedFile[];
}

function pathOf(stateFolder: string, planId: string): string {
  return join(stateFolder, 'declines', `${planId}.json`);
}

const readStored = watchedReader((path) => {
  const decline = readDocument<Decline>(path, DECLINE_FORMAT);
  return decline && { decline, sizes: new Map(decline.kept.map(({ id, size }) => [id, size])) };
});

function readAll(stateFolder: string): NonNullable<ReturnType<typeof readStored>>[] {
  return namesIn(join(stateFolder, 'declines'))
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => readStored(join(stateFolder, 'declines', name)) ?? []);
}

export function declineOf(stateFolder: string, planId: string): Decline | undefined {
  return readStored(pathOf(stateFolder, planId))?.decline;
}

/** Newest first. */
export function listDeclines(stateFolder: string): Decline[] {
  return readAll(stateFolder)
    .map(({ decline }) => decline)
    .sort((a, b) => b.declined_at.localeCompare(a.declined_at));
}

export function recordDecline(stateFolder: string, { kept, ...decline }: Omit<Decline, 'declined_at'>): void {
  writeDocument(pathOf(stateFolder, decline.plan_id), DECLINE_FORMAT, {
    ...decline,
    declined_at: new Date().toISOString(),
    kept: kept.map(({ id, size, path }) => ({ id, size, path })),
  });
}

/** Only for code that acts for a person. */
export function withdrawDecline(stateFolder: string, planId: string): void {
  remove(pathOf(stateFolder, planId));
}

/** Only for code that acts for a person. The plans stay declined, but another may delete these files. */
export function releaseFiles(stateFolder: string, fileIds: readonly string[]): void {
  const released = new Set(fileIds);
  for (const decline of listDeclines(stateFolder)) {
    const kept = decline.kept.filter(({ id }) => !released.has(id));
    if (kept.length < decline.kept.length)
      writeDocument(pathOf(stateFolder, decline.plan_id), DECLINE_FORMAT, { ...decline, kept });
  }
}

/** Gives a test of whether the person has refused to let a file go. It lapses when the file is replaced. */
export function readDeclinedFiles(stateFolder: string): (file: { id: string; size: number }) => boolean {
  const declines = readAll(stateFolder);
  return ({ id, size }) => declines.some(({ sizes }) => sizes.get(id) === size);
}

export function declinedError({ given_in, declined_at }: Decline): AppError {
  return new AppError(
    'declined',
    `The person declined this plan${given_in === 'review' ? ' in the review' : ''}, at ${declined_at}.`,
    'Ask what they want instead. Only they can take that back, under Waiting in the review.',
  );
}

/** For the start of a run, and for the last moment before it deletes `files`. */
export function requireNotDeclined(
  stateFolder: string,
  planId: string,
  files: readonly { id: string; size: number }[] = [],
): void {
  const decline = declineOf(stateFolder, planId);
  if (decline) throw declinedError(decline);
  const kept = files.length > 0 ? files.find(readDeclinedFiles(stateFolder)) : undefined;
  if (kept)
    throw new AppError(
      'declined',
      `The person has declined to delete file ${kept.id}.`,
      'Leave it. Only they can take that back, under Waiting in the review.',
    );
}
