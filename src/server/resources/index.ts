import { type McpServer, ResourceNotFoundError, type ServerContext } from '@modelcontextprotocol/server';
import { AppError, hasCode } from '../../common/errors.js';
import { clip } from '../../common/text.js';
import type { Services } from '../../toolkit/context.js';
import type { SafetyGuard } from '../../toolkit/guard.js';
import { completableIn } from '../prompts/prompts.js';
import { APP_RESOURCE, readApp } from '../review/app.js';
import { refuseCursor } from '../tool-list.js';
import { whenClosed } from '../when-closed.js';
import { complete } from './completions.js';
import { Reader } from './reader.js';
import { RESOURCES, type Resource, uriOf } from './table.js';
import { watchResources } from './watch.js';

const MOST_SUBSCRIPTIONS = 1000;
const mimeType = 'application/json';

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function locate(uri: string): { resource: Resource; id: string; cursor?: string } {
  const [, path = '', cursor] = /^stash:\/\/([^?]*?)\/?(?:\?cursor=([\w.-]+))?$/.exec(uri.slice(0, 4000)) ?? [];
  const resource = RESOURCES.find((each) => (each.id ? path.startsWith(`${each.path}/`) : path === each.path));
  if (resource) return { resource, id: decoded(path.slice(resource.path.length + 1)), cursor };
  throw new ResourceNotFoundError(
    clip(uri, 200),
    `There is no such resource. There are: ${RESOURCES.map(uriOf).join(' ')}`,
  );
}

async function read(reader: Reader, uri: string): Promise<string> {
  const { resource, id, cursor } = locate(uri);
  try {
    reader.require(resource.tool);
    const data: { next_cursor?: string; preview?: { next_cursor?: string } } = await resource.read(reader, id, cursor);
    const next = data.next_cursor ?? data.preview?.next_cursor;
    return JSON.stringify({ ...data, ...(next && { next_uri: `${uri.split('?')[0]}?cursor=${next}` }) });
  } catch (error) {
    const failure = reader.protocolError(error);
    const isAbsent = hasCode(error, 'not_found', 'unknown_name', 'unknown_plan', 'unknown_change');
    throw isAbsent ? new ResourceNotFoundError(clip(uri, 200), failure.message) : failure;
  }
}

/** Serves stash:// resources, and the completions for them and for prompts. It does no I/O until it is asked. */
export function registerResources(
  { server }: McpServer,
  services: Services,
  guard: SafetyGuard,
  hasApps: (context: ServerContext) => boolean,
): void {
  const readerFor = ({ mcpReq }: ServerContext): Reader => new Reader(services, guard, mcpReq.signal);
  const offered = (context: ServerContext, hasId: boolean): Resource[] =>
    RESOURCES.filter(({ id, tool }) => Boolean(id) === hasId && !readerFor(context).refusal(tool));
  const about = ({ path, description }: Resource): { name: string; description: string; mimeType: string } => ({
    name: path,
    description,
    mimeType,
  });

  server.setRequestHandler('resources/list', ({ params }, context) => {
    refuseCursor(params?.cursor);
    return {
      resources: [
        ...offered(context, false).map((resource) => ({ uri: uriOf(resource), ...about(resource) })),
        ...(hasApps(context) ? [APP_RESOURCE] : []),
      ],
    };
  });
  server.setRequestHandler('resources/templates/list', ({ params }, context) => {
    refuseCursor(params?.cursor);
    return {
      resourceTemplates: offered(context, true).map((resource) => ({
        uriTemplate: uriOf(resource),
        ...about(resource),
      })),
    };
  });
  server.setRequestHandler('resources/read', async ({ params: { uri } }, context) => ({
    contents: [
      uri === APP_RESOURCE.uri ? await readApp() : { uri, mimeType, text: await read(readerFor(context), uri) },
    ],
  }));
  server.setRequestHandler('completion/complete', async ({ params: { ref, argument, context: known } }, context) => {
    const what =
      ref.type === 'ref/prompt'
        ? completableIn(services, ref.name, argument.name, known?.arguments)
        : RESOURCES.find((resource) => uriOf(resource) === ref.uri)?.id;
    return { completion: { values: await complete(readerFor(context), what, argument.value) } };
  });

  const subscribed = new Set<string>();
  let stopWatching: (() => void) | undefined;
  server.setRequestHandler('resources/subscribe', ({ params: { uri } }, context) => {
    const reader = readerFor(context);
    const tooMany = new AppError('too_many', `The limit is ${MOST_SUBSCRIPTIONS} subscriptions.`, 'End some first.');
    const refusal = reader.refusal(locate(uri).resource.tool) ?? (subscribed.size >= MOST_SUBSCRIPTIONS && tooMany);
    if (refusal) throw reader.protocolError(refusal);
    subscribed.add(uri);
    stopWatching ??= watchResources(services, (changed) => {
      if (subscribed.has(changed)) server.sendResourceUpdated({ uri: changed }).catch(() => undefined);
    });
    return {};
  });
  server.setRequestHandler('resources/unsubscribe', ({ params: { uri } }) => {
    subscribed.delete(uri);
    return {};
  });
  whenClosed({ server }, () => stopWatching?.());
}
