import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../common/package.js';

/** What a terminal needs beside the address and the data folder, and only the command line knows. */
export interface StartedWith {
  configFile?: string;
  /** What leads into the place where the server runs, such as `docker exec -it stashapp-mcp`. */
  commandPrefix?: string;
}

type System = Pick<NodeJS.Process, 'platform' | 'execPath'> & { versions: Record<string, string | undefined> };

/** One argument, for a POSIX shell or, on Windows, for both PowerShell and cmd. */
export function shellWord(word: string, platform: NodeJS.Platform = process.platform): string {
  if (platform !== 'win32') return /^[\w@+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  if (/^[\w+=:./-]+$/.test(word)) return word;
  // In double quotes PowerShell would expand these, and cmd a %NAME%. Only PowerShell takes single quotes.
  if (/\$[^\\]|[`"“”„]|%\w+%/.test(word)) return `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`;
  // A backslash before the closing quote would escape it.
  return `"${word.replace(/\\+$/, '$&$&')}"`;
}

function nodeProgram({ platform, execPath, versions }: System): string {
  // A desktop client's built-in Node is the client's own program, which a terminal cannot use as Node.
  if (versions.electron) return 'node';
  // PowerShell takes a quoted program for a string. Node's Windows installers put it on the PATH.
  return platform === 'win32' ? 'node' : shellWord(execPath, platform);
}

/** Windows redirects a Store app's AppData folders, and only the final path leads another program to the same files. */
function finalPath(path: string): string {
  try {
    return process.platform === 'win32' ? realpathSync.native(path) : path;
  } catch {
    return path;
  }
}

export function programFile(): string {
  return finalPath(join(packageRoot(), 'dist', 'cli.js'));
}

interface Server extends StartedWith {
  stashUrl: string;
  dataFolder: string;
  mode: string;
}

/** A terminal has neither our command on its PATH nor the client's variables, so all is spelt out. It holds no key. */
export function terminalCommand(server: Server, words: readonly string[], system: System = process): string {
  const { stashUrl, dataFolder, mode, configFile, commandPrefix } = server;
  const flags = ['--stash-url', stashUrl, '--data-dir', finalPath(dataFolder), '--mode', mode];
  if (configFile) flags.push('--config', finalPath(configFile));
  const quoted = [programFile(), ...words, ...flags].map((word) => shellWord(word, system.platform));
  return [...(commandPrefix ? [commandPrefix] : []), nodeProgram(system), ...quoted].join(' ');
}
