// The review as an MCP App: a ui:// resource, and one tool that only that app may call.
import type { CallToolResult, ClientCapabilities, Tool as ListedTool } from '@modelcontextprotocol/server';
import { z } from 'zod';
import { invalidArgument, reportError } from '../../common/errors.js';
import type { AppReply, AppRequest } from '../../review/messages.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import type { Tool } from '../../toolkit/tool.js';
import { reviewsOf } from './reviews.js';

const EXTENSION = 'io.modelcontextprotocol/ui';

export const APP_RESOURCE = {
  uri: 'ui://stash/review',
  name: 'review',
  description: 'Shows duplicate groups and plans to the person.',
  mimeType: 'text/html;profile=mcp-app',
};

/** It can approve a deletion. A client without apps would hand it to the model, so for those it does not exist. */
export const APP_TOOL: ListedTool = {
  name: 'review_app',
  description: 'Only for the review app.',
  inputSchema: { type: 'object', properties: { plan_id: { type: 'string' }, request: { type: 'object' } } },
  _meta: { ui: { visibility: ['app'] } },
};

const REQUEST: z.ZodType<AppRequest> = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('get'), address: z.string().max(8000) }),
  z.object({ kind: z.literal('post'), action: z.string(), body: z.record(z.string(), z.unknown()) }),
  z.object({ kind: z.literal('wait'), id: z.string() }),
  z.object({ kind: z.literal('link') }),
]);
const ARGUMENTS = z.object({ plan_id: z.string(), request: REQUEST });

export function offersApps(capabilities: ClientCapabilities | undefined): boolean {
  const declared = capabilities?.extensions?.[EXTENSION];
  const types = declared?.mimeTypes ?? [APP_RESOURCE.mimeType];
  return declared !== undefined && Array.isArray(types) && types.includes(APP_RESOURCE.mimeType);
}

/** The app opens for the results of every tool that makes or runs a plan. */
export function appMetaOf({ name, category }: Tool): Pick<ListedTool, '_meta'> {
  return category === 'modify' || name === 'smart_resolve' ? { _meta: { ui: { resourceUri: APP_RESOURCE.uri } } } : {};
}

export async function readApp(): Promise<{ uri: string; mimeType: string; text: string; _meta: { ui: object } }> {
  const { appDocument } = await import('../../review/app.js');
  const { uri, mimeType } = APP_RESOURCE;
  return { uri, mimeType, text: await appDocument(), _meta: { ui: { prefersBorder: true } } };
}

async function answer(services: Services, guard: SafetyGuard, args: unknown, signal: AbortSignal): Promise<AppReply> {
  const { data } = ARGUMENTS.safeParse(args);
  if (!data) throw invalidArgument('That is not a request that the review app makes.', 'Open the review again.');
  const { plan_id, request } = data;
  const reviews = await reviewsOf(services);
  if (request.kind === 'link') return { link: (await reviews.page(guard, plan_id)).link };
  return reviews.app(guard, plan_id).answer(request, signal);
}

/** The reply travels in `_meta`, which clients keep from the model even where they log or show a result. */
export async function callAppTool(
  services: Services,
  guard: SafetyGuard,
  args: unknown,
  signal: AbortSignal,
): Promise<CallToolResult> {
  const review = await answer(services, guard, args, signal).catch((error) => ({ error: reportError(error) }));
  return { content: [{ type: 'text', text: 'Sent to the review app.' }], _meta: { review } };
}
