import { AppError } from '../../common/errors.js';
import type { ToolContext } from '../../toolkit/context.js';
import type { View } from '../html.js';
import { hasStarted, type ReviewSession } from '../session.js';
import { changeView, historyView } from './changes.js';
import { groupsView } from './groups.js';
import { compareView } from './pictures.js';
import { planView } from './plans.js';
import { sparesView } from './spares.js';
import { countWaiting, waitingView } from './waiting.js';

type Page = (session: ReviewSession, query: URLSearchParams, context: ToolContext) => object | Promise<object>;

/** Each page's variables, by its path, which also names its template. */
const PAGES: Record<string, Page> = {
  groups: groupsView,
  plan: planView,
  change: changeView,
  history: historyView,
  spares: sparesView,
  compare: compareView,
  waiting: waitingView,
};

/** Where the link itself leads. */
function firstPage(session: ReviewSession, query: URLSearchParams): [string, URLSearchParams] {
  const id = session.opening ?? session.groups.plan?.id;
  if (id !== undefined && hasStarted(session.services, id)) return ['change', new URLSearchParams({ id })];
  return session.opening === undefined ? ['groups', query] : ['plan', new URLSearchParams({ id: session.opening })];
}

export async function viewAt(
  session: ReviewSession,
  path: string,
  given: URLSearchParams,
  signal: AbortSignal,
): Promise<View> {
  const [name, query] = path === '' ? firstPage(session, given) : [path, given];
  const page = Object.hasOwn(PAGES, name) ? PAGES[name] : undefined;
  if (!page) throw new AppError('unknown_page', 'There is no such page.', 'Follow one of the links above.');
  const context = { ...session.services, signal, progress: (): void => undefined };
  const variables = await page(session, query, context);
  const frame = { here: name, waiting: await countWaiting(context) };
  return { template: `pages/${name}`, variables: { ...variables, ...frame } };
}
