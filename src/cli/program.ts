import { CommanderError, Command as Parser } from 'commander';
import type { ErrorCode } from '../common/error-codes.js';
import { AppError, reportError } from '../common/errors.js';
import { faultTrace } from '../common/log.js';
import { packageVersion } from '../common/package.js';
import { type Command, EXIT, noSuchCommand } from './command.js';
import { SERVE } from './commands/table.js';

const COMMON_OPTIONS = {
  '--mode <mode>': 'read_only, cautious (default) or full_access',
  '--config <file>': 'the settings (default: mcp.config.json in your config folder)',
  '--stash-url <address>': "Stash's address, in place of STASH_URL",
  '--data-dir <folder>': 'where plans and the journal are kept (default: your data folder)',
  '--toolsets <names>': 'offer only these groups of tools, such as duplicates,history',
  '--ffmpeg-path <program>': 'the ffmpeg to use, in place of ffmpeg_path',
  '--sandbox': 'use a sample library in place of your Stash',
};

const EPILOGUE = `
Environment:
  STASH_URL                     Stash's address (default: http://localhost:9999)
  STASH_API_KEY                 its API key, if it has a password
  STASHAPP_MCP_TOKEN            the bearer token for ws and http (default: made at first start)
  STASHAPP_MCP_READ_ONLY_TOKEN  a second token, which grants read_only
  STASHAPP_MCP_COMMAND_PREFIX   put before the commands that results print, such as docker exec -it NAME

Exit codes:
  0 done, 1 failed, 2 bad usage or settings, 3 needs confirmation, 4 denied or declined`;

const USAGE_ERRORS: ErrorCode[] = ['usage', 'bad_configuration', 'unknown_tool'];

function addOptions(parser: Parser, options: Record<string, string> = {}): void {
  for (const [flag, description] of Object.entries(options)) parser.option(flag, description);
}

function explainFailure(error: unknown): number {
  // Commander has printed the help, the version or its own complaint.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  const { code, message, next } = reportError(error);
  const trace = error instanceof AppError ? '' : `${faultTrace(error)}\n`;
  process.stderr.write(`stashapp-mcp: ${message}\n${next}\n${trace}`);
  return USAGE_ERRORS.includes(code) ? EXIT.usage : EXIT.failed;
}

/** Runs the command that `argv` names, and gives the exit code. */
export async function runProgram(argv: readonly string[], commands: readonly Command[]): Promise<number> {
  let exitCode: number = EXIT.ok;
  const run = async ({ load }: Command, parser: Parser): Promise<void> => {
    exitCode = await (await load()).run({ args: parser.processedArgs, flags: parser.optsWithGlobals() });
  };
  const program = new Parser('stashapp-mcp')
    .description('An MCP server that looks after a Stash library. With no command, it serves MCP.')
    .usage('[command] [options]')
    .version(packageVersion())
    .helpCommand(true)
    .addHelpText('after', EPILOGUE)
    .showHelpAfterError('See stashapp-mcp --help.')
    .exitOverride();
  addOptions(program, { ...COMMON_OPTIONS, ...SERVE.options });

  for (const command of commands) {
    const parser = program.command(`${command.name} ${command.arguments ?? ''}`).description(command.description);
    // The program's parser takes the common options wherever they stand. Here they are for the help.
    addOptions(parser, { ...command.options, ...COMMON_OPTIONS });
    const examples = command.examples?.map((example) => `  stashapp-mcp ${example}`);
    if (examples) parser.addHelpText('after', `\nExamples:\n${examples.join('\n')}`);
    parser.action(() => run(command, parser));
  }
  const names = [SERVE, ...commands].map((command) => command.name);
  program.argument('[command]').action((name: string | undefined) => {
    if (name === undefined || name === SERVE.name) return run(SERVE, program);
    throw noSuchCommand(name, names);
  });

  try {
    const [first = '-', ...rest] = argv;
    if (!first.startsWith('-') && ![...names, 'help'].includes(first))
      return await (await import('./extension-command.js')).runExtensionCommand(first, rest, names);
    await program.parseAsync(argv, { from: 'user' });
    return exitCode;
  } catch (error) {
    return explainFailure(error);
  }
}
