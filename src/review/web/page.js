// The server renders everything. This script posts what a button names, and puts the answer in place.
const { base } = document.documentElement.dataset;
const byId = (id) => document.getElementById(id);
const cards = () => [...document.querySelectorAll('.card')];
const working = byId('working');
const UNREACHABLE = 'The page has lost its server. Run stashapp-mcp review again; its history shows what was done.';

/** Steps run in the order of the clicks and keys, however fast those come. */
let queue = Promise.resolve();
function inTurn(step) {
  queue = queue.then(step).catch(() => warn(UNREACHABLE));
}

function warn(text) {
  working.close();
  byId('alert').textContent = text;
}

function showProgress({ done, total, message }) {
  const [label, bar] = [byId('working-label'), working.querySelector('progress')];
  if (label.textContent !== message) label.textContent = message;
  if (total > 0) bar.value = done / total;
  else bar.removeAttribute('value');
  byId('working-count').textContent = total > 0 ? `${done.toLocaleString()} of ${total.toLocaleString()}` : '';
}

/** The answer is a line of JSON for each step of progress, and a last one that says what to do. */
async function post(action, body = {}) {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(base + action, { method: 'POST', headers, body: JSON.stringify(body) });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unread + chunk.value).split('\n');
    unread = lines.pop();
    for (const line of lines.map((text) => JSON.parse(text))) {
      if (!line.progress) return line;
      showProgress(line.progress);
    }
  }
  throw new Error('The answer was cut short');
}

/** Gives what a screen reader should hear of the new part. */
function replacePart(html) {
  const template = Object.assign(document.createElement('template'), { innerHTML: html });
  const part = template.content.firstElementChild;
  const old = byId(part.id);
  // Covers that have loaded stay, so that nothing flickers.
  const covers = old.querySelectorAll('img');
  part.querySelectorAll('img').forEach((cover, index) => {
    if (cover.getAttribute('src') === covers[index]?.getAttribute('src')) cover.replaceWith(covers[index]);
  });
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  old.replaceWith(part);
  if (part.hasAttribute('data-focus')) part.focus();
  else if (focused) (part.querySelector(`[data-key="${focused.dataset.key}"]`) ?? part).focus({ preventScroll: true });
  return part.dataset.say ?? part.querySelector('[data-say]')?.textContent ?? '';
}

/** Gives whether it went through. `button` may belong to a card that has been replaced since the click. */
async function act(button) {
  const { do: action, with: given = '{}', wait } = button.dataset;
  const card = byId(button.closest('.card')?.id);
  const group = card && { group: card.dataset.group, seen: card.dataset.seen };
  byId('alert').textContent = '';
  card?.setAttribute('aria-busy', 'true');
  if (wait) {
    showProgress({ total: 0, message: wait });
    working.showModal();
  }
  const answer = post(action, { ...JSON.parse(given), ...group });
  const { error, go, parts = [] } = await answer.finally(() => card?.removeAttribute('aria-busy'));
  if (go) location.assign(base + go);
  else working.close();
  if (error) warn(`${error.message} ${error.next}`);
  byId('live').textContent = parts.map(replacePart).join(' ');
  return !error && (!card || byId(card.id).dataset.seen === group.seen);
}

const currentCard = () => document.activeElement.closest('.card');

function focusCard(card) {
  card?.focus({ preventScroll: true });
  card?.scrollIntoView({ block: 'nearest' });
}

/** With no group in focus, it starts at the first one on the screen. Past the last, it turns the page. */
function move(step) {
  const all = cards();
  const from = currentCard();
  const to = from ? all[all.indexOf(from) + step] : all.find((card) => card.getBoundingClientRect().bottom > 80);
  const turn = document.querySelector(step > 0 ? '[rel=next]' : '[rel=prev]');
  if (to) focusCard(to);
  else if (from && turn) location.assign(`${turn.href}#${step > 0 ? 'first' : 'last'}`);
}

async function press(key) {
  if (key === 'j' || key === 'k') return move(key === 'j' ? 1 : -1);
  const selector = `[data-key="${CSS.escape(key)}"]:not(:disabled)`;
  const target = currentCard()?.querySelector(selector) ?? document.querySelector(`${selector}:not(.card *)`);
  if (!target) {
    // A group's key decides nothing until it is plain which group is meant.
    if (!currentCard() && document.querySelector(selector)) move(1);
  } else if (!target.dataset.do) target.click();
  else if ((await act(target)) && target.dataset.do === 'choose') move(1);
}

document.addEventListener('keydown', (event) => {
  const isCommand = (event.ctrlKey || event.altKey || event.metaKey) && !event.getModifierState('AltGraph');
  const key = event.key.toLowerCase();
  if (isCommand || key.length > 1 || key === ' ' || document.querySelector('dialog[open]')) return;
  // A key that is held down must not accept one group after another.
  if (event.repeat && key !== 'j' && key !== 'k') return;
  if (key === 'b') byId('blur').click();
  else inTurn(() => press(key));
});

document.addEventListener('click', (event) => {
  const button = event.target.closest('[data-do]');
  if (button && !working.open) inTurn(() => act(button));
});

const aside = (action, body) => post(action, body).catch(() => warn(UNREACHABLE));
byId('blur').addEventListener('change', ({ target }) => aside('blur', { on: target.checked }));
byId('stop').addEventListener('click', () => aside('stop'));
byId('show-keys').addEventListener('click', () => byId('keys').showModal());
byId('hide-keys').addEventListener('click', () => byId('keys').close());
byId('alert').addEventListener('click', () => warn(''));
working.addEventListener('cancel', (event) => event.preventDefault());
// A page that the browser has kept would show old decisions.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
focusCard({ '#first': cards()[0], '#last': cards().at(-1) }[location.hash]);
