import { dirname, join } from 'node:path';
import { badSetting } from '../common/errors.js';
import { type Normalised, normalise } from '../server/settings/normalise.js';
import { parseSettings } from '../server/settings/parse.js';
import {
  type Address,
  absolutePath,
  cleanSecret,
  matchWord,
  parseAddress,
  unquoted,
  userFolders,
} from '../server/settings/values.js';
import type { StartedWith } from '../server/terminal-command.js';
import { checkedToolsets } from '../server/toolsets.js';
import { MODES, type Mode } from '../toolkit/guard.js';
import type { Settings } from '../toolkit/settings.js';
import type { Flags } from './command.js';
import { readConfigFile } from './config-file.js';

export interface Configuration extends Normalised {
  dataFolder: string;
  file: { path: string; found: boolean };
  /** Whether to serve the sample library in place of a Stash. */
  sandbox: boolean;
  startedWith: StartedWith;
}

export function secretIn(variable: string): string | undefined {
  return cleanSecret(process.env[variable], variable);
}

function modeFrom(flag: string): Mode {
  const mode = matchWord(flag, MODES);
  if (mode) return mode;
  throw badSetting(`--mode must be one of ${MODES.join(', ')}.`, 'Mend it, or leave it out.');
}

/** The name of the variable that holds a remote's key, without the $ or % that a shell would want. */
export function keyVariableOf(name: string, remote: Settings['remotes'][string]): string | undefined {
  const variable = unquoted(remote.api_key_env)?.replace(/^\$(env:)?\{?|^%|[}%]$/g, '');
  if (variable === undefined || /^[A-Za-z_]\w*$/.test(variable)) return variable;
  throw badSetting(
    `remotes.${name}.api_key_env must be the name of an environment variable, not the key itself.`,
    'Write a name such as NAS_API_KEY there, and set that variable to the key.',
  );
}

function remoteKeysFor({ settings, remoteKeys }: Normalised): Normalised['remoteKeys'] {
  const keys = Object.entries(settings.remotes).map(([name, remote]) => {
    const variable = keyVariableOf(name, remote);
    return [name, (variable && secretIn(variable)) ?? remoteKeys[name]];
  });
  return Object.fromEntries(keys);
}

function addressIn(text: string | undefined, place: string): Address | undefined {
  const given = unquoted(text);
  return given === undefined ? undefined : parseAddress(given, place);
}

function toolsetsFrom(flag: string): string[] {
  const given = unquoted(flag);
  return given === undefined ? [] : checkedToolsets([given], '--toolsets');
}

function withUrl(settings: Settings, url: string | undefined): Settings {
  return url === undefined ? settings : { ...settings, stash: { ...settings.stash, url } };
}

/** Flags, then the environment, then the file, then the defaults. The working directory is never searched. */
export function loadConfiguration(flags: Flags): Configuration {
  const folders = userFolders();
  const named = unquoted(flags.config);
  const path = named ? absolutePath(named, process.cwd()) : join(folders.config, 'mcp.config.json');
  const content = readConfigFile(path);
  if (content === undefined && named) throw badSetting(`There is no file ${path}.`, 'Correct --config.');

  const parsed = parseSettings(content === undefined ? {} : content, path);
  if (flags.mode !== undefined) parsed.safety.mode = modeFrom(flags.mode);
  if (flags.toolsets !== undefined) parsed.toolsets = toolsetsFrom(flags.toolsets);
  const ffmpeg = unquoted(flags.ffmpegPath);
  // A bare name is looked up on the PATH.
  if (ffmpeg) parsed.ffmpeg_path = /[\\/]/.test(ffmpeg) ? absolutePath(ffmpeg, process.cwd()) : ffmpeg;
  const found = content !== undefined;
  const rest = {
    dataFolder: absolutePath(unquoted(flags.dataDir) ?? folders.data, process.cwd()),
    file: { path, found },
    startedWith: {
      configFile: found ? path : undefined,
      commandPrefix: process.env.STASHAPP_MCP_COMMAND_PREFIX?.trim(),
    },
  };
  if (flags.sandbox) {
    const { settings } = normalise({ ...parsed, remotes: {} }, dirname(path));
    return { ...rest, settings, remoteKeys: {}, sandbox: true };
  }

  const variable = addressIn(process.env.STASH_URL, 'STASH_URL');
  const address = addressIn(flags.stashUrl, '--stash-url') ?? variable;
  // A key that was set beside another address belongs to that Stash.
  const key = variable === undefined || variable.url === address?.url ? secretIn('STASH_API_KEY') : undefined;
  const normalised = normalise(withUrl(parsed, address?.url), dirname(path));
  return {
    ...rest,
    settings: normalised.settings,
    apiKey: key ?? address?.apiKey ?? normalised.apiKey,
    remoteKeys: remoteKeysFor(normalised),
    sandbox: false,
  };
}
