// Packs the built program as a bundle that Claude Desktop installs with a double click.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { packageRoot } from '../src/common/package.js';
import { TOOLS } from '../src/features/index.js';
import { programOf } from './programs.js';

const root = packageRoot();
const { name, version, description, license, engines } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const output = resolve(process.argv[2] ?? join(root, `${name}-${version}.mcpb`));

/** Claude Desktop fills these in. */
const placeholder = (key: string): string => `\${${key}}`;

const manifest = {
  manifest_version: '0.3',
  name,
  display_name: 'Stash',
  version,
  description,
  license,
  author: { name: `The ${name} contributors` },
  server: {
    type: 'node',
    entry_point: 'dist/cli.js',
    mcp_config: {
      command: 'node',
      args: [`${placeholder('__dirname')}/dist/cli.js`, '--mode', placeholder('user_config.mode')],
      env: { STASH_URL: placeholder('user_config.address'), STASH_API_KEY: placeholder('user_config.api_key') },
    },
  },
  user_config: {
    address: {
      type: 'string',
      title: 'Address',
      description: 'Where you open Stash in your browser.',
      default: 'http://localhost:9999',
      required: true,
    },
    api_key: {
      type: 'string',
      title: 'API key',
      description: 'Under Settings > Security in Stash. Leave it empty if Stash has no password.',
      sensitive: true,
      required: false,
    },
    mode: {
      type: 'string',
      title: 'Mode',
      description: 'read_only changes nothing, cautious asks before each change, and full_access does not ask.',
      default: 'cautious',
      required: true,
    },
  },
  tools: TOOLS.map((tool) => ({ name: tool.name, description: tool.description })),
  tools_generated: true,
  prompts_generated: true,
  compatibility: { platforms: ['darwin', 'win32', 'linux'], runtimes: { node: engines.node } },
};

const stage = mkdtempSync(join(tmpdir(), `${name}-bundle-`));
try {
  const filter = (path: string): boolean => path !== join(root, 'dist', 'types');
  for (const part of ['dist', 'prompts', 'src/review/web', 'LICENSE'])
    cpSync(join(root, part), join(stage, part), { recursive: true, filter });
  // dist/ holds every dependency, so the bundle's package has none.
  writeFileSync(join(stage, 'package.json'), JSON.stringify({ name, version, license, type: 'module' }));
  writeFileSync(join(stage, 'manifest.json'), JSON.stringify(manifest, null, 2));
  for (const args of [
    ['validate', join(stage, 'manifest.json')],
    ['pack', stage, output],
  ])
    execFileSync(process.execPath, [programOf('@anthropic-ai/mcpb', 'mcpb'), ...args], { encoding: 'utf8' });
  console.log(`Validated and packed ${output}`);
} finally {
  rmSync(stage, { recursive: true });
}
