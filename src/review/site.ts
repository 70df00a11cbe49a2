// What the page and the app in a chat both serve. They differ only in how a request reaches this.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AppError, type ErrorReport, reportError } from '../common/errors.js';
import { faultTrace } from '../common/log.js';
import type { Work } from '../common/work.js';
import { ACTIONS } from './actions/index.js';
import { FOLDER, type View } from './html.js';
import { asReason, checkPlayable, readCover, readRaster, readSheet } from './media.js';
import type { Answer } from './messages.js';
import type { ReviewSession } from './session.js';
import { viewAt } from './views/pages.js';
import { errorForPerson } from './words.js';

export const STYLE_SHEETS = ['page.css', 'card.css', 'films.css', 'pictures.css'];

const HTML = 'text/html; charset=utf-8';
const ASSETS = new Map([
  ...STYLE_SHEETS.map((name): [string, string] => [name, 'text/css; charset=utf-8']),
  ['icon.svg', 'image/svg+xml'],
  ['no-cover.svg', 'image/svg+xml'],
]);
const COVER = /^cover\/([1-9]\d{0,9})$/;
const IMAGE = /^(image|thumbnail)\/([1-9]\d{0,9})$/;
const ABOUT_A_FILE = /^(sheet|playable)\/([1-9]\d{0,9})\/(\d{0,10})$/;

export interface Site {
  session: ReviewSession;
  render(view: View): string;
}

interface Content {
  contentType: string;
  bytes: Buffer;
  /** What went wrong, where the content is a page that says so. */
  error?: ErrorReport;
}

export function explainFault({ services }: ReviewSession, thrown: unknown): ErrorReport {
  const error = reportError(thrown);
  if (error.code === 'internal') services.log.error({ trace: faultTrace(thrown) }, 'fault');
  return errorForPerson(services, error);
}

export async function readAsset(name: string): Promise<Content | undefined> {
  const contentType = ASSETS.get(name);
  return contentType ? { contentType, bytes: await readFile(join(FOLDER, name)) } : undefined;
}

async function readMedia({ services }: ReviewSession, path: string, signal: AbortSignal): Promise<Content | undefined> {
  const coverOf = COVER.exec(path)?.[1];
  if (coverOf) return (await readCover(services.stash, coverOf, signal)) ?? readAsset('no-cover.svg');
  const [, route, imageId] = IMAGE.exec(path) ?? [];
  if (imageId)
    return (await readRaster(services.stash, `/image/${imageId}/${route}`, signal)) ?? readAsset('no-cover.svg');
  const [, kind, sceneId, fileId = ''] = ABOUT_A_FILE.exec(path) ?? [];
  if (!sceneId) return undefined;
  const about = await (kind === 'sheet' ? readSheet : checkPlayable)(services.stash, { sceneId, fileId }, signal).catch(
    asReason,
  );
  return { contentType: 'application/json', bytes: Buffer.from(JSON.stringify(about)) };
}

/** A page, a picture or one of our own files. It never rejects: a fault gives a page that explains it. */
export async function readContent(
  { session, render }: Site,
  path: string,
  query: URLSearchParams,
  signal: AbortSignal,
): Promise<Content> {
  const html = (view: View): Content => ({ contentType: HTML, bytes: Buffer.from(render(view)) });
  try {
    const file = (await readAsset(path)) ?? (await readMedia(session, path, signal));
    return file ?? html(await viewAt(session, path, query, signal));
  } catch (thrown) {
    const error = explainFault(session, thrown);
    return {
      ...html({ template: 'pages/error', variables: { error: { message: error.message, next: error.next } } }),
      error,
    };
  }
}

export async function runAction(site: Site, name: string, body: unknown, progress: Work['progress']): Promise<Answer> {
  const action = Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined;
  if (!action) throw new AppError('unknown_action', 'The page has no such action.', 'Reload the page.');
  const { parts, ...next } = await action(site.session, body, progress);
  return { ...next, parts: parts?.map(site.render) };
}
