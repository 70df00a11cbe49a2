#!/usr/bin/env node
// This becomes dist/cli.js: a small bundle of its own, so that `initialize` is answered before the rest is loaded.
import { parseArgs } from 'node:util';
import type { Settings } from '../config/settings.js';
import { greet } from '../server/transports/greeting.js';
import { loadConfiguration } from './configuration.js';

const text = { type: 'string' } as const;
const options = { config: text, mode: text, transport: text, sandbox: { type: 'boolean' } } as const;

/** The settings, if this is a client starting a stdio server and nothing is wrong. `main` explains what is. */
function settingsOfPlainStart(): Settings | undefined {
  try {
    const { transport = 'stdio', ...flags } = parseArgs({ options }).values;
    return transport === 'stdio' && !process.stdin.isTTY ? loadConfiguration(flags).settings : undefined;
  } catch {
    return undefined;
  }
}

// A reader that leaves early, as `head` does, is no failure of ours.
process.stdout.on('error', () => undefined);
const settings = settingsOfPlainStart();
const opening = settings && (await greet(settings));
await (await import('./main.js')).main(opening);
