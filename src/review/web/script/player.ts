import type { Playable, Unavailable } from '../../messages.js';
import { BASE, type Connection } from './connection.js';
import { required, setText } from './dom.js';

/** The last frame starts a little before a film's stated end. */
const END_SECONDS = 0.05;

/** One copy, and where it lies on its group's timeline. */
export interface Film {
  sceneId: string;
  fileId: string;
  label: string;
  codec: string;
  width: number;
  start: number;
  duration: number;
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

  constructor(
    private readonly connection: Connection,
    private readonly screen: HTMLElement,
    private readonly caption: HTMLElement,
  ) {
    this.video = required('video', HTMLVideoElement, screen);
    this.video.addEventListener('error', () => this.#fallBack());
    this.video.addEventListener('loadedmetadata', () => {
      // A browser that knows only the sound's codec plays that, and reports no error.
      if (this.video.videoWidth === 0) this.#fallBack();
    });
    this.video.addEventListener('loadeddata', () => this.#say(''));
  }

  get time(): number {
    return (this.film?.start ?? 0) + this.#zero + this.video.currentTime;
  }

  get isReady(): boolean {
    return !this.video.seeking && this.video.readyState >= HTMLMediaElement.HAVE_FUTURE_DATA;
  }

  /** Whether there is something to play at that time. */
  covers(time: number): boolean {
    const { start = 0, duration = 0 } = this.film ?? {};
    return this.#isUsable && time >= start && time < start + duration - END_SECONDS && !this.video.ended;
  }

  async load(film: Film, time: number): Promise<void> {
    this.unload();
    this.film = film;
    this.#wanted = time;
    this.#say('Loading…');
    const answer: Playable | Unavailable = await this.connection
      .get(`playable/${film.sceneId}/${film.fileId}`)
      .then(JSON.parse)
      .catch(() => ({ reason: this.connection.lost }));
    if (this.film !== film) return;
    if ('reason' in answer) return this.#giveUp(answer.reason);
    if (answer.isTranscode) this.#note("Stash's stored transcode, not the file itself");
    this.#isUsable = true;
    this.video.src = `${BASE}video/${film.sceneId}`;
    this.seek(this.#wanted);
  }

  /** Ends the download too, and with it any transcode that Stash is running. */
  unload(): void {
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
    const { sceneId, start, duration, codec } = this.film;
    const second = Math.max(Math.min(time - start, duration - END_SECONDS), 0);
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
    const { start = 0, duration = 0 } = this.film ?? {};
    this.#wanted = time;
    this.screen.classList.toggle('outside', this.#isUsable && (time < start || time > start + duration));
  }

  #fallBack(): void {
    if (!this.#isUsable) return;
    if (this.isLive) {
      this.#giveUp('This browser cannot play the file, and Stash could not transcode it.');
      return;
    }
    this.isLive = true;
    this.#note("Stash's live transcode: this browser cannot play the file itself");
    this.seek(this.#wanted);
  }

  #giveUp(reason: string): void {
    const { film } = this;
    this.unload();
    this.film = film;
    this.video.poster = `${BASE}cover/${film?.sceneId}`;
    this.#say(reason);
  }

  #say(text: string): void {
    setText('.message', text, this.screen);
  }

  #note(text: string): void {
    setText('.transcode', text, this.caption);
  }
}
