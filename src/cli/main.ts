import type { Opening } from '../server/transports/greeting.js';
import { beforeExit } from './command.js';
import { COMMANDS } from './commands/table.js';
import { runProgram } from './program.js';

export async function main(opening?: Opening): Promise<never> {
  process.stderr.on('error', () => undefined);
  const exitCode = await runProgram(process.argv.slice(2), COMMANDS, opening);
  for (const windUp of beforeExit) await windUp();
  // Idle sockets to Stash would keep the process alive, so it is ended once its output has gone out.
  const outputs = [process.stdout, process.stderr];
  await Promise.all(outputs.map((output) => new Promise((resolve) => output.write('', resolve))));
  process.exit(exitCode);
}
