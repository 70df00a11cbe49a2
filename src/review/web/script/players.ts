// Two players that keep in step, in a dialog that fills the window.
import type { Connection, Moment } from './connection.js';
import { all, closest, required, setText } from './dom.js';
import { piecesOf } from './pieces.js';
import { type Film, Player } from './player.js';

/** Up to here the second player catches up by changing its speed. Beyond it, it jumps. */
const DRIFT_SECONDS = 0.5;
const STEP_SECONDS = 5;
/** About one frame. */
const NUDGE_SECONDS = 0.04;
/** The first frames are often black. */
const OPENING_PART = 0.2;

const startOf = ({ pieces }: Film): number => pieces[0]?.start ?? 0;
const endOf = ({ pieces }: Film): number => pieces.at(-1)?.end ?? 0;

function filmIn(lane: HTMLElement): Film {
  const { dataset } = lane;
  const { scene = '', file = '', label = '', codec = '', width, duration } = dataset;
  return {
    sceneId: scene,
    fileId: file,
    label,
    codec,
    width: Number(width),
    pieces: piecesOf(lane),
    shift: 0,
    duration: Number(duration),
    isGuessed: 'guessed' in dataset,
  };
}

function clock(seconds: number): string {
  return new Date(Math.round(seconds) * 1000)
    .toISOString()
    .slice(11, 19)
    .replace(/^00:0?|^0/, '');
}

export class Players {
  readonly #dialog = required('#players', HTMLDialogElement);
  readonly #stage = required('.stage', HTMLElement, this.#dialog);
  readonly #scrubber = required('#scrubber', HTMLInputElement);
  readonly #wipe = required('#wipe', HTMLInputElement);
  readonly #sound = required('#sound', HTMLInputElement);
  readonly #menus = [0, 1].map((side) => required(`#copy-${side}`, HTMLSelectElement));
  readonly #players: Player[];
  #films: Film[] = [];
  #seconds = 0;
  #time = 0;
  #isPlaying = false;
  #frame = 0;

  constructor(connection: Connection) {
    this.#players = [0, 1].map((side) => {
      const [screen, caption] = [`#screen-${side}`, `#caption-${side}`];
      return new Player(connection, required(screen, HTMLElement), required(caption, HTMLElement));
    });
    this.#menus.forEach((menu, side) => void menu.addEventListener('change', () => this.#load(side)));
    // While the scrubber is dragged, a transcode waits for where it ends up.
    this.#scrubber.addEventListener('input', () => this.#seek(this.#scrubber.valueAsNumber, false));
    this.#scrubber.addEventListener('change', () => this.#seek(this.#scrubber.valueAsNumber));
    this.#wipe.addEventListener('input', () => this.#dialog.style.setProperty('--wipe', `${this.#wipe.value}%`));
    this.#dialog.addEventListener('click', ({ target }) =>
      this.#run(closest(target, '[data-command]')?.dataset.command),
    );
    // On the document, since the focus leaves the dialog when a view hides the control that has it.
    document.addEventListener('keydown', (event) => this.#dialog.open && this.#onKey(event));
    this.#dialog.addEventListener('close', () => {
      if (this.#dialog.open) return;
      cancelAnimationFrame(this.#frame);
      for (const player of this.#players) player.unload();
    });
  }

  /** Starts with the keeper and one other copy, early in the part that both have. */
  open(card: HTMLElement, { seconds, lane }: Moment = {}): void {
    const lanes = all('.lane', card);
    this.#films = lanes.map(filmIn);
    const keeper = lanes.findIndex((lane) => lane.classList.contains('keeper'));
    const other = lane !== undefined && lane !== keeper && lanes[lane] ? lane : Number(keeper === 0);
    const chosen = [keeper, other].sort((a, b) => a - b);
    const pair = chosen.flatMap((index) => this.#films[index] ?? []);
    const from = Math.max(...pair.map(startOf));
    const to = Math.min(...pair.map(endOf));
    this.#seconds = Number(required('.strips', HTMLElement, card).dataset.seconds);
    this.#scrubber.max = String(this.#seconds);
    this.#time = seconds ?? from + Math.max(to - from, 0) * OPENING_PART;
    this.#setPlaying(false);
    setText('#players-label', card.querySelector('h2')?.textContent ?? '');
    this.#menus.forEach((menu, side) => {
      menu.replaceChildren(...this.#films.map(({ label }, index) => new Option(label, String(index))));
      menu.value = String(chosen[side]);
      this.#load(side);
    });
    this.#dialog.dataset.card = card.id;
    this.#dialog.showModal();
    cancelAnimationFrame(this.#frame);
    this.#tick();
  }

  #load(side: number): void {
    const film = this.#films[Number(this.#menus[side]?.value)];
    if (film) void this.#players[side]?.load(film, this.#time);
    const widest = Math.max(...this.#players.map((player) => player.film?.width ?? 0));
    this.#dialog.style.setProperty('--actual-width', `${widest / devicePixelRatio}px`);
    this.#showStep();
  }

  /** Moves the second copy on the timeline, for as long as the players are open. */
  #shift(command: string): void {
    const [first, second] = this.#players.map(({ film }) => film);
    if (!first || !second || first === second) return;
    const byEnds = endOf(first) + first.shift - endOf(second);
    second.shift = command === 'ends' ? byEnds : second.shift + (command === 'later' ? NUDGE_SECONDS : -NUDGE_SECONDS);
    this.#seek(this.#time);
    this.#showStep();
  }

  #showStep(): void {
    const [first, second] = this.#players.map(({ film }) => film);
    if (!first || !second) return;
    const { shift } = second;
    const gap = Math.abs(first.duration - second.duration);
    const isShifted = Math.abs(shift) > 0.001;
    const isGuessed = !isShifted && first !== second && (first.isGuessed || second.isGuessed);
    const guessed = `Their lengths differ by ${gap.toFixed(1)} s and no exact offset is known, so they may be out of step.`;
    const shifted = `The second copy plays ${Math.abs(shift).toFixed(2)} s ${shift > 0 ? 'later' : 'earlier'}.`;
    setText('#step-notice', isShifted ? shifted : isGuessed ? guessed : 'Out of step? Shift the second copy.');
    required('#step-notice', HTMLElement).classList.toggle('is-guessed', isGuessed);
  }

  #seek(time: number, withTranscodes = true): void {
    this.#time = Math.min(Math.max(time, 0), this.#seconds);
    if (!withTranscodes && this.#players.some(({ isLive }) => isLive)) this.#setPlaying(false);
    for (const player of this.#players) if (withTranscodes || !player.isLive) player.seek(this.#time);
  }

  #setPlaying(isPlaying: boolean): void {
    this.#isPlaying = isPlaying;
    setText('[data-command=play] span', isPlaying ? 'Pause' : 'Play', this.#dialog);
  }

  /** `shown` is the copy in front, in the view that flips. */
  #setView(view: string, shown = '0'): void {
    Object.assign(this.#dialog.dataset, { view, shown });
    for (const button of all('.views button', this.#dialog))
      button.ariaPressed = String(button.dataset.command === view);
  }

  #run(command?: string): void {
    const { view, shown } = this.#dialog.dataset;
    if (command === 'close') this.#dialog.close();
    else if (command === 'flip') this.#setView(command, view === 'flip' && shown === '0' ? '1' : '0');
    else if (command === 'earlier' || command === 'later' || command === 'ends') this.#shift(command);
    else if (command === 'wipe' || command === 'beside') this.#setView(command);
    else if (command === 'actual') {
      required('[data-command=actual]', HTMLElement).ariaPressed = String(this.#dialog.classList.toggle('actual'));
      const { scrollWidth, scrollHeight, clientWidth, clientHeight } = this.#stage;
      this.#stage.scrollTo((scrollWidth - clientWidth) / 2, (scrollHeight - clientHeight) / 2);
    } else if (command === 'play' && this.#isPlaying) {
      this.#setPlaying(false);
      // Two stills are compared, so both must stop on the same frame.
      this.#seek(this.#time, false);
    } else if (command === 'play') {
      if (!this.#players.some((player) => player.covers(this.#time))) this.#seek(0);
      this.#setPlaying(true);
    }
  }

  #onKey(event: KeyboardEvent): void {
    const { key, target, ctrlKey, altKey, metaKey } = event;
    if (ctrlKey || altKey || metaKey || closest(target, 'select')) return;
    const step = { ArrowLeft: -STEP_SECONDS, ArrowRight: STEP_SECONDS }[key];
    const command = key === ' ' && closest(target, 'button, [type=checkbox]') ? undefined : key.toLowerCase();
    const button = all('[data-press]', this.#dialog).find(({ dataset }) => dataset.press === command);
    if (step && target !== this.#wipe) this.#seek(this.#time + step);
    else if (button) button.click();
    else return;
    event.preventDefault();
  }

  #tick(): void {
    this.#frame = requestAnimationFrame(() => this.#tick());
    if (this.#isPlaying) this.#keepInStep();
    const active = this.#players.filter((player) => player.covers(this.#time));
    // When one has to wait for data, both wait.
    const isRunning = this.#isPlaying && active.every(({ isReady }) => isReady);
    const heard = this.#players[Number(this.#dialog.dataset.shown)];
    for (const player of this.#players) {
      const { video } = player;
      if (!isRunning || !active.includes(player)) video.pause();
      else if (video.paused) video.play().catch(() => undefined);
      video.muted = !this.#sound.checked || player !== (heard && active.includes(heard) ? heard : active[0]);
      player.showAt(this.#time);
    }
    this.#scrubber.valueAsNumber = this.#time;
    const time = `${clock(this.#time)} of ${clock(this.#seconds)}`;
    if (this.#scrubber.ariaValueText !== time) this.#scrubber.ariaValueText = time;
    setText('#time', time);
  }

  /** A transcode leads where there is one, since the other can seek. */
  #keepInStep(): void {
    const active = this.#players.filter((player) => player.covers(this.#time));
    const [leader, follower] = active.sort((a, b) => Number(b.isLive) - Number(a.isLive));
    if (!leader) {
      // Both lack what a third copy has here, or both have ended.
      const next = Math.min(...this.#players.map((player) => player.resumesAfter(this.#time)));
      if (Number.isFinite(next)) this.#seek(next);
      else this.#setPlaying(false);
    }
    if (!leader || !active.every(({ isReady }) => isReady)) return;
    this.#time = leader.time;
    leader.video.playbackRate = leader.rate;
    if (!follower) return;
    const behind = leader.time - follower.time;
    if (Math.abs(behind) > DRIFT_SECONDS && !follower.isLive) follower.seek(leader.time);
    else
      follower.video.playbackRate =
        follower.rate * (Math.abs(behind) < 0.02 ? 1 : Math.min(Math.max(1 + 2 * behind, 0.5), 2));
  }
}
