import { type ChildProcess, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadLibrary } from '../../src/sandbox/fixture/load.js';
import type { Library } from '../../src/sandbox/fixture/types.js';
import type { Backend } from './backend.js';
import { type Endpoint, gql } from './gql.js';
import { foldersOf, layOut, realDisk } from './real-disk.js';
import { writeSprites } from './real-sprites.js';
import { CLEAR_STATEMENTS, fillStatements, versionOfSchema } from './real-sql.js';

export interface RealStashOptions {
  /** Empty unless given. */
  library?: Library;
  apiKey?: string;
  /** Whether Stash's trash folder is set; true unless given. */
  trash?: boolean;
  /** False makes no files on disk, which is enough for queries and edits. */
  files?: boolean;
}

export interface RealStash extends Backend {
  /** Starts a newer program on the same library and address, and has it migrate the database. */
  migrateTo(bin: string): Promise<void>;
  pid(): number;
}

const START_LIMIT_MS = 90_000;
const SQL_PER_REQUEST = 2_000_000;
const ANALYZE_FROM_SCENES = 1000;

export async function listen(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

async function freePort(): Promise<number> {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  return port;
}

/** Stops Stash if this process dies first: the shell's input then closes. */
function watchdog(stash: ChildProcess, dir: string): ChildProcess | undefined {
  if (process.platform === 'win32') return undefined;
  const script = 'read _; kill -9 "$0"; rm -rf "$1"';
  return spawn('sh', ['-c', script, String(stash.pid), dir], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
}

/** Waits for this very Stash: the database path shows that no other server has taken the port. */
async function ready(
  endpoint: Endpoint,
  database: string,
  status: string,
  ended: () => string | undefined,
): Promise<void> {
  for (const deadline = Date.now() + START_LIMIT_MS; Date.now() < deadline; await sleep(30)) {
    const log = ended();
    if (log !== undefined) throw new Error(`Stash stopped while starting:\n${log}`);
    const data = await gql(endpoint, '{systemStatus{status databasePath}}').catch(() => undefined);
    if (data?.systemStatus.status === status && data.systemStatus.databasePath === database) return;
  }
  throw new Error(`Stash was not ready after ${START_LIMIT_MS / 1000} s.`);
}

export async function jobsEnded(endpoint: Endpoint): Promise<void> {
  while ((await gql(endpoint, '{jobQueue{id}}')).jobQueue?.length) await sleep(20);
}

export async function schemaOf(endpoint: Endpoint): Promise<number> {
  return (await gql(endpoint, '{systemStatus{appSchema}}')).systemStatus.appSchema;
}

async function fill(endpoint: Endpoint, dir: string, library: Library, files: boolean): Promise<void> {
  const schema = await schemaOf(endpoint);
  const { db, disk } = loadLibrary(library, foldersOf(dir).library, { version: versionOfSchema(schema) });
  const execute = (sql: string): Promise<unknown> =>
    gql(endpoint, 'mutation($sql:String!){execSQL(sql:$sql){rows_affected}}', { sql });
  await gql(endpoint, 'mutation{stopAllJobs}');
  await jobsEnded(endpoint);
  layOut(dir, files ? disk : undefined);
  await writeSprites(foldersOf(dir).generated, files ? db.all('file') : []);
  let sql = `${CLEAR_STATEMENTS.join(';')};`;
  for (const statement of fillStatements(db, schema)) {
    if (sql.length > SQL_PER_REQUEST) {
      await execute(sql);
      sql = '';
    }
    sql += `${statement};`;
  }
  await execute(db.all('scene').length < ANALYZE_FROM_SCENES ? sql : `${sql}ANALYZE`);
}

/** Path filters see this folder's name, so its random part is of letters that no test searches for. */
function newFolder(): string {
  const name = Array.from({ length: 16 }, () => 'qvwxz'[randomInt(5)]).join('');
  const dir = join(realpathSync(tmpdir()), `stashapp-mcp-stash-${name}`);
  mkdirSync(dir, { mode: 0o700 });
  return dir;
}

/** Starts the Stash program `bin` on loopback, in a temporary folder that `stop` removes, and fills it. */
export async function startRealStash(bin: string, options: RealStashOptions = {}): Promise<RealStash> {
  const { library = [], apiKey, trash = true, files = true } = options;
  const dir = newFolder();
  const folders = foldersOf(dir);
  for (const folder of Object.values(folders)) mkdirSync(folder);

  // Stash's update check cannot be switched off, so it goes to a proxy that hangs up.
  const deadEnd = createServer((socket) => socket.destroy()).unref();
  const proxy = `http://127.0.0.1:${await listen(deadEnd)}`;
  const port = await freePort();
  const config = {
    host: '127.0.0.1',
    port,
    proxy,
    database: join(dir, 'stash.sqlite'),
    generated: folders.generated,
    cache: join(dir, 'cache'),
    blobs_storage: 'DATABASE',
    nobrowser: true,
    notifications_enabled: false,
    stash: [{ path: folders.library }],
    ...(trash && { delete_trash_path: folders.trash }),
    // The password is no valid hash, so the key is the only way in.
    ...(apiKey && { username: 'test', password: 'none', api_key: apiKey }),
  };
  // JSON is valid YAML.
  writeFileSync(join(dir, 'config.yml'), JSON.stringify(config));

  const env = { PATH: process.env.PATH, HOME: dir, TZ: 'UTC', HTTP_PROXY: proxy, HTTPS_PROXY: proxy };
  // Stash logs each request. Through a pipe, every line would wake this process in the middle of a benchmark.
  const logPath = join(dir, 'output.log');
  const endpoint = { url: `http://127.0.0.1:${port}`, apiKey };
  let pid = 0;
  let kill = async (): Promise<void> => {};
  const launch = (program: string, status: string): Promise<void> => {
    const log = openSync(logPath, 'a');
    const child = spawn(program, ['-c', join(dir, 'config.yml'), '--nobrowser'], { env, stdio: ['ignore', log, log] });
    closeSync(log);
    pid = child.pid ?? 0;
    let running = true;
    const note = (error: Error): void => appendFileSync(logPath, String(error));
    const closed = new Promise<void>((resolve) =>
      child.on('error', note).on('close', () => {
        running = false;
        resolve();
      }),
    );
    const guard = child.pid ? watchdog(child, dir) : undefined;
    kill = (): Promise<void> => {
      guard?.kill('SIGKILL');
      child.kill('SIGKILL');
      return closed;
    };
    return ready(endpoint, config.database, status, () =>
      running ? undefined : readFileSync(logPath, 'utf8').slice(-2000),
    );
  };

  const backend: RealStash = {
    url: endpoint.url,
    root: folders.library,
    disk: realDisk(dir),
    reset: (next) => fill(endpoint, dir, next, files),
    pid: () => pid,
    async migrateTo(newer): Promise<void> {
      await kill();
      await launch(newer, 'NEEDS_MIGRATION');
      await gql(endpoint, 'mutation{migrate(input:{backupPath:""})}');
      await jobsEnded(endpoint);
      await ready(endpoint, config.database, 'OK', () => undefined);
    },
    async stop(): Promise<void> {
      await kill();
      deadEnd.close();
      rmSync(dir, { recursive: true, force: true });
    },
  };
  try {
    await launch(bin, 'OK');
    await backend.reset(library);
  } catch (error) {
    await backend.stop();
    throw error;
  }
  return backend;
}
