import { once } from 'node:events';
import { closeSync, openSync, readFileSync, readlinkSync, renameSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { hostname, uptime } from 'node:os';
import { join } from 'node:path';
import { sha256 } from '../common/digest.js';
import { hasCode } from '../common/errors.js';
import { makeFolder, newId, onDisk, PRIVATE_FILE, removeIfPossible } from './folder.js';

// A lock file is named SCOPE-PID-RANDOM. The scope says who can tell whether its holder is alive.
// Outside a container it is the machine, where the process id tells. A process id means nothing outside its own
// container, so there the file is a socket that the holder listens on, and the scope is the running kernel:
// a connection is refused as soon as the holder has died, and accepted even while it is paused.

const LOCK_NAME = /^(\w+)-(\d+)-\w+$/;
const SOCKET = 'socket_';
/** Linux gives the first pid namespace this fixed number. */
const OUTSIDE_CONTAINERS = 'pid:[4026531836]';

type HolderState = 'alive' | 'dead' | 'unknown';

export interface LockFile {
  name: string;
  remove(): void;
}

interface Scopes {
  isInContainer: boolean;
  /** Shared by the processes that see the same process ids. */
  ofProcessIds: string;
  /** Shared by every container on this machine, until it restarts. Only Linux has one. */
  ofSockets?: string;
}

const digest = (text: string): string => sha256(text, 8);

function readScopes(): Scopes {
  try {
    const namespace = readlinkSync('/proc/self/ns/pid');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
    const isInContainer = namespace !== OUTSIDE_CONTAINERS;
    const ofProcessIds = digest(isInContainer ? boot + namespace : hostname());
    return { isInContainer, ofProcessIds, ofSockets: SOCKET + digest(boot) };
  } catch {
    return { isInContainer: false, ofProcessIds: digest(hostname()) };
  }
}

let known: Scopes | undefined;

function scopes(): Scopes {
  known ??= readScopes();
  return known;
}

export function isLockName(name: string): boolean {
  return LOCK_NAME.test(name);
}

/** A socket's path may have only 107 bytes, so it is reached through a handle on its folder. */
async function atShortPath<Result>(
  folder: string,
  name: string,
  use: (path: string) => Promise<Result>,
): Promise<Result> {
  const handle = openSync(folder, 'r');
  try {
    return await use(`/proc/self/fd/${handle}/${name}`);
  } finally {
    closeSync(handle);
  }
}

async function stateOfSocket(folder: string, name: string): Promise<HolderState> {
  try {
    await atShortPath(folder, name, (path) => {
      const socket = connect(path);
      return once(socket, 'connect').finally(() => socket.destroy());
    });
    return 'alive';
  } catch (error) {
    // EAGAIN: so many are waiting on a paused holder that its queue is full.
    if (hasCode(error, 'EAGAIN')) return 'alive';
    return hasCode(error, 'ECONNREFUSED', 'ENOENT') ? 'dead' : 'unknown';
  }
}

/** Undefined where the file system has no sockets, as on many network shares. */
async function createSocket(folder: string): Promise<LockFile | undefined> {
  const name = newId(`${scopes().ofSockets}-${process.pid}`);
  // It gets its name once it listens, or another process might take it for a dead one's.
  const draft = newId('draft');
  const server = createServer((socket) => socket.destroy()).unref();
  const removeAs = (present: string): void => {
    removeIfPossible(join(folder, present));
    server.close();
  };
  try {
    await atShortPath(folder, draft, (path) => once(server.listen(path), 'listening'));
    if ((await stateOfSocket(folder, draft)) === 'alive') {
      renameSync(join(folder, draft), join(folder, name));
      return { name, remove: () => removeAs(name) };
    }
  } catch {
    // A plain file will do.
  }
  removeAs(draft);
  return undefined;
}

export async function createLockFile(folder: string): Promise<LockFile> {
  onDisk(folder, () => makeFolder(folder));
  const socket = scopes().isInContainer ? await createSocket(folder) : undefined;
  if (socket) return socket;
  const name = newId(`${scopes().ofProcessIds}-${process.pid}`);
  onDisk(folder, () => writeFileSync(join(folder, name), '', { mode: PRIVATE_FILE }));
  return { name, remove: () => removeIfPossible(join(folder, name)) };
}

/** What can be told at once. A process id that is in use proves nothing, since it may have gone to another program. */
export async function stateOfHolder(folder: string, name: string, touchedAtMs: number): Promise<HolderState> {
  const [, scope = '', pid] = LOCK_NAME.exec(name) ?? [];
  if (scope === scopes().ofSockets) return stateOfSocket(folder, name);
  // Untouched since before this machine started: a container's, from before a power cut.
  if (scope.startsWith(SOCKET) && touchedAtMs < Date.now() - uptime() * 1000) return 'dead';
  if (scope !== scopes().ofProcessIds) return 'unknown';
  try {
    process.kill(Number(pid), 0);
    return 'unknown';
  } catch (error) {
    return hasCode(error, 'ESRCH') ? 'dead' : 'unknown';
  }
}
