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

/** Undefined for anything but an ordinary `initialize`. */
function exchangeFor(line: string, settings: Settings): { request: object; response: object } | undefined {
  try {
    const request = JSON.parse(line);
    const { protocolVersion, capabilities, clientInfo, _meta } = request.params;
    const isOrdinary =
      request.jsonrpc === '2.0' &&
      request.method === 'initialize' &&
      (typeof request.id === 'string' || Number.isSafeInteger(request.id)) &&
      REVISIONS.includes(protocolVersion) &&
      isObject(capabilities) &&
      [clientInfo.name, clientInfo.version].every((text) => typeof text === 'string') &&
      _meta === undefined;
    const instructions = isOrdinary && plainInstructions(settings);
    const result = { protocolVersion, capabilities: CAPABILITIES, serverInfo: SERVER_INFO, instructions };
    return instructions ? { request, response: { jsonrpc: '2.0', id: request.id, result } } : undefined;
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
  const exchange = line && exchangeFor(line, settings);
  if (!exchange) return { rest, unanswered: line };
  await new Promise((resolve) => process.stdout.write(`${JSON.stringify(exchange.response)}\n`, resolve));
  return { rest, answered: exchange.request };
}
