// The server renders everything. This posts what a button names, and puts the answer in place.
import type { Answer, Progress } from '../../messages.js';
import { addressOf, type Connection } from './connection.js';
import { all, closest, required, setText, warn } from './dom.js';
import { watchStrips } from './strips.js';

/** These can be sent twice with no harm, so they are sent again when no answer comes. */
const DECISIONS = ['choose', 'pick', 'pick_file', 'take_out'];
const RETRY_MS = 1000;
/** The next page is fetched when the focus is this near to the end of this one. */
const CARDS_AHEAD = 3;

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

function parse(html: string): Document {
  return new DOMParser().parseFromString(html, 'text/html');
}

/** Gives what a screen reader should hear of the new part. */
function replacePart(html: string): string {
  const part = required('body > *', HTMLElement, parse(html));
  const old = document.getElementById(part.id);
  if (!old) return '';
  // Pictures that have loaded stay, so that nothing flickers.
  const pictures = all('[data-picture]', old);
  for (const picture of all('[data-picture]', part)) {
    const index = pictures.findIndex(({ dataset }) => dataset.picture === picture.dataset.picture);
    if (index >= 0) picture.replaceWith(...pictures.splice(index, 1));
  }
  const focused = old.contains(document.activeElement) ? closest(document.activeElement, '*') : undefined;
  old.replaceWith(part);
  const sameKey = all('[data-key]', part).find(({ dataset }) => dataset.key === focused?.dataset.key);
  if (part.hasAttribute('data-focus')) part.focus();
  else if (focused) (sameKey ?? part).focus({ preventScroll: true });
  return part.dataset.say ?? part.querySelector('[data-say]')?.textContent ?? '';
}

function focusCard(card?: HTMLElement): void {
  card?.focus({ preventScroll: true });
  card?.scrollIntoView({ block: 'start' });
}

export class Review {
  #queue = Promise.resolve();
  /** Raised when a step fails. The keys that wait behind it were pressed for a state that never came. */
  #attempt = 0;
  #isRetrying = false;
  #isMovingBack = false;
  #prefetched?: { address: string; page: Promise<Document> };
  readonly #watchStrips: (part: ParentNode) => void;

  constructor(private readonly connection: Connection) {
    this.#watchStrips = watchStrips(connection);
    document.addEventListener('keydown', (event) => this.#onKey(event));
    document.addEventListener('click', (event) => this.#onClick(event));
    document.addEventListener('change', ({ target }) => this.#onChange(target));
    document.addEventListener('focusin', () => this.#prefetch());
    document.addEventListener('cancel', (event) => event.target === working() && event.preventDefault(), true);
  }

  /** For each page that has just been shown. */
  start(): void {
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
  async #act(button: HTMLElement): Promise<boolean> {
    const { do: action = '', with: given = '{}', wait } = button.dataset;
    const card = document.getElementById(closest(button, '.card')?.id ?? '');
    const group = card && { group: card.dataset.group, seen: card.dataset.seen };
    warn('');
    card?.setAttribute('aria-busy', 'true');
    if (wait) {
      showProgress({ done: 0, total: 0, message: wait });
      working().showModal();
    }
    const answer = this.#post(action, { ...JSON.parse(given), ...group });
    const { error, go, parts = [] } = await answer.finally(() => card?.removeAttribute('aria-busy'));
    if (go) await this.connection.go(go);
    else working().close();
    if (error) warn(`${error.message} ${error.next}`);
    setText('#live', parts.map(replacePart).join(' '));
    if (parts.length > 0) this.#watchStrips(document);
    return !error && (!group || parts.some((html) => html.includes(`data-seen="${group.seen}"`)));
  }

  /** Shows another stretch of the list without loading a page, which would take too long between two groups. */
  async #showList(address: string): Promise<void> {
    const ready =
      this.#prefetched?.address === address ? await this.#prefetched.page.catch(() => undefined) : undefined;
    const page = ready ?? parse(await this.connection.get(address));
    required('main', HTMLElement).replaceWith(required('main', HTMLElement, page));
    this.connection.moved(address);
    this.start();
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
    const controls = document.querySelectorAll<HTMLInputElement | HTMLSelectElement>('#narrow [name]');
    const values = [...controls].filter(({ value }) => value).map(({ name, value }) => [name, value]);
    const focused = document.activeElement?.id ?? '';
    await this.#showList(`groups?${new URLSearchParams(values)}`);
    const control = document.getElementById(focused);
    control?.focus();
    if (control instanceof HTMLInputElement) control.setSelectionRange(control.value.length, control.value.length);
    setText('#live', document.querySelector('#shown')?.textContent ?? '');
  }

  /** With no group in focus, it starts at the first one on the screen. Past the last, it turns the page. */
  async #move(step: number): Promise<void> {
    this.#isMovingBack = step < 0;
    const [list, from] = [cards(), currentCard()];
    const to = from ? list[list.indexOf(from) + step] : list.find((card) => card.getBoundingClientRect().bottom > 80);
    const turn = document.querySelector(step > 0 ? '[rel=next]' : '[rel=prev]');
    if (to) focusCard(to);
    else if (from && turn) {
      await this.#showList(addressOf(turn));
      // The group in focus is painted by itself first, and its neighbours a frame later.
      const { classList } = required('main', HTMLElement);
      classList.add('turning');
      requestAnimationFrame(() => requestAnimationFrame(() => classList.remove('turning')));
      focusCard(cards().at(step > 0 ? 0 : -1));
    }
  }

  async #press(key: string): Promise<void> {
    if (key === 'j' || key === 'k') return this.#move(key === 'j' ? 1 : -1);
    const selector = `[data-key="${CSS.escape(key)}"]:not(:disabled)`;
    const card = currentCard();
    const target = (card && all(selector, card)[0]) ?? all(`${selector}:not(.card *)`)[0];
    if (!target) {
      // A group's key decides nothing until it is plain which group is meant.
      if (!card && document.querySelector(selector)) await this.#move(1);
    } else if (card && target.dataset.do === 'choose') await this.#chooseAndGoOn(card, target);
    else if (target.dataset.do) await this.#act(target);
    else target.click();
  }

  /** The next group shows at once, while the choice is being stored. If that fails, the focus comes back. */
  async #chooseAndGoOn({ id }: HTMLElement, button: HTMLElement): Promise<void> {
    const [isStored] = await Promise.all([this.#act(button), this.#move(1).catch(() => undefined)]);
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
    if (isCommand || key.length !== 1 || key === ' ' || closest(event.target, 'select, [type=search]')) return;
    // A key that is held down must not accept one group after another.
    if (event.repeat && key !== 'j' && key !== 'k') return;
    const dialog = document.querySelector<HTMLDialogElement>('dialog[open]');
    // Once the person has seen the films, one key closes the players and decides.
    if (dialog?.id === 'players' && 'asn'.includes(key)) dialog.close();
    if (key === 'b') all('#blur')[0]?.click();
    else if (dialog?.open) return;
    else if (key === '/') {
      event.preventDefault();
      all('#text')[0]?.focus();
    } else this.#inTurn(() => this.#press(key));
  }

  #onClick(event: MouseEvent): void {
    const on = (selector: string): HTMLElement | undefined => closest(event.target, selector);
    const [button, card, strip] = [on('[data-do]'), on('.card'), on('.film')];
    if (button && !working().open) this.#inTurn(() => this.#act(button));
    else if (card && on('[data-play]')) this.connection.play(card);
    else if (card && strip) {
      const { left, width } = strip.getBoundingClientRect();
      card.focus({ preventScroll: true });
      this.connection.play(card, ((event.clientX - left) / width) * Number(on('.strips')?.dataset.seconds));
    } else if (on('#stop')) this.#postAside('stop', {});
    else if (on('#show-keys')) required('#keys', HTMLDialogElement).showModal();
    else if (on('#hide-keys')) required('#keys', HTMLDialogElement).close();
    else if (on('#alert')) warn('');
  }

  #onChange(target: EventTarget | null): void {
    const isChecked = target instanceof HTMLInputElement && target.checked;
    if (closest(target, '#blur')) this.#postAside('blur', { on: isChecked });
    else if (closest(target, '#tick')) required('#delete', HTMLButtonElement).disabled = !isChecked;
    else if (closest(target, '#narrow')) this.#inTurn(() => this.#narrow());
  }

  /** Out of turn, since another action may be running. */
  #postAside(action: string, body: Record<string, unknown>): void {
    this.connection.post(action, body).catch(() => warn(this.connection.lost));
  }
}
