import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  type ClientCapabilities,
  type Implementation,
  McpServer,
  type ProtocolEra,
  ProtocolError,
  ProtocolErrorCode,
  type ServerCapabilities,
  type ServerContext,
} from '@modelcontextprotocol/server';
import { AppError } from '../common/errors.js';
import { isObject } from '../common/json.js';
import { packageVersion } from '../common/package.js';
import type { Services } from '../toolkit/context.js';
import type { SafetyGuard } from '../toolkit/guard.js';
import { callTool, findOfferedTool, visibleTools } from './pipeline/call-tool.js';
import { progressFor } from './progress.js';
import { registerPrompts } from './prompts/prompts.js';
import { type Asking, askDirectly, askInRounds, offersForms, Tickets } from './questions.js';
import { registerResources } from './resources/index.js';
import { APP_TOOL, appMetaOf, callAppTool, offersApps } from './review/app.js';
import { callLinkTool, LINK_TOOL, offersLinks } from './review/link.js';
import { listed, refuseCursor } from './tool-list.js';
import { dropsPictures, toolResult, withoutOutputSchema } from './tool-result.js';
import { whenClosed } from './when-closed.js';

const SERVER_INFO: Implementation = { name: 'stashapp-mcp', version: packageVersion() };

const CAPABILITIES: ServerCapabilities = {
  tools: { listChanged: true },
  resources: { subscribe: true },
  prompts: { listChanged: true },
  completions: {},
};

const INSTRUCTIONS_TEMPLATE = 'server/instructions';

/** Whoever is at the other end. */
export interface Peer {
  /** A person's answer counts only from the peer that was asked. */
  id: string;
  guard: SafetyGuard;
}

const ticketsOf = (): Tickets => new Tickets();

/** A broken copy of the template in `prompts_dir` is no reason to turn every client away. */
function instructionsOf({ explain, log, settings: { toolsets } }: Services): string | undefined {
  try {
    return explain(INSTRUCTIONS_TEMPLATE, { toolsets });
  } catch {
    log.warn({ template: INSTRUCTIONS_TEMPLATE }, 'the template cannot be rendered');
    return undefined;
  }
}

/** The SDK's server for one connection or, over HTTP since revision 2026-07-28, for one request. */
export function createMcpServer(services: Services, { id, guard }: Peer, era: ProtocolEra): McpServer {
  const mcp = new McpServer(SERVER_INFO, { instructions: services.use(instructionsOf) });
  const { server } = mcp;
  server.registerCapabilities(CAPABILITIES);

  const capabilitiesOf = (context: ServerContext): ClientCapabilities | undefined => {
    if (era === 'legacy') return server.getClientCapabilities();
    const envelope: Record<string, unknown> = context.mcpReq.envelope ?? {};
    // The SDK has checked the envelope against the protocol's schema.
    return envelope[CLIENT_CAPABILITIES_META_KEY] as ClientCapabilities | undefined;
  };
  const nameOf = (context: ServerContext): string => {
    const envelope: Record<string, unknown> = context.mcpReq.envelope ?? {};
    const client = era === 'legacy' ? server.getClientVersion() : envelope[CLIENT_INFO_META_KEY];
    return isObject(client) ? String(client.name) : '';
  };
  const askingFor = (context: ServerContext): Asking => {
    if (!offersForms(capabilitiesOf(context))) return {};
    return era === 'legacy' ? askDirectly(context) : askInRounds(context, services.use(ticketsOf), id);
  };
  const hasApps = (context: ServerContext): boolean => offersApps(capabilitiesOf(context));
  const hasLinks = (context: ServerContext): boolean => !hasApps(context) && offersLinks(capabilitiesOf(context));

  // Handlers of our own, not `registerTool`: the pipeline coerces, validates and explains, whatever the way in.
  server.setRequestHandler('tools/list', async ({ params }, context) => {
    refuseCursor(params?.cursor);
    await services.ready;
    const tools = visibleTools(services, guard);
    const list = hasApps(context)
      ? [...tools.map((tool) => ({ ...listed(tool), ...appMetaOf(tool) })), APP_TOOL]
      : [...tools, ...(hasLinks(context) ? [LINK_TOOL] : [])].map(listed);
    return { tools: dropsPictures(nameOf(context)) ? list.map(withoutOutputSchema) : list };
  });
  server.setRequestHandler('tools/call', async ({ params }, context) => {
    await services.ready;
    if (params.name === APP_TOOL.name && hasApps(context))
      return callAppTool(services, guard, params.arguments, context.mcpReq.signal);
    if (params.name === LINK_TOOL.name && hasLinks(context)) {
      const result = await callLinkTool(services, guard, params.arguments, { context, era });
      return 'question' in result ? result.question : toolResult(result);
    }
    const tool = findOfferedTool(services, guard, params.name);
    if (tool instanceof AppError)
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, `${tool.message} ${tool.next}`);
    const { ask, unasked } = askingFor(context);
    const caller = { guard, ask, signal: context.mcpReq.signal, progress: progressFor(context) };
    const result = await callTool(services, caller, tool, params.arguments);
    return (await unasked?.()) ?? toolResult(result, nameOf(context));
  });

  registerResources(mcp, services, guard, hasApps);
  registerPrompts(mcp, services, guard);
  whenClosed(
    mcp,
    services.tools.onChange(() => void server.sendToolListChanged().catch(() => undefined)),
  );
  return mcp;
}
