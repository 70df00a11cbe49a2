import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isObject } from '../../common/json.js';
import { packageRoot } from '../../common/package.js';
import type { Settings } from '../../config/settings.js';
import { CAPABILITIES, INSTRUCTIONS_TEMPLATE, SERVER_INFO } from '../identity.js';
import { type Lines, readLines } from './lines.js';

const REVISIONS: unknown[] = ['2024-11-05', '2025-03-26', '2025-06-18', '2025-11-25'];

/** Standard input, of which the first message may have been read. */
export interface Opening {
  rest: Lines;
  /** An `initialize` that has had its answer. */
  answered?: object;
  unanswered?: string | null;
}

export function openInput({ server }: Settings): Opening {
  return { rest: readLines(process.stdin, server.max_message_bytes) };
}

/** The instructions, unless their template needs rendering. */
function plainInstructions({ prompts_dir }: Settings): string | undefined {
  const path = [prompts_dir ?? [], join(packageRoot(), 'prompts')]
    .flat()
    .map((folder) => join(folder, `${INSTRUCTIONS_TEMPLATE}.njk`))
    .find(existsSync);
  const text = path && readFileSync(path, 'utf8').trim();
  return text && !/\{[{%#]/.test(text) ? text : undefined;
}

function ordinaryInitialize(line: string): { request: Record<string, unknown>; revision: unknown } | undefined {
  try {
    const request = JSON.parse(line);
    const { protocolVersion: revision, capabilities, clientInfo, _meta } = request.params;
    const isOrdinary =
      request.jsonrpc === '2.0' &&
      request.method === 'initialize' &&
      (typeof request.id === 'string' || Number.isSafeInteger(request.id)) &&
      REVISIONS.includes(revision) &&
      isObject(capabilities) &&
      [clientInfo.name, clientInfo.version].every((text) => typeof text === 'string') &&
      _meta === undefined;
    return isOrdinary ? { request, revision } : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Waits for the first message on stdio and answers it if it is an ordinary `initialize`, before the SDK and the tools
 * are loaded: a client that starts many servers waits for that answer alone. Anything else is left for the SDK.
 * A test holds this answer to the SDK's own.
 */
export async function greet(settings: Settings): Promise<Opening> {
  const { rest } = openInput(settings);
  const { value: line, done } = await rest.next();
  if (done) return { rest };
  const found = line === null ? undefined : ordinaryInitialize(line);
  const instructions = found && plainInstructions(settings);
  if (!found || !instructions) return { rest, unanswered: line };
  const result = { protocolVersion: found.revision, capabilities: CAPABILITIES, serverInfo: SERVER_INFO, instructions };
  const answer = `${JSON.stringify({ jsonrpc: '2.0', id: found.request.id, result })}\n`;
  await new Promise((resolve) => process.stdout.write(answer, resolve));
  return { rest, answered: found.request };
}
