import { shellWord } from '../server/terminal-command.js';

/** How a client starts the server. */
export interface Launch {
  command: string;
  args: string[];
  env: Record<string, string>;
  /** The variables that hold API keys, whose values are never printed. `isSet`: this shell has one. */
  secrets: { name: string; isSet: boolean }[];
}

const json = (value: object): string => JSON.stringify(value, null, 2);

/** An empty key counts as none, so each of these works as it is on a Stash with no password. */
function serverEntry({ secrets, env, ...launch }: Launch, referTo: (name: string) => string = () => ''): object {
  const keys = secrets.map(({ name, isSet }) => [name, isSet ? referTo(name) : '']);
  return { ...launch, env: { ...env, ...Object.fromEntries(keys) } };
}

function mcpServers(launch: Launch): string {
  return json({ mcpServers: { stash: serverEntry(launch) } });
}

function claudeCode({ command, args, env, secrets }: Launch, platform: NodeJS.Platform): string {
  const isWindows = platform === 'win32';
  const quoted = (word: string): string => shellWord(word, platform);
  return [
    'claude mcp add stash --scope user',
    ...Object.entries(env).map(([name, value]) => `--env ${quoted(`${name}=${value}`)}`),
    ...secrets.filter(({ isSet }) => isSet).map(({ name }) => `--env "${name}=$${isWindows ? 'env:' : ''}${name}"`),
    // PowerShell keeps a bare -- to itself when the command is a script, as npm installs it.
    isWindows ? "'--'" : '--',
    ...[command, ...args].map(quoted),
  ].join(' ');
}

/** TOML, whose strings and lists of strings can be written as JSON's are. */
function codex({ command, args, env, secrets }: Launch): string {
  const line = (key: string, value: unknown): string => `${key} = ${JSON.stringify(value)}`;
  return [
    '[mcp_servers.stash]',
    line('command', command),
    line('args', args),
    line(
      'env_vars',
      secrets.map(({ name }) => name),
    ),
    '',
    '[mcp_servers.stash.env]',
    ...Object.entries(env).map(([name, value]) => line(name, value)),
  ].join('\n');
}

/** Gemini CLI withholds any variable with KEY in its name, unless the entry asks for it. */
function geminiCli(launch: Launch): string {
  return json({ mcpServers: { stash: serverEntry(launch, (name) => `\${${name}}`) } });
}

function vscode(launch: Launch): string {
  const idOf = (name: string): string => name.toLowerCase().replaceAll('_', '-');
  const inputs = launch.secrets
    .filter(({ isSet }) => isSet)
    .map(({ name }) => ({
      type: 'promptString',
      id: idOf(name),
      description: `The API key for ${name}`,
      password: true,
    }));
  const stash = { type: 'stdio', ...serverEntry(launch, (name) => `\${input:${idOf(name)}}`) };
  return json({ ...(inputs.length > 0 && { inputs }), servers: { stash } });
}

/** What each client is given. prompts/cli/setup.njk says where it goes. */
export const CLIENT_CONFIGS: Record<string, (launch: Launch, platform: NodeJS.Platform) => string> = {
  'claude-desktop': mcpServers,
  'claude-code': claudeCode,
  codex,
  cursor: mcpServers,
  'gemini-cli': geminiCli,
  'lm-studio': mcpServers,
  vscode,
};
