// The review in a browser tab.
import type { Answer, Progress } from '../../messages.js';
import { BASE, type Connection } from './connection.js';
import { all } from './dom.js';
import { Players } from './players.js';
import { Review } from './review.js';

const NEW_LINK: Answer = {
  error: {
    code: 'old_link',
    message: 'The server has been restarted, and has a new link. Your decisions up to the last one are saved.',
    next: 'Open the review again, and go on from this group.',
  },
};

/** The answer is a line of JSON for each step of progress, and a last one that says what to do. */
async function readAnswer({ status, body }: Response, onProgress?: (progress: Progress) => void): Promise<Answer> {
  if (status === 401) return NEW_LINK;
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = (unread + chunk.value).split('\n');
    unread = lines.pop() ?? '';
    for (const text of lines) {
      const line: Answer & { progress?: Progress } = JSON.parse(text);
      if (!line.progress) return line;
      onProgress?.(line.progress);
    }
  }
  throw new Error('The answer was cut short');
}

let shownQuery = location.search;

const connection: Connection = {
  get: async (address) => (await fetch(BASE + address)).text(),
  async post(action, body, onProgress): Promise<Answer> {
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
    return readAnswer(await fetch(BASE + action, request), onProgress);
  },
  go: async (address) => location.assign(BASE + address),
  moved(address, isRefined): void {
    history[isRefined ? 'replaceState' : 'pushState'](null, '', BASE + address);
    shownQuery = location.search;
  },
  play: (card, moment) => players.open(card, moment),
  lost: 'The page has lost its server. If that has ended, open the review again: its history shows what was done.',
  retries: Number.POSITIVE_INFINITY,
};
const players = new Players(connection);
new Review(connection).start();

// A page that the browser has kept would show old decisions.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
addEventListener('popstate', () => location.search !== shownQuery && location.reload());

// The app in a chat has no players, and sends the person here for them.
const query = new URLSearchParams(location.search);
const asked = all('.card').find(({ dataset }) => dataset.group === query.get('play'));
if (asked) {
  asked.focus();
  const numberIn = (name: string): number | undefined => (query.get(name) ? Number(query.get(name)) : undefined);
  players.open(asked, { seconds: numberIn('at'), lane: numberIn('lane') });
}
