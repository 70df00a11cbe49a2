import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { AppError, invalidArgument } from '../common/errors.js';
import type { Work } from '../common/work.js';
import type { Services } from '../toolkit/context.js';
import { bind, createHttpServer, createSiteCheck, isSameToken, unbind } from '../toolkit/http-server.js';
import { EntryCode } from './entry-code.js';
import { createRenderer } from './html.js';
import { passVideo } from './media.js';
import type { Answer, Progress } from './messages.js';
import { openReviewSession, type ReviewSession, search, stopTask } from './session.js';
import { explainFault, readAsset, readContent, runAction, type Site } from './site.js';

const HOST = '127.0.0.1';
const MOST_BODY_BYTES = 65_536;
/** In the place of the secret: the page that asks for a code. */
const DOOR = 'open';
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

/** Under `no-referrer`, a browser would post the form with the origin `null`. */
const DOOR_HEADERS = new Map([
  [
    'content-security-policy',
    "default-src 'none'; style-src 'self'; img-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  ],
  ['referrer-policy', 'same-origin'],
]);

const STATUSES: [RegExp, number][] = [
  [/^invalid_argument$/, 400],
  [/^(read_only|blocked|no_trash|not_previewed)$/, 403],
  [/^unknown_/, 404],
  [/^(busy|stale_plan|declined|nothing_to_.*)$/, 409],
  [/^too_large$/, 413],
];

interface PageSite extends Site {
  token: string;
  entryCode: EntryCode;
  isOurSite(headers: IncomingHttpHeaders): boolean;
}

export interface ReviewPage {
  /** Holds the secret, and so opens the review by itself. */
  link: string;
  /** Opens nothing without the code that `entryCode` has issued. */
  door: string;
  entryCode: EntryCode;
  stop(): Promise<void>;
}

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type }).end(body);
}

/** The link's first segment is the secret. Unlike a cookie, it goes to no other port of this machine. */
function refusalFor({ headers }: IncomingMessage, site: PageSite, secret: string): [number, string] | undefined {
  if (!site.isOurSite(headers) || (headers.origin !== undefined && headers.origin !== `http://${headers.host}`))
    return [403, 'The Host or Origin header names another site.\n'];
  if (secret === DOOR || isSameToken(secret, site.token)) return undefined;
  return [401, 'Open the whole link that stashapp-mcp review printed, or ask your assistant for the review again.\n'];
}

async function readText(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MOST_BODY_BYTES) throw new AppError('too_large', 'That request is over 64 kB.', 'Reload the page.');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const text = await readText(request);
  try {
    return JSON.parse(text);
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

/** Asks for the code, and trades the right one for the link. It shows nothing of the library. */
async function serveDoor(
  site: PageSite,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const asset = await readAsset(path);
  if (asset) return send(response, 200, asset.contentType, asset.bytes);
  const typed =
    request.method === 'POST' ? (new URLSearchParams(await readText(request)).get('code') ?? '') : undefined;
  if (typed !== undefined && site.entryCode.redeem(typed)) {
    response.writeHead(303, { location: `/${site.token}/` }).end();
    return;
  }
  response.setHeaders(DOOR_HEADERS);
  const variables = { door: `/${DOOR}/`, is_wrong: typed !== undefined, is_open: site.entryCode.isOpen };
  send(
    response,
    typed === undefined ? 200 : 401,
    'text/html; charset=utf-8',
    site.render({ template: 'pages/door', variables }),
  );
}

async function serve(site: PageSite, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, secret = '', path = '', query = ''] = /^\/([\w-]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(request.url ?? '') ?? [];
  response.setHeaders(HEADERS);
  const refusal = refusalFor(request, site, secret);
  if (refusal) send(response, refusal[0], 'text/plain', refusal[1]);
  else if (secret === DOOR) await serveDoor(site, path, request, response);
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
  const entryCode = new EntryCode();
  const site = { session, token, entryCode, render, isOurSite: createSiteCheck(limits, HOST) };
  const server = createHttpServer(limits, (request, response) => {
    serve(site, request, response).catch(() => {
      if (response.headersSent) response.destroy();
      else send(response, 502, 'text/plain', 'Stash did not serve that.\n');
    });
  });
  const origin = `http://${await bind(server, { host: HOST, port })}`;
  return {
    link: `${origin}/${token}/`,
    door: `${origin}/${DOOR}/`,
    entryCode,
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
  if (planId === undefined) await search(session, { ...services, ...work });
  return servePage(session, port);
}
