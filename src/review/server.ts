import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { AppError, type ErrorReport, invalidArgument, reportError } from '../common/errors.js';
import { faultTrace } from '../common/log.js';
import type { Work } from '../common/work.js';
import type { Services } from '../toolkit/context.js';
import { bind, createHttpServer, createSiteCheck, isSameToken, unbind } from '../toolkit/http-server.js';
import { ACTIONS } from './actions.js';
import { readServedFile } from './files.js';
import { createRenderer, type View } from './html.js';
import { openReviewSession, type ReviewSession } from './session.js';
import { viewAt } from './views/table.js';

const HOST = '127.0.0.1';
const MOST_BODY_BYTES = 65_536;
const HTML = 'text/html; charset=utf-8';
/** One JSON object a line: any progress, then what to do next. */
const LINES = 'application/x-ndjson';

const HEADERS = new Map([
  [
    'content-security-policy',
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  ],
  ['referrer-policy', 'no-referrer'],
  ['cache-control', 'no-store'],
  ['x-content-type-options', 'nosniff'],
  ['cross-origin-opener-policy', 'same-origin'],
  ['cross-origin-resource-policy', 'same-origin'],
]);

const STATUSES: [RegExp, number][] = [
  [/^invalid_argument$/, 400],
  [/^(read_only|blocked|no_trash|not_previewed)$/, 403],
  [/^unknown_/, 404],
  [/^(busy|stale_plan|nothing_to_.*)$/, 409],
  [/^too_large$/, 413],
];

interface Site {
  session: ReviewSession;
  token: string;
  isOurSite(headers: IncomingHttpHeaders): boolean;
  render(view: View): string;
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

/** The link's first segment is the secret. Unlike a cookie, it goes to no other port of this machine. */
function refusalFor({ headers }: IncomingMessage, site: Site, secret: string): [number, string] | undefined {
  if (!site.isOurSite(headers) || (headers.origin !== undefined && headers.origin !== `http://${headers.host}`))
    return [403, 'The Host or Origin header names another site.\n'];
  return isSameToken(secret, site.token) ? undefined : [401, 'Open the whole link that stashapp-mcp review printed.\n'];
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MOST_BODY_BYTES) throw new AppError('too_large', 'That request is over 64 kB.', 'Reload the page.');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw invalidArgument('That request is not JSON.', 'Reload the page.');
  }
}

function explain({ log }: Services, error: unknown): { status: number; error: ErrorReport } {
  const report = reportError(error);
  if (report.code === 'internal') log.error({ trace: faultTrace(error) }, 'fault');
  return { status: STATUSES.find(([codes]) => codes.test(report.code))?.[1] ?? 500, error: report };
}

async function post(site: Site, path: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const write = (line: object, status = 200): void => {
    if (!response.headersSent) response.writeHead(status, { 'content-type': LINES });
    response.write(`${JSON.stringify(line)}\n`);
  };
  try {
    const action = Object.hasOwn(ACTIONS, path) ? ACTIONS[path] : undefined;
    if (!action) throw new AppError('unknown_action', 'The page has no such action.', 'Reload the page.');
    const progress: Work['progress'] = (done, total, message) => write({ progress: { done, total, message } });
    const { go, parts } = await action(site.session, await readJson(request), progress);
    write({ go, parts: parts?.map(site.render) });
  } catch (thrown) {
    const { status, error } = explain(site.session.services, thrown);
    if (status === 413) response.setHeader('connection', 'close');
    write({ error }, status);
  }
  response.end();
}

async function get(site: Site, path: string, query: URLSearchParams, response: ServerResponse): Promise<void> {
  const { services } = site.session;
  const control = new AbortController();
  response.once('close', () => control.abort());
  try {
    const file = await readServedFile(services.stash, path, control.signal);
    if (file) send(response, 200, file.contentType, file.bytes);
    else send(response, 200, HTML, site.render(await viewAt(site.session, path, query, control.signal)));
  } catch (thrown) {
    const { status, error } = explain(services, thrown);
    send(response, status, HTML, site.render({ template: 'pages/error', variables: { error } }));
  }
}

async function serve(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, secret = '', path = '', query = ''] = /^\/([\w-]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  response.setHeaders(HEADERS);
  const refusal = refusalFor(request, site, secret);
  if (refusal) send(response, refusal[0], 'text/plain', refusal[1]);
  else if (request.method === 'POST') await post(site, path, request, response);
  else if (request.method === 'GET' || request.method === 'HEAD')
    await get(site, path, new URLSearchParams(query), response);
  else response.writeHead(405, { allow: 'GET, HEAD, POST' }).end();
}

/** Serves the review page on loopback. It settles once the first view is ready; `work` is for the search before that. */
export async function startReview(
  services: Services,
  work: Work,
  { planId, port = 0 }: { planId?: string; port?: number } = {},
): Promise<{ link: string; stop(): Promise<void> }> {
  const session = await openReviewSession(services, work, planId);
  const access = { host: HOST, port, token: randomBytes(32).toString('hex') };
  const site = {
    session,
    token: access.token,
    isOurSite: createSiteCheck(services.settings.server, HOST),
    render: createRenderer(session, `/${access.token}/`),
  };
  const server = createHttpServer(services.settings.server, (request, response) => {
    serve(site, request, response).catch(() => response.destroy());
  });
  return {
    link: `http://${await bind(server, access)}/${access.token}/`,
    async stop(): Promise<void> {
      session.task?.control.abort();
      await session.task?.ended;
      await unbind(server);
    },
  };
}
