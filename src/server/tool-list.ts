import {
  type Tool as ListedTool,
  ProtocolError,
  ProtocolErrorCode,
  type ToolAnnotations,
} from '@modelcontextprotocol/server';
import { isObject, type JsonObject } from '../common/json.js';
import type { Category } from '../toolkit/guard.js';
import { STATUSES } from '../toolkit/reply.js';
import type { ToolDeclaration } from '../toolkit/tool.js';
import { inputSchemaOf } from './pipeline/validate.js';

/** One schema for every tool and every status: clients check errors against it too, and 28 full ones would not fit. */
const ENVELOPE_SCHEMA = {
  type: 'object' as const,
  properties: { status: { enum: [...STATUSES] } },
  required: ['status', 'data', 'error', 'execution_time_ms'],
};

const READS: ToolAnnotations = { readOnlyHint: true };
const ANNOTATIONS: Record<Category, ToolAnnotations> = {
  query: READS,
  analyze: READS,
  modify: { readOnlyHint: false, destructiveHint: true },
  // It may add a file to the export folder.
  export: { readOnlyHint: false, destructiveHint: false },
};

/** What zod writes that tells a model nothing, and that some clients refuse. */
function isNoise(key: string, value: unknown): boolean {
  if (key === '$schema') return true;
  if (key === 'propertyNames') return JSON.stringify(value) === '{"type":"string"}';
  return typeof value === 'number' && Math.abs(value) === Number.MAX_SAFE_INTEGER;
}

function simplified(key: string, value: unknown): unknown {
  if (isNoise(key, value)) return undefined;
  // Both mean "anything", but llama.cpp cannot build a grammar from the empty schema.
  return key === 'additionalProperties' && isObject(value) && Object.keys(value).length === 0 ? true : value;
}

export function withoutNoise(schema: object): JsonObject {
  return JSON.parse(JSON.stringify(schema, simplified));
}

/** Our lists come whole, so no cursor is one that we gave. */
export function refuseCursor(cursor: string | undefined): void {
  if (cursor !== undefined)
    throw new ProtocolError(ProtocolErrorCode.InvalidParams, 'This list has one page. Ask again without a cursor.');
}

/** A tool as tools/list shows it. */
export function listed(tool: ToolDeclaration): ListedTool {
  return {
    name: tool.name,
    description: tool.description,
    inputSchema: { ...withoutNoise(inputSchemaOf(tool)), type: 'object' },
    outputSchema: ENVELOPE_SCHEMA,
    annotations: { ...ANNOTATIONS[tool.category], openWorldHint: tool.openWorld === true },
  };
}
