import { join } from 'node:path';
import { AppError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import { matchWord } from '../../server/settings/values.js';
import { PromptLibrary } from '../../toolkit/templates/prompt-library.js';
import { EXIT, type Flags, type Invocation } from '../command.js';
import { type Configuration, loadConfiguration } from '../configuration.js';

interface Launch {
  command: string;
  args: string[];
  env: Record<string, string>;
}

const json = (value: object): string => JSON.stringify(value, null, 2);

function shellWord(word: string): string {
  if (/^[\w@+=:,./-]+$/.test(word)) return word;
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** The key itself is never printed. An empty one counts as none, so each of these works as it is on an open Stash. */
function withKeyField({ env, ...launch }: Launch, value: string): Launch {
  return { ...launch, env: 'STASH_URL' in env ? { ...env, STASH_API_KEY: value } : env };
}

const mcpServers = (launch: Launch): string => json({ mcpServers: { stash: withKeyField(launch, '') } });

const CLIENTS: Record<string, (launch: Launch, hasKey: boolean) => string> = {
  'claude-desktop': mcpServers,
  'claude-code'({ command, args, env }, hasKey): string {
    const variables = Object.entries(env).map(([name, value]) => `--env ${shellWord(`${name}=${value}`)}`);
    const key = `--env "STASH_API_KEY=$${process.platform === 'win32' ? 'env:' : ''}STASH_API_KEY"`;
    const program = [command, ...args].map(shellWord);
    return ['claude mcp add stash --scope user', ...variables, ...(hasKey ? [key] : []), '--', ...program].join(' ');
  },
  cursor: mcpServers,
  vscode(launch, hasKey): string {
    const input = { type: 'promptString', id: 'stash-api-key', description: "Stash's API key", password: true };
    const stash = { type: 'stdio', ...withKeyField(launch, hasKey ? `\${input:${input.id}}` : '') };
    return json({ ...(hasKey && { inputs: [input] }), servers: { stash } });
  },
};

/** With absolute paths: a client has neither our PATH nor our working directory. */
function launchFor({ settings, file, sandbox }: Configuration, flags: Flags): Launch {
  return {
    command: process.execPath,
    args: [
      join(packageRoot(), 'dist', 'cli.js'),
      ...(file.found ? ['--config', file.path] : []),
      ...(flags.mode === undefined ? [] : ['--mode', settings.safety.mode]),
      ...(sandbox ? ['--sandbox'] : []),
    ],
    env: sandbox ? {} : { STASH_URL: settings.stash.url },
  };
}

export async function run({ args: [given = ''], flags }: Invocation): Promise<number> {
  const names = Object.keys(CLIENTS);
  const client = matchWord(given, names) ?? '';
  const write = CLIENTS[client];
  if (!write) throw new AppError('usage', 'There is no set-up for that client.', `Name one of: ${names.join(', ')}.`);
  const configuration = loadConfiguration(flags);
  const hasKey = configuration.apiKey !== undefined;
  const facts = { client, has_key: hasKey, sandbox: configuration.sandbox, system: process.platform };
  // The advice goes to standard error, so that the rest can be piped into a file.
  process.stderr.write(`${new PromptLibrary().render('cli/setup', facts)}\n\n`);
  process.stdout.write(`${write(launchFor(configuration, flags), hasKey)}\n`);
  return EXIT.ok;
}
