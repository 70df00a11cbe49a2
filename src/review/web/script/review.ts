// The server renders everything. This posts what a button names, and puts the answer in place.
import type { Answer, Progress } from '../../messages.js';
import { addressOf, type Connection, type Moment } from './connection.js';
import { all, closest, painted, required, setText, warn } from './dom.js';
import { follow, parse, showPart } from './parts.js';
import { piecesOf, timeOf } from './pieces.js';
import { markPlace } from './places.js';
import { watchStills } from './stills.js';
import { watchStrips } from './strips.js';

/** These can be sent twice with no harm, so they are sent again when no answer comes. */
const DECISIONS = ['choose', 'pick', 'take_out', 'forget'];
const RETRY_MS = 1000;
/** The next page is fetched when the focus is this near to the end of this one. */
const CARDS_AHEAD = 3;
const CARDS_LAID_OUT = 5;
const TYPING_PAUSE_MS = 120;
/** A group is in sight when this much of it is. That is its heading and its strips, or most of its facts. */
const IN_SIGHT_PX = 160;

const cards = (): HTMLElement[] => all('.card');
const currentCard = (): HTMLElement | undefined => closest(document.activeElement, '.card');
const working = (): HTMLDialogElement => required('#working', HTMLDialogElement);

function showProgress({ done, total, message }: Progress): void {
  const bar = required('progress', HTMLProgressElement, working());
  setText('#working-label', message);
  if (total > 0) bar.value = done / total;
  else bar.removeAttribute('value');
  setText('#working-count', total > 0 ? `${done.toLocaleString()} of ${total.toLocaleString()}` : '');
}

function isInSight(card: HTMLElement): boolean {
  const { top, bottom, height } = card.getBoundingClientRect();
  const floor = Math.min(innerHeight, document.querySelector('.bar')?.getBoundingClientRect().top ?? innerHeight);
  return Math.min(bottom, floor) - Math.max(top, 0) >= Math.min(IN_SIGHT_PX, height / 2, floor / 2);
}

/** The group that a key is meant for: the one in focus, unless that has been scrolled away. */
function cardInSight(): HTMLElement | undefined {
  const card = currentCard();
  return card && isInSight(card) ? card : undefined;
}

/** What the narrowing controls say now, which the list may not show yet. */
function typedQuery(): string {
  const controls = document.querySelectorAll<HTMLInputElement | HTMLSelectElement>('#narrow [name]');
  return new URLSearchParams(
    [...controls].filter(({ value }) => value).map(({ name, value }) => [name, value]),
  ).toString();
}

function focusCard(card?: HTMLElement): void {
  card?.focus({ preventScroll: true });
  card?.scrollIntoView({ block: 'start' });
}

/** A browser lays a card out when it comes near, and so within the key press. This does it between two presses. */
async function layOutAhead(isMovingBack: boolean): Promise<void> {
  const [list, card] = [isMovingBack ? cards().reverse() : cards(), currentCard()];
  for (const each of card ? list.slice(list.indexOf(card)).slice(0, CARDS_LAID_OUT) : []) {
    if (each.style.contentVisibility) continue;
    await painted();
    each.style.contentVisibility = 'visible';
  }
}

/** An element with `data-play` may name a copy by its file's id in `data-file`, and a second of that file in `data-at`. */
function momentOf({ dataset: { file, at } }: HTMLElement, card: HTMLElement): Moment {
  const lanes = all('.lane', card);
  const lane = lanes.find(({ dataset }) => dataset.file === file);
  const seconds = at ? timeOf(piecesOf(lane), Number(at)) : undefined;
  return { seconds, lane: lane && lanes.indexOf(lane) };
}

export class Review {
  #queue = Promise.resolve();
  /** Raised when a step fails. The keys that wait behind it were pressed for a state that never came. */
  #attempt = 0;
  #isRetrying = false;
  #isMovingBack = false;
  /** The controls' values that the list shows. */
  #narrowedBy = '';
  #wasNarrowedLast = false;
  #typingTimer = 0;
  #prefetched?: { address: string; page: Promise<Document> };
  readonly #watchStrips: (part: ParentNode) => void;

  constructor(private readonly connection: Connection) {
    this.#watchStrips = watchStrips(connection);
    watchStills();
    document.addEventListener('keydown', (event) => this.#onKey(event));
    document.addEventListener('click', (event) => this.#onClick(event));
    document.addEventListener('change', ({ target }) => this.#onChange(target));
    document.addEventListener('input', ({ target }) => this.#onInput(target));
    document.addEventListener('focusin', () => {
      this.#prefetch();
      void layOutAhead(this.#isMovingBack);
    });
    document.addEventListener('cancel', (event) => event.target === working() && event.preventDefault(), true);
  }

  /** For each page that has just been shown. */
  start(): void {
    this.#narrowedBy = typedQuery();
    this.#wasNarrowedLast = false;
    this.#prefetched = undefined;
    this.#watchStrips(document);
    all('[data-autostart] button')[0]?.click();
  }

  /** Steps run in the order of the clicks and keys, however fast those come. */
  #inTurn(step: () => unknown): void {
    if (this.#isRetrying) return;
    const attempt = this.#attempt;
    this.#queue = this.#queue
      .then(async () => void (attempt === this.#attempt && (await step())))
      .catch(() => {
        this.#attempt++;
        working().close();
        warn(this.connection.lost);
      });
  }

  async #post(action: string, body: Record<string, unknown>): Promise<Answer> {
    const { post, lost, retries } = this.connection;
    const send = (): Promise<Answer> => post(action, body, showProgress);
    if (!DECISIONS.includes(action)) return send();
    let answer = await send().catch(() => undefined);
    if (answer) return answer;

    this.#attempt++;
    this.#isRetrying = true;
    warn(`${lost} Trying again to save the last decision; all earlier ones are saved.`);
    for (let left = retries; !answer && left > 0; left--) {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      answer = await send().catch(() => undefined);
    }
    this.#isRetrying = false;
    warn('');
    return answer ?? { error: { code: 'lost', message: lost, next: 'Only the last decision was not saved.' } };
  }

  /** Gives whether it went through. `button` may belong to a card that has been replaced since the click. */
  async #act(button: HTMLElement, after?: Promise<void>): Promise<boolean> {
    // "Accept all" and "Search again" are about what has been typed, also if the list has yet to show it.
    if (!closest(button, '.card')) await this.#narrow();
    if (button.matches(':disabled')) return false;
    const { do: action = '', with: given = '{}', wait } = button.dataset;
    const card = document.getElementById(closest(button, '.card')?.id ?? '');
    const group = card && { group: card.dataset.group, seen: card.dataset.seen };
    const tick = button instanceof HTMLInputElement && { on: button.checked };
    warn('');
    card?.setAttribute('aria-busy', 'true');
    if (wait) {
      showProgress({ done: 0, total: 0, message: wait });
      working().showModal();
    }
    await after;
    const answer = this.#post(action, {
      ...JSON.parse(given),
      ...group,
      ...tick,
      query: all('#cards')[0]?.dataset.query,
    });
    const { error, go, parts = [], isRefused } = await answer.finally(() => card?.removeAttribute('aria-busy'));
    if (go) await this.connection.go(go);
    else working().close();
    if (error) warn(`${error.message} ${error.next}`);
    if (error && tick) button.checked = !tick.on;
    setText('#live', parts.map(showPart).join(' '));
    if (parts.length > 0) this.#watchStrips(document);
    return !error && !isRefused;
  }

  /** Turns the page without loading one. The next group is painted first, since the other cards would hold it up. */
  async #turn(address: string, from: HTMLElement, step: number): Promise<void> {
    const ready = this.#prefetched?.address === address && (await this.#prefetched.page.catch(() => undefined));
    const page = ready || parse(await this.connection.get(address));
    const [list, fresh, coming] = [required('#cards', HTMLElement), page.getElementById('cards'), all('.card', page)];
    // The first page is always full, and so may overlap this one.
    const at = coming.findIndex(({ id }) => id === from.id);
    const next = at >= 0 ? coming[at + step] : coming.at(step > 0 ? 0 : -1);
    if (!fresh || !next) return this.connection.go(address);
    const parts = [...fresh.children];
    list.insertAdjacentElement(step > 0 ? 'beforeend' : 'afterbegin', next);
    focusCard(next);
    await painted();

    for (const old of [...list.children]) if (old !== next) old.remove();
    list.prepend(...parts.slice(0, parts.indexOf(next)));
    list.append(...parts.slice(parts.indexOf(next) + 1));
    list.dataset.query = fresh.dataset.query;
    next.scrollIntoView({ block: 'start' });
    this.#listMoved(address, false);
    void layOutAhead(step < 0);
  }

  #listMoved(address: string, isNarrowed: boolean): void {
    this.connection.moved(address, isNarrowed && this.#wasNarrowedLast);
    this.#wasNarrowedLast = isNarrowed;
    this.#prefetched = undefined;
    this.#watchStrips(document);
  }

  /** Fetches the page that the person is moving towards. */
  #prefetch(): void {
    const [list, card] = [cards(), currentCard()];
    const isNearEnd =
      card && (this.#isMovingBack ? list.slice(0, CARDS_AHEAD) : list.slice(-CARDS_AHEAD)).includes(card);
    const link = isNearEnd && document.querySelector(this.#isMovingBack ? '[rel=prev]' : '[rel=next]');
    if (!link || this.#prefetched?.address === addressOf(link)) return;
    this.#prefetched = { address: addressOf(link), page: this.connection.get(addressOf(link)).then(parse) };
    this.#prefetched.page.catch(() => undefined);
  }

  async #narrow(): Promise<void> {
    const query = typedQuery();
    if (query === this.#narrowedBy) return;
    const address = `groups?${query}`;
    const page = parse(await this.connection.get(address));
    if (!page.getElementById('cards')) return this.connection.go(address);
    follow(page);
    this.#listMoved(address, true);
    this.#narrowedBy = query;
    setText('#live', document.querySelector('#shown')?.textContent ?? '');
  }

  /** With no group in focus and in sight, it starts at the first one on the screen. Past the last, it turns the page. */
  async #move(step: number): Promise<void> {
    this.#isMovingBack = step < 0;
    const [list, from] = [cards(), cardInSight()];
    const first = (): HTMLElement | undefined =>
      list.find((card) => card.getBoundingClientRect().bottom >= IN_SIGHT_PX);
    const to = from ? list[list.indexOf(from) + step] : first();
    const turn = document.querySelector(step > 0 ? '[rel=next]' : '[rel=prev]');
    if (to) focusCard(to);
    else if (from && turn) await this.#turn(addressOf(turn), from, step);
  }

  async #press(key: string): Promise<void> {
    if (key === 'j' || key === 'k') return this.#move(key === 'j' ? 1 : -1);
    const selector = `[data-key="${CSS.escape(key)}"]:not(:disabled)`;
    const card = cardInSight();
    const target = (card && all(selector, card)[0]) ?? all(`${selector}:not(.card *)`)[0];
    if (!target) {
      // A group's key decides nothing until it is plain which group is meant.
      if (!card && document.querySelector(selector)) await this.#move(1);
    } else if (card && target.dataset.do === 'choose') await this.#chooseAndGoOn(card, target);
    else if (target.dataset.do) await this.#act(target);
    else target.click();
  }

  /** The next group is painted first, and then the choice is stored. If that fails, the focus comes back. */
  async #chooseAndGoOn({ id }: HTMLElement, button: HTMLElement): Promise<void> {
    const [isStored] = await Promise.all([this.#act(button, painted()), this.#move(1).catch(() => undefined)]);
    const card = document.getElementById(id);
    // The page has turned, and a copy of the one before may lack this choice.
    if (!card) this.#prefetched = undefined;
    if (isStored) return;
    this.#attempt++;
    if (card) focusCard(card);
    else warn('The last decision on the page before was not saved. Go back to that group, and look again.');
  }

  #onKey(event: KeyboardEvent): void {
    const isCommand = (event.ctrlKey || event.altKey || event.metaKey) && !event.getModifierState('AltGraph');
    const key = event.key?.toLowerCase() ?? '';
    if (closest(event.target, '#narrow')) {
      // Letters that run on past a Tab are still meant for the search. Escape empties a box, and then leaves it.
      const isFilled = event.target instanceof HTMLInputElement && event.target.value !== '';
      if (key === 'escape' && !isFilled) this.#inTurn(() => this.#narrow().then(() => this.#move(1)));
      return;
    }
    if (isCommand || key.length !== 1 || key === ' ' || closest(event.target, 'select')) return;
    // A key that is held down must not accept one group after another.
    if (event.repeat && key !== 'j' && key !== 'k') return;
    const dialog = document.querySelector<HTMLDialogElement>('dialog[open]');
    // Once the person has seen the films, one key closes the players and decides.
    if (dialog?.id === 'players' && 'asn'.includes(key)) {
      dialog.close();
      focusCard(document.getElementById(dialog.dataset.card ?? '') ?? undefined);
    }
    if (key === 'b') all('#blur')[0]?.click();
    else if (dialog?.open) return;
    else if (key === '/') {
      event.preventDefault();
      all('#text')[0]?.focus();
    } else this.#inTurn(() => this.#press(key));
  }

  #onClick(event: MouseEvent): void {
    const on = (selector: string): HTMLElement | undefined => closest(event.target, selector);
    const [button, card, strip, play] = [on('[data-do]'), on('.card'), on('.film'), on('[data-play]')];
    if (play || strip) markPlace(play?.dataset.place);
    if (button && !working().open) this.#inTurn(() => this.#act(button));
    else if (card && play) this.connection.play(card, momentOf(play, card));
    else if (card && strip) {
      const { left, width } = strip.getBoundingClientRect();
      card.focus({ preventScroll: true });
      const seconds = ((event.clientX - left) / width) * Number(on('.strips')?.dataset.seconds);
      this.connection.play(card, { seconds, lane: all('.film', card).indexOf(strip) });
    } else if (on('#stop')) this.#postAside('stop', {});
    else if (on('#show-keys')) required('#keys', HTMLDialogElement).showModal();
    else if (on('#hide-keys')) required('#keys', HTMLDialogElement).close();
    else if (on('#alert')) warn('');
  }

  #onChange(target: EventTarget | null): void {
    const isChecked = target instanceof HTMLInputElement && target.checked;
    if (closest(target, '#blur')) this.#postAside('blur', { on: isChecked });
    else if (closest(target, '#tick')) required('#delete', HTMLButtonElement).disabled = !isChecked;
  }

  #onInput(target: EventTarget | null): void {
    if (!closest(target, '#narrow')) return;
    clearTimeout(this.#typingTimer);
    this.#typingTimer = setTimeout(() => this.#inTurn(() => this.#narrow()), TYPING_PAUSE_MS);
  }

  /** Out of turn, since another action may be running. */
  #postAside(action: string, body: Record<string, unknown>): void {
    this.connection.post(action, body).catch(() => warn(this.connection.lost));
  }
}
