import type { CallToolResult, Tool as ListedTool } from '@modelcontextprotocol/server';
import type { CallResult } from '../toolkit/reply.js';

/** These show the model a result's `structuredContent` in place of its `content`, and so lose the pictures. */
export function dropsPictures(clientName = ''): boolean {
  return /codex/i.test(clientName);
}

/** A tool that has an output schema must always give `structuredContent`, and a job's result may come through any. */
export function withoutOutputSchema({ outputSchema: _outputSchema, ...tool }: ListedTool): ListedTool {
  return tool;
}

/** For a client that would drop them, pictures come with the structured result as a text. */
export function toolResult({ envelope, text, pictures }: CallResult, clientName?: string): CallToolResult {
  const isError = envelope.status === 'error' || envelope.status === 'denied';
  const images = pictures.map(({ bytes, contentType }) => ({
    type: 'image' as const,
    data: bytes.toString('base64'),
    mimeType: contentType,
  }));
  const content: CallToolResult['content'] = [{ type: 'text', text }, ...images];
  if (images.length > 0 && dropsPictures(clientName))
    return { content: [...content, { type: 'text', text: JSON.stringify(envelope) }], isError };
  return { content, structuredContent: envelope, isError };
}
