import { parseArgs } from 'node:util';
import { extensionCommands } from '../server/extensions/context.js';
import { EXIT, type Flags, noSuchCommand } from './command.js';
import { loadConfiguration } from './configuration.js';
import { extensionsSettled, openForCommand } from './session.js';

const TEXT = { type: 'string' } as const;
const COMMON = { config: TEXT, mode: TEXT, 'stash-url': TEXT, 'data-dir': TEXT, sandbox: { type: 'boolean' } } as const;

/** Takes the common flags out. Every other word is the command's own. */
function split(words: string[]): { flags: Flags; rest: string[] } {
  const { values, tokens } = parseArgs({ args: words, options: COMMON, strict: false, tokens: true });
  const taken = tokens.flatMap((token) =>
    token.kind === 'option' && token.name in COMMON
      ? [token.index, token.inlineValue === false ? token.index + 1 : -1]
      : [],
  );
  const text = (name: keyof typeof COMMON): string | undefined => values[name]?.toString();
  const flags = {
    config: text('config'),
    mode: text('mode'),
    stashUrl: text('stash-url'),
    dataDir: text('data-dir'),
    sandbox: Boolean(values.sandbox),
  };
  return { flags, rest: words.filter((_, index) => !taken.includes(index)) };
}

/** Runs a command that is not one of `builtIn`, if an extension has it. */
export async function runExtensionCommand(name: string, words: string[], builtIn: string[]): Promise<number> {
  const { flags, rest } = split(words);
  const terminal = console;
  const commands = (await openForCommand(loadConfiguration(flags))).use(extensionCommands);
  if (!commands.get(name)) await extensionsSettled();
  const command = commands.get(name);
  if (!command) throw noSuchCommand(name, [...builtIn, ...commands.list().map((each) => each.name)]);
  // What the command prints is its result.
  globalThis.console = terminal;
  const exitCode = await command.run(rest);
  return typeof exitCode === 'number' ? exitCode : EXIT.ok;
}
