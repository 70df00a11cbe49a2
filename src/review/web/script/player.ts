import type { Piece, Playable, Unavailable } from '../../messages.js';
import { BASE, type Connection } from './connection.js';
import { required, setText } from './dom.js';
import { pieceAt, rateOf, secondBy, timeBy } from './pieces.js';

/** The last frame starts a little before a film's stated end. */
const END_SECONDS = 0.05;
const RETRY_MS = 3000;

/** One copy, and where it lies on its group's timeline. */
export interface Film {
  sceneId: string;
  fileId: string;
  label: string;
  codec: string;
  width: number;
  pieces: Piece[];
  /** By how many seconds the person has moved it. */
  shift: number;
  duration: number;
  /** Its length differs from the keeper's, and nothing has measured just where it starts. */
  isGuessed: boolean;
}

/** One of the two players. Its times are seconds on the group's timeline. */
export class Player {
  readonly video: HTMLVideoElement;
  film?: Film;
  /** A live transcode cannot seek. It is started again at each new time instead. */
  isLive = false;
  /** The second of the film at which the video's own clock is zero. */
  #zero = 0;
  #wanted = 0;
  #isUsable = false;
  /** Tells one load from the next. */
  #turn = 0;

  constructor(
    private readonly connection: Connection,
    private readonly screen: HTMLElement,
    private readonly caption: HTMLElement,
  ) {
    this.video = required('video', HTMLVideoElement, screen);
    this.video.addEventListener('error', () => void this.#onError());
    this.video.addEventListener('loadedmetadata', () => {
      // A browser that knows only the sound's codec plays that, and reports no error.
      if (this.video.videoWidth === 0) this.#fallBack();
    });
    this.video.addEventListener('loadeddata', () => this.#say(''));
  }

  get time(): number {
    return timeBy(this.#pieceAt(this.#wanted), this.#zero + this.video.currentTime);
  }

  /** The speed at which it keeps up with the timeline. */
  get rate(): number {
    return rateOf(this.#pieceAt(this.#wanted));
  }

  /** When it next has something to play, if that is later than `time`. */
  resumesAfter(time: number): number {
    const { start } = this.#pieceAt(time);
    return this.#isUsable && start > time ? start : Infinity;
  }

  #pieceAt(time: number): Piece {
    const { pieces = [], shift = 0 } = this.film ?? {};
    const piece = pieceAt(pieces, time - shift);
    return { ...piece, start: piece.start + shift, end: piece.end + shift };
  }

  get isReady(): boolean {
    return !this.video.seeking && this.video.readyState >= HTMLMediaElement.HAVE_FUTURE_DATA;
  }

  /** Whether there is something to play at that time. */
  covers(time: number): boolean {
    const piece = this.#pieceAt(time);
    const isInside =
      time >= piece.start && secondBy(piece, time) < Math.min(piece.to, (this.film?.duration ?? 0) - END_SECONDS);
    return this.#isUsable && isInside && !this.video.ended;
  }

  async load(film: Film, time: number): Promise<void> {
    this.unload();
    this.film = film;
    this.#wanted = time;
    this.#say('Loading…');
    const answer = await this.#ask(film);
    if (!answer) return;
    if ('reason' in answer) return this.#giveUp(answer);
    if (answer.isTranscode) this.#note("Stash's stored transcode, not the file itself");
    this.#isUsable = true;
    this.video.src = `${BASE}video/${film.sceneId}`;
    this.seek(this.#wanted);
  }

  /** Ends the download too, and with it any transcode that Stash is running. */
  unload(): void {
    this.#turn++;
    this.film = undefined;
    this.isLive = false;
    this.#isUsable = false;
    this.#zero = 0;
    this.#note('');
    this.video.removeAttribute('poster');
    this.video.removeAttribute('src');
    this.video.load();
  }

  seek(time: number): void {
    this.#wanted = time;
    if (!this.film || !this.#isUsable) return;
    const { sceneId, duration, codec } = this.film;
    const piece = this.#pieceAt(time);
    const second = Math.min(Math.max(secondBy(piece, time), piece.from), Math.max(duration - END_SECONDS, 0));
    if (!this.isLive) {
      this.video.currentTime = second;
      return;
    }
    // Stash copies H.264 into an MP4 as it is, and would then start at a key frame and not at the second asked for.
    const hasH264 = this.video.canPlayType('video/mp4; codecs="avc1.42E01E"') !== '';
    this.#zero = second;
    this.video.src = `${BASE}video/${sceneId}?transcode=${codec === 'h264' || !hasH264 ? 'webm' : 'mp4'}&start=${second}`;
  }

  /** Says so while the other copy has a part that this one lacks. */
  showAt(time: number): void {
    const { start, end } = this.#pieceAt(time);
    this.#wanted = time;
    this.screen.classList.toggle('outside', this.#isUsable && (time < start || time > end));
  }

  /** Gives nothing if another load has begun meanwhile. */
  async #ask({ sceneId, fileId }: Film): Promise<Playable | Unavailable | undefined> {
    const turn = this.#turn;
    const answer: Playable | Unavailable = await this.connection
      .get(`playable/${sceneId}/${fileId}`)
      .then(JSON.parse)
      .catch(() => ({ reason: this.connection.lost, isPassing: true }));
    return turn === this.#turn ? answer : undefined;
  }

  /** A browser reports a stream that fails much as it does a file that it cannot play, so Stash is asked which it is. */
  async #onError(): Promise<void> {
    if (!this.film || !this.#isUsable) return;
    const hasBrokenOff = this.video.error?.code === MediaError.MEDIA_ERR_NETWORK;
    const answer = await this.#ask(this.film);
    if (!answer) return;
    if ('reason' in answer) this.#giveUp(answer);
    else if (hasBrokenOff) this.#giveUp({ reason: 'The connection to Stash broke off.', isPassing: true });
    else this.#fallBack();
  }

  #fallBack(): void {
    if (!this.#isUsable) return;
    if (this.isLive) {
      this.#giveUp({ reason: 'This browser cannot play the file, and Stash could not transcode it.' });
      return;
    }
    this.isLive = true;
    this.#note("Stash's live transcode: this browser cannot play the file itself");
    this.seek(this.#wanted);
  }

  #giveUp({ reason, isPassing }: Unavailable): void {
    const { film } = this;
    this.unload();
    this.film = film;
    this.video.poster = `${BASE}cover/${film?.sceneId}`;
    this.#say(isPassing ? `${reason} Trying again…` : reason);
    const turn = this.#turn;
    if (film && isPassing) setTimeout(() => turn === this.#turn && this.load(film, this.#wanted), RETRY_MS);
  }

  #say(text: string): void {
    setText('.message', text, this.screen);
  }

  #note(text: string): void {
    setText('.transcode', text, this.caption);
  }
}
