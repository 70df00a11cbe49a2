import { execFileSync, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { packageRoot } from '../../src/common/package.js';
import { type ConnectOptions, clientOn, settingsFor, type Target, tempFolder } from './client.js';
import type { Data } from './gql.js';
import { stopWithTest } from './stash.js';

const root = packageRoot();
const BUILDS = join(root, '.test-builds');
const BUILT_FROM = ['src', 'prompts', 'scripts/build.ts', 'package.json'];

/** Windows has no such signal, and ends the process at once. */
export const CODE_AFTER_SIGTERM = process.platform === 'win32' ? null : 0;

function sourceDigest() {
  const hash = createHash('sha256');
  for (const source of BUILT_FROM) {
    const path = join(root, source);
    const names = source.includes('.') ? [''] : (readdirSync(path, { recursive: true }) as string[]).sort();
    for (const name of names.filter((each) => each === '' || /\.\w+$/.test(each)))
      hash.update(name).update(readFileSync(join(path, name)));
  }
  return hash.digest('hex').slice(0, 16);
}

let built: string | undefined;

/** dist/cli.js of today's source, in a package of its own. Test files share one build for as long as nothing changes. */
export function builtProgram() {
  if (built) return built;
  const folder = join(BUILDS, sourceDigest());
  if (!existsSync(join(folder, 'dist', 'cli.js'))) {
    mkdirSync(BUILDS, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts', join(draft, 'dist')], { cwd: root });
    for (const name of ['prompts', 'src/review/web', 'package.json'])
      cpSync(join(root, name), join(draft, name), { recursive: true });
    try {
      renameSync(draft, folder);
    } catch {
      // Another test file was first.
      rmSync(draft, { recursive: true });
    }
  }
  for (const name of readdirSync(BUILDS).filter((each) => !join(BUILDS, each).startsWith(folder)))
    rmSync(join(BUILDS, name), { recursive: true, force: true });
  built = join(folder, 'dist', 'cli.js');
  return built;
}

export interface ProgramOptions extends Pick<ConnectOptions, 'settings' | 'mode'> {
  /** Written to a config file, with `settings` and `mode`. Without it, name a Stash in `env` or pass --sandbox. */
  stash?: Target;
  /** Give the same one again to restart on the same state. */
  home?: string;
  env?: Record<string, string>;
  cwd?: string;
  /** Another copy of the program, such as an installed one. */
  program?: string;
}

/** Where the program keeps its state under `home`. `connect` takes it as `dataFolder`. */
export function dataFolderIn(home: string) {
  const below = { darwin: 'Library/Application Support/stashapp-mcp', win32: 'AppData/Local/stashapp-mcp/Data' };
  return join(home, below[process.platform] ?? '.local/share/stashapp-mcp');
}

/** An environment with nothing of the developer's in it. */
function environmentIn(home: string) {
  const { PATH = '', SystemRoot } = process.env;
  return { PATH, HOME: home, USERPROFILE: home, ...(SystemRoot && { SystemRoot }) };
}

/** Starts the built program with a home folder of its own. It is killed when the test ends. */
export function spawnProgram(args: string[], options: ProgramOptions = {}) {
  const { stash, home = tempFolder(), env, cwd = home, program = builtProgram() } = options;
  const config = stash && join(tempFolder(), 'mcp.config.json');
  if (config) writeFileSync(config, JSON.stringify(settingsFor(stash, options)));
  const child = spawn(process.execPath, [program, ...args, ...(config ? ['--config', config] : [])], {
    cwd,
    env: { ...environmentIn(home), ...(stash?.apiKey && { STASH_API_KEY: stash.apiKey }), ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {});
  const exited = once(child, 'close').then(([code]) => code as number | null);
  /** Settles when the process has gone. */
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => {
    child.kill(signal);
    return exited;
  };
  stopWithTest(async () => void (await kill()));
  return { child, output, exited, kill, home, dataFolder: dataFolderIn(home) };
}

/** Runs one command to its end. */
export async function runProgram(args: string[], options: ProgramOptions & { input?: string } = {}) {
  const { child, output, exited, home } = spawnProgram(args, options);
  child.stdin.end(options.input ?? '');
  return { code: await exited, ...output, home };
}

/** A client's end of a program's standard input and output. */
export function stdioOf({ child, exited }: ReturnType<typeof spawnProgram>) {
  const transport: Data = {
    async start() {
      createInterface({ input: child.stdout }).on('line', (line) => transport.onmessage?.(JSON.parse(line)));
      void exited.then(() => transport.onclose?.());
    },
    send: async (message: object) => void child.stdin.write(`${JSON.stringify(message)}\n`),
    close: async () => void child.stdin.end(),
  };
  return transport;
}

/** Like `connect`, on the built program in a process of its own. After `kill()`, open calls reject. */
export async function spawnServer(stash: Target, options: ProgramOptions & ConnectOptions = {}) {
  const program = spawnProgram([], { ...options, stash });
  return { ...program, ...(await clientOn(stdioOf(program), options)) };
}
