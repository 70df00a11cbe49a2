import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { programOf } from '../../scripts/programs.js';
import { packageRoot } from '../../src/common/package.js';
import { clientOn, tempFolder } from '../support/client.js';
import { spawnProgram, stdioOf } from '../support/program.js';
import { startStash } from '../support/stash.js';

const root = packageRoot();
const packed = mkdtempSync(join(tmpdir(), 'stashapp-mcp-packed-'));

async function run(cwd: string, command: string, ...args: string[]) {
  const options = { cwd, shell: process.platform === 'win32' && command !== process.execPath };
  return promisify(execFile)(command, args, options).then(
    ({ stdout }) => stdout,
    (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)),
  );
}

async function installed(source: string) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'package.json'), '{"private": true, "type": "module"}');
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  return folder;
}

const packedFile = (ending: string) =>
  join(packed, readdirSync(packed).find((name) => name.endsWith(ending)) ?? ending);

/** Starts the program on a Stash of this test's, and has it explain and merge the duplicates there. */
async function expectToResolve(launch: (url: string) => { args: string[]; env: Record<string, string> }) {
  const stash = await startStash();
  const count = async () => (await stash.gql('{findScenes{count}}')).findScenes.count;
  const before = await count();
  const { args, env } = launch(stash.url);
  const client = await clientOn(stdioOf(spawnProgram(args.slice(1), { program: args[0], env })));
  const { data, text } = await client.call('smart_resolve');
  expect(text).toMatch(/Keep #\d+/);
  expect((await client.ok('apply_plan', { plan_id: data.plan_id })).applied).toBe(data.counts.safe + data.counts.sync);
  expect(await count()).toBeLessThan(before);
  const { prompts } = await client.mcp.listPrompts();
  const plain = prompts.find((prompt) => !prompt.arguments?.some(({ required }) => required));
  expect((await client.mcp.getPrompt({ name: plain?.name ?? '', arguments: {} })).messages).not.toEqual([]);
}

async function expectWorkingInstall(folder: string) {
  const program = join(folder, 'node_modules', 'stashapp-mcp', 'dist', 'cli.js');
  await expectToResolve((STASH_URL) => ({ args: [program], env: { STASH_URL } }));
  expect(await run(folder, 'npm', 'exec', '--no', '--', 'stashapp-mcp', '--version')).toMatch(/^\d+\.\d+\.\d+/);
}

beforeAll(() => run(root, 'npm', 'pack', '--pack-destination', packed));
afterAll(() => rmSync(packed, { recursive: true }));

test('the packed tarball resolves duplicates, and can be embedded with its types', async () => {
  const folder = await installed(packedFile('.tgz'));
  await expectWorkingInstall(folder);

  cpSync(join(root, 'examples'), join(folder, 'examples'), { recursive: true });
  expect(await run(folder, process.execPath, 'examples/embed.mjs')).toMatch(/The library holds \d+ scenes/);
  const misuse = "import { createServer } from 'stashapp-mcp';\n// @ts-expect-error\ncreateServer({ apiKey: 1 });\n";
  writeFileSync(join(folder, 'misuse.ts'), misuse);
  const compilerOptions = {
    strict: true,
    checkJs: true,
    noEmit: true,
    module: 'nodenext',
    types: ['node'],
    typeRoots: [join(root, 'node_modules', '@types')],
  };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: ['misuse.ts', 'examples/embed.mjs'] }),
  );
  expect(await run(folder, process.execPath, programOf('typescript', 'tsc'))).toBe('');
});

test('the git URL builds itself and resolves duplicates', async () => {
  // A repository of the files as they are now, whether or not they are committed.
  const repository = tempFolder();
  const files = await run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  const deleted = (await run(root, 'git', 'ls-files', '-z', '--deleted')).split('\0');
  for (const file of files.split('\0').filter((each) => !deleted.includes(each)))
    cpSync(join(root, file), join(repository, file));
  await run(repository, 'git', 'init', '--quiet');
  await run(repository, 'git', 'add', '.');
  await run(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    'commit',
    '-qm',
    'Test',
  );
  await expectWorkingInstall(await installed(`git+${pathToFileURL(repository)}`));
});

test('the Claude Desktop bundle resolves duplicates with nothing else installed', async () => {
  await run(root, process.execPath, '--import', 'tsx', 'scripts/bundle.ts', join(packed, 'bundle.mcpb'));
  const folder = tempFolder();
  await run(root, process.execPath, programOf('@anthropic-ai/mcpb', 'mcpb'), 'unpack', packedFile('.mcpb'), folder);
  const manifest = JSON.parse(readFileSync(join(folder, 'manifest.json'), 'utf8'));
  expect(manifest.user_config).toMatchObject({
    address: {},
    api_key: { sensitive: true },
    mode: { default: 'cautious' },
  });
  await expectToResolve((address) => {
    // The key's field is left empty, and its placeholder stays.
    const form = { __dirname: folder, 'user_config.address': address, 'user_config.mode': 'cautious' };
    const fill = (_key: string, value: unknown) =>
      typeof value === 'string' ? value.replace(/\$\{(.+?)\}/g, (whole, name) => form[name] ?? whole) : value;
    return JSON.parse(JSON.stringify(manifest.server.mcp_config), fill);
  });
});
