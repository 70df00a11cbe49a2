import type { Command } from '../command.js';

/** What runs when no command is named. */
export const SERVE: Command = {
  name: 'serve',
  description: 'serve MCP (the default)',
  options: {
    '--transport <kind>': 'stdio (default), ws or http',
    '--host <address>': 'where ws or http listens (default: 127.0.0.1)',
    '--port <number>': 'its port (default: 8765; 0 takes a free one)',
  },
  load: () => import('./serve.js'),
};

export const COMMANDS: readonly Command[] = [
  {
    name: 'setup',
    arguments: '<client>',
    description:
      'print the configuration for claude-desktop, claude-code, codex, cursor, gemini-cli, lm-studio or vscode',
    examples: [
      'setup claude-desktop',
      'setup cursor --mode read_only',
      'setup lm-studio --toolsets duplicates,history',
    ],
    load: () => import('./setup.js'),
  },
  {
    name: 'doctor',
    description: 'check the address, key, version, phashes, sprites, ffmpeg, trash folder and state folder',
    load: () => import('./doctor.js'),
  },
  {
    name: 'call',
    arguments: '[tool]',
    description: 'run one tool; with none named, list them',
    options: {
      '--args <json>': 'its arguments as a JSON object; - reads them from standard input',
      '--json': 'print the structured result in place of the text',
    },
    examples: ['call find_duplicates --sandbox', `call smart_resolve --args '{"distance": 0}' --json`],
    load: () => import('./call.js'),
  },
  {
    name: 'review',
    arguments: '[plan_id]',
    description: 'look at duplicates side by side in your browser, approve plans and undo',
    options: {
      '--no-open': 'print the link, and open no browser',
      '--port <number>': 'the port on 127.0.0.1 (default: a free one)',
    },
    examples: ['review --sandbox'],
    load: () => import('./review.js'),
  },
  {
    name: 'approve',
    arguments: '<plan_id>',
    description: 'read a plan and give it your approval; apply_plan then carries it out',
    load: () => import('./approve.js'),
  },
  {
    name: 'undo',
    arguments: '[change_id]',
    description: 'take back the latest change, or the one named, after a preview',
    load: () => import('./undo.js'),
  },
  {
    name: 'history',
    arguments: '[change_id]',
    description: 'list the changes, or show one; works while Stash is down',
    load: () => import('./history.js'),
  },
  {
    name: 'extensions',
    description: 'list the extensions, their states and the commands that they add',
    load: () => import('./extensions.js'),
  },
];
