#!/usr/bin/env node
import { beforeExit } from './command.js';
import { COMMANDS } from './commands/table.js';
import { runProgram } from './program.js';

const outputs = [process.stdout, process.stderr];
// A reader that leaves early, as `head` does, is no failure of ours.
for (const output of outputs) output.on('error', () => undefined);
const exitCode = await runProgram(process.argv.slice(2), COMMANDS);
for (const cleanUp of beforeExit) await cleanUp();
// Idle sockets to Stash would keep the process alive, so it is ended once its output has gone out.
await Promise.all(outputs.map((output) => new Promise((resolve) => output.write('', resolve))));
process.exit(exitCode);
