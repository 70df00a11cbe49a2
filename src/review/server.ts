import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { AppError, invalidArgument } from '../common/errors.js';
import type { Work } from '../common/work.js';
import type { Services } from '../toolkit/context.js';
import { bind, createHttpServer, createSiteCheck, isSameToken, unbind } from '../toolkit/http-server.js';
import { createRenderer } from './html.js';
import { passVideo } from './media.js';
import type { Answer, Progress } from './messages.js';
import { openReviewSession, type ReviewSession, stopTask } from './session.js';
import { explainFault, readContent, runAction, type Site } from './site.js';

const HOST = '127.0.0.1';
const MOST_BODY_BYTES = 65_536;
const VIDEO = /^video\/([1-9]\d{0,9})$/;
/** One JSON object a line: any progress, then what to do next. */
const LINES = 'application/x-ndjson';

const HEADERS = new Map([
  [
    'content-security-policy',
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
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

interface PageSite extends Site {
  token: string;
  isOurSite(headers: IncomingHttpHeaders): boolean;
}

export interface ReviewPage {
  link: string;
  stop(): Promise<void>;
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

/** The link's first segment is the secret. Unlike a cookie, it goes to no other port of this machine. */
function refusalFor({ headers }: IncomingMessage, site: PageSite, secret: string): [number, string] | undefined {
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

function statusOf({ error }: Pick<Answer, 'error'>): number {
  return error ? (STATUSES.find(([codes]) => codes.test(error.code))?.[1] ?? 500) : 200;
}

async function post(site: Site, path: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const write = (line: Answer & { progress?: Progress }): void => {
    if (line.error?.code === 'too_large' && !response.headersSent) response.setHeader('connection', 'close');
    if (!response.headersSent) response.writeHead(statusOf(line), { 'content-type': LINES });
    response.write(`${JSON.stringify(line)}\n`);
  };
  const progress: Work['progress'] = (done, total, message) => write({ progress: { done, total, message } });
  try {
    write(await runAction(site, path, await readJson(request), progress));
  } catch (thrown) {
    write({ error: explainFault(site.session, thrown) });
  }
  response.end();
}

async function get(
  site: Site,
  path: string,
  query: URLSearchParams,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const videoOf = VIDEO.exec(path)?.[1];
  if (videoOf) return passVideo(site.session.services.stash, videoOf, query, request, response);
  if (path === 'page.js') {
    const { readScript } = await import('./scripts.js');
    return send(response, 200, 'text/javascript; charset=utf-8', await readScript('page'));
  }
  const control = new AbortController();
  response.once('close', () => control.abort());
  const content = await readContent(site, path, query, control.signal);
  send(response, statusOf(content), content.contentType, content.bytes);
}

async function serve(site: PageSite, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, secret = '', path = '', query = ''] = /^\/([\w-]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  response.setHeaders(HEADERS);
  const refusal = refusalFor(request, site, secret);
  if (refusal) send(response, refusal[0], 'text/plain', refusal[1]);
  else if (request.method === 'POST') await post(site, path, request, response);
  else if (request.method === 'GET' || request.method === 'HEAD')
    await get(site, path, new URLSearchParams(query), request, response);
  else response.writeHead(405, { allow: 'GET, HEAD, POST' }).end();
}

/** Serves a session on loopback, under a new secret. */
export async function servePage(session: ReviewSession, port = 0): Promise<ReviewPage> {
  const limits = session.services.settings.server;
  const token = randomBytes(32).toString('hex');
  const render = createRenderer(session, { base: `/${token}/` });
  const site = { session, token, render, isOurSite: createSiteCheck(limits, HOST) };
  const server = createHttpServer(limits, (request, response) => {
    serve(site, request, response).catch(() => {
      if (response.headersSent) response.destroy();
      else send(response, 502, 'text/plain', 'Stash did not serve that.\n');
    });
  });
  return {
    link: `http://${await bind(server, { host: HOST, port })}/${token}/`,
    async stop(): Promise<void> {
      await stopTask(session);
      await unbind(server);
    },
  };
}

/** Serves the review page once its first view is ready. `work` is for the search before that. */
export async function startReview(
  services: Services,
  work: Work,
  { planId, port }: { planId?: string; port?: number } = {},
): Promise<ReviewPage> {
  const session = openReviewSession(services, planId);
  if (planId === undefined) await session.decisions.search({ ...services, ...work });
  return servePage(session, port);
}
