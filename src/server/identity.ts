import type { Implementation, ServerCapabilities } from '@modelcontextprotocol/server';
import { packageVersion } from '../common/package.js';

export const SERVER_INFO: Implementation = { name: 'stashapp-mcp', version: packageVersion() };

export const CAPABILITIES: ServerCapabilities = {
  tools: { listChanged: true },
  resources: { subscribe: true },
  prompts: { listChanged: true },
  completions: {},
};

export const INSTRUCTIONS_TEMPLATE = 'server/instructions';
