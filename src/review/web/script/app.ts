// The review inside a chat. The client's sandbox has no network, so all goes through one tool that the model never sees.
import { App, type McpUiHostContext } from '@modelcontextprotocol/ext-apps';
import type { Answer, AppReply, AppRequest } from '../../messages.js';
import { addressOf, type Connection, type Moment } from './connection.js';
import { all, closest, warn } from './dom.js';
import { Review } from './review.js';

/** What the app reads of the tool result that it was opened for. */
interface Envelope {
  status?: string;
  data?: { review_id?: string; plan_id?: string | null; job_id?: string } | null;
  error?: { message: string } | null;
}

const app = new App({ name: 'stashapp-mcp review', version: '1' }, { availableDisplayModes: ['inline', 'fullscreen'] });
let planId = '';
let shownAddress = '';

/** Each request names the plan, so that a restarted server can carry on. */
async function send(request: AppRequest): Promise<AppReply> {
  const result = await app.callServerTool({ name: 'review_app', arguments: { plan_id: planId, request } });
  const reply = result._meta?.review;
  if (typeof reply === 'object' && reply !== null) return reply;
  throw new Error('The client gave no reply');
}

function showOnly(text: string): void {
  document.body.replaceChildren(Object.assign(document.createElement('p'), { className: 'only', textContent: text }));
}

async function openLink(url: string): Promise<void> {
  const { isError } = await app.openLink({ url }).catch(() => ({ isError: true }));
  if (isError) warn('This chat client did not open the link. In a terminal, the review command shows the same page.');
}

async function play(card: HTMLElement, { seconds, lane }: Moment = {}): Promise<void> {
  const { link, error } = await send({ kind: 'link' });
  if (link)
    await openLink(`${link}groups?play=${card.dataset.group}&at=${seconds?.toFixed(2) ?? ''}&lane=${lane ?? ''}`);
  else warn(`${error?.message} ${error?.next}`);
}

const connection: Connection = {
  async get(address): Promise<string> {
    const { text, error } = await send({ kind: 'get', address });
    if (text === undefined) throw new RangeError(error?.message);
    return text;
  },
  async post(action, body, onProgress): Promise<Answer> {
    let reply = await send({ kind: 'post', action, body });
    while (reply.running) {
      if (reply.running.progress) onProgress?.(reply.running.progress);
      reply = await send({ kind: 'wait', id: reply.running.id });
    }
    if (reply.forModel)
      app.updateModelContext({ content: [{ type: 'text', text: reply.forModel }] }).catch(() => undefined);
    // An app has no button to reload it.
    if (['not_previewed', 'unknown_group'].includes(reply.error?.code ?? ''))
      return { ...reply, go: shownAddress || '?' };
    return reply;
  },
  async go(address): Promise<void> {
    const page = new DOMParser().parseFromString(await connection.get(address), 'text/html');
    const hadFocus = document.hasFocus();
    document.body.replaceWith(page.body);
    if (hadFocus) all('main')[0]?.focus({ preventScroll: true });
    shownAddress = address;
    review.start();
  },
  moved(address): void {
    shownAddress = address;
  },
  play: (card, moment) => void play(card, moment).catch(() => warn(connection.lost)),
  lost: 'The chat client has lost its connection to stashapp-mcp.',
  // A client may ask the person about each call, and a refusal looks like no answer.
  retries: 3,
};
const review = new Review(connection);

const covers = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) {
    if (!isIntersecting || !(target instanceof HTMLImageElement)) continue;
    covers.unobserve(target);
    connection.get(target.dataset.picture ?? '').then(
      (address) => target.setAttribute('src', address),
      () => undefined,
    );
  }
});
new MutationObserver(() => {
  for (const cover of all('img[data-picture]:not([src])')) covers.observe(cover);
}).observe(document.documentElement, { childList: true, subtree: true });

function follow(context?: McpUiHostContext): void {
  const { style, dataset } = document.documentElement;
  if (context?.theme) style.colorScheme = context.theme;
  if (context?.displayMode) dataset.display = context.displayMode;
  if (context?.availableDisplayModes?.includes('fullscreen')) dataset.canGrow = '';
}

document.addEventListener('click', (event) => {
  const link = closest(event.target, 'a[href]');
  if (link) event.preventDefault();
  if (link?.hasAttribute('target')) void openLink(addressOf(link));
  else if (link) connection.go(addressOf(link)).catch(() => warn(connection.lost));
  else if (closest(event.target, '#grow')) {
    const mode = document.documentElement.dataset.display === 'fullscreen' ? 'inline' : 'fullscreen';
    app.requestDisplayMode({ mode }).then(
      (granted) => follow({ displayMode: granted.mode }),
      () => undefined,
    );
  }
});

/** A long call answers `running`, and its result comes by get_status. */
async function open(result: unknown): Promise<void> {
  const { status, data, error }: Envelope = typeof result === 'object' && result !== null ? result : {};
  if (status === 'running') {
    const next = await app.callServerTool({ name: 'get_status', arguments: { job_id: data?.job_id } });
    return open(next.structuredContent);
  }
  planId = data?.review_id ?? data?.plan_id ?? '';
  if (planId) await connection.go('');
  else showOnly(error?.message ?? 'There is nothing to review.');
}

app.ontoolresult = ({ structuredContent }): void => {
  open(structuredContent).catch((fault) => showOnly(fault instanceof RangeError ? fault.message : connection.lost));
};
app.ontoolcancelled = (): void => showOnly('The call was cancelled.');
app.onhostcontextchanged = follow;
await app.connect();
follow(app.getHostContext());
if (!document.body.firstChild) showOnly('Working…');
