import { resolve } from 'node:path';
import { AppError } from '../../common/errors.js';
import { unique } from '../../common/lists.js';
import { matchWord } from '../../server/settings/values.js';
import { programFile } from '../../server/terminal-command.js';
import { PromptLibrary } from '../../toolkit/templates/prompt-library.js';
import { CLIENT_CONFIGS, type Launch } from '../client-configs.js';
import { EXIT, type Flags, type Invocation } from '../command.js';
import { type Configuration, keyVariableOf, loadConfiguration } from '../configuration.js';
import { findFfmpeg } from '../find-ffmpeg.js';

/** They decide where the settings and the state are, and which certificates are trusted. */
const PATH_VARIABLES = ['XDG_CONFIG_HOME', 'XDG_DATA_HOME', 'NODE_EXTRA_CA_CERTS'];

/** A desktop client has none of a shell's variables, and the others pass few of them on. */
function carriedVariables(): Record<string, string> {
  const { env } = process;
  const carried = Object.fromEntries(PATH_VARIABLES.flatMap((name) => (env[name] ? [[name, resolve(env[name])]] : [])));
  if (env.NODE_USE_SYSTEM_CA) carried.NODE_USE_SYSTEM_CA = env.NODE_USE_SYSTEM_CA;
  return carried;
}

function secretsOf({ settings, apiKey }: Configuration): Launch['secrets'] {
  const ofRemotes = Object.entries(settings.remotes).flatMap(([name, remote]) => keyVariableOf(name, remote) ?? []);
  return unique(['STASH_API_KEY', ...ofRemotes]).map((name) => ({
    name,
    isSet: name === 'STASH_API_KEY' ? apiKey !== undefined : Boolean(process.env[name]),
  }));
}

/** The config's own `ffmpeg_path` needs no repeating. */
function ffmpegFor({ settings, sandbox }: Configuration, flags: Flags): string | undefined {
  if (flags.ffmpegPath !== undefined) return settings.ffmpeg_path || undefined;
  return sandbox || settings.ffmpeg_path !== undefined ? undefined : findFfmpeg();
}

/** With absolute paths: a client has neither our PATH nor our working directory. */
function launchFor(configuration: Configuration, flags: Flags): Launch {
  const { settings, file, sandbox, dataFolder } = configuration;
  const ffmpeg = ffmpegFor(configuration, flags);
  return {
    command: process.execPath,
    args: [
      programFile(),
      ...(file.found ? ['--config', file.path] : []),
      ...(flags.dataDir === undefined ? [] : ['--data-dir', dataFolder]),
      ...(flags.mode === undefined ? [] : ['--mode', settings.safety.mode]),
      ...(flags.toolsets === undefined ? [] : ['--toolsets', settings.toolsets.join(',')]),
      ...(ffmpeg ? ['--ffmpeg-path', ffmpeg] : []),
      ...(sandbox ? ['--sandbox'] : []),
    ],
    env: sandbox ? {} : { STASH_URL: settings.stash.url, ...carriedVariables() },
    secrets: sandbox ? [] : secretsOf(configuration),
  };
}

export async function run({ args: [given = ''], flags }: Invocation): Promise<number> {
  const names = Object.keys(CLIENT_CONFIGS);
  // With or without "cli", as in gemini and codex-cli.
  const bare = given.replace(/cli$/i, '');
  const client = matchWord(bare, names) ?? matchWord(`${bare}cli`, names) ?? '';
  const write = CLIENT_CONFIGS[client];
  if (!write) throw new AppError('usage', 'There is no set-up for that client.', `Name one of: ${names.join(', ')}.`);
  const configuration = loadConfiguration(flags);
  const launch = launchFor(configuration, flags);
  const facts = {
    client,
    has_key: configuration.apiKey !== undefined,
    remote_keys: launch.secrets.slice(1).map(({ name }) => name),
    has_toolsets: configuration.settings.toolsets.length > 0,
    sandbox: configuration.sandbox,
    system: process.platform,
  };
  // The advice goes to standard error, so that the rest can be piped into a file.
  process.stderr.write(`${new PromptLibrary().render('cli/setup', facts)}\n\n`);
  process.stdout.write(`${write(launch, process.platform)}\n`);
  return EXIT.ok;
}
