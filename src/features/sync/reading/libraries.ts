import { isDeepStrictEqual } from 'node:util';
import type { Workspace } from '../../../changes/workspace.js';
import { AppError } from '../../../common/errors.js';
import type { JsonObject } from '../../../common/json.js';
import { learnLaterFields } from '../../../library/later-fields.js';
import { listOperation, rowsIn } from '../../../library/records.js';
import { type Capabilities, freshCapabilities } from '../../../stash/capabilities.js';
import type { StashClient } from '../../../stash/client.js';
import { type Both, bothAtOnce } from '../sides.js';

export interface Library {
  /** As the write path names it: absent for our own Stash. */
  remote?: string;
  stash: StashClient;
  capabilities: Capabilities;
  /** The scene that was edited last, as of before anything else was read. */
  newest?: JsonObject;
}

/** Says which of the two Stashes failed, since their errors read alike. */
export function onSide<Result>(remote: string | undefined, reading: Promise<Result>): Promise<Result> {
  return reading.catch((error) => {
    if (remote === undefined || !(error instanceof AppError)) throw error;
    const next =
      error.code === 'stash_unauthorized'
        ? `Put its API key in the environment variable that remotes.${remote}.api_key_env names, and restart the server.`
        : error.code === 'stash_unreachable'
          ? `Check that it is running, and that remotes.${remote}.url in the config is right.`
          : error.next;
    throw new AppError(error.code, `Remote ${remote}: ${error.message}`, next);
  });
}

async function openLibrary(stash: StashClient, remote: string | undefined, signal: AbortSignal): Promise<Library> {
  const capabilities = await freshCapabilities(stash);
  await learnLaterFields(stash);
  const paging = { sort: 'updated_at', direction: 'DESC', per_page: 1 };
  const answer = await stash.query(listOperation('scene', { paging }, 'id created_at updated_at files{path}'), signal);
  return { remote, stash, capabilities, newest: rowsIn('scene', answer)[0] };
}

async function logTimes({ stash, capabilities }: Library, signal: AbortSignal): Promise<string[]> {
  if (!capabilities.has('Query', 'logs')) return [];
  const logs = await stash.query<{ time: string }[]>({ field: 'logs', selection: 'time' }, signal);
  return logs.map(({ time }) => time);
}

/** One server may have two addresses, and two containers one database path. Only a process's log is its own. */
async function areOneStash(libraries: Both<Library>, signal: AbortSignal): Promise<boolean> {
  const { local, remote } = libraries;
  if (local.stash.url === remote.stash.url) return true;
  if (local.capabilities.database !== remote.capabilities.database) return false;
  const logs = await bothAtOnce((side) => logTimes(libraries[side], signal));
  if (logs.local.length + logs.remote.length === 0) return isDeepStrictEqual(local.newest, remote.newest);
  return logs.local.some((time) => logs.remote.includes(time));
}

export async function openLibraries(workspace: Workspace, name: string, signal: AbortSignal): Promise<Both<Library>> {
  const remotes = { local: undefined, remote: name };
  const clients = { local: workspace.stashFor(), remote: workspace.stashFor(name) };
  const libraries = await bothAtOnce((side) =>
    onSide(remotes[side], openLibrary(clients[side], remotes[side], signal)),
  );
  if (await areOneStash(libraries, signal)) {
    throw new AppError(
      'same_stash',
      `The remote ${name} is this very Stash, or cannot be told from it.`,
      `Point remotes.${name}.url at the other server. If that is an untouched copy of this one, edit any scene in it first.`,
    );
  }
  return libraries;
}
