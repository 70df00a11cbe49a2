// The library of the frames benchmark, as lists of edits: what each file shows of which film, and when.
import { sum } from '../../src/common/lists.js';

/** Some seconds of a film, or of the `advert` or `titles` that many files share. */
export type Piece = [film: string, from: number, to: number];

export interface Video {
  name: string;
  /** Files of one film are copies. A compilation is a film of its own. */
  film: string;
  kind: string;
  isLong: boolean;
  pieces: Piece[];
  speed: number;
  /** ffmpeg's filters for the picture. */
  look: string;
}

export const SHORT_SECONDS = 170;
export const LONG_SECONDS = 1800;
export const EPISODE_SECONDS = 140;

type Edit = Partial<Pick<Video, 'pieces' | 'speed' | 'look'>>;

const SPEEDS = [25 / 23.976, 0.8, 1.25, 0.96, 1.3, 0.9];
const TURNS = ['transpose=clock', 'transpose=cclock'];
const INSET = 'split[a][b];[a]boxblur=8[c];[b]scale=iw*0.7:-2[d];[c][d]overlay=(W-w)/2:(H-h)/2';

export const durationOf = ({ pieces, speed }: Video): number => sum(pieces.map(([, from, to]) => to - from)) / speed;

/** The copies that were cut, turned or sped up. `index` varies them, and every other one has two edits. */
function editsOf(film: string, length: number, index: number): Record<string, Edit> {
  const at = (share: number): number => Math.round(length * share + index * 3) + 0.4;
  const [first, second, gap] = [at(0.3), at(0.65), length > SHORT_SECONDS ? 30 + 20 * index : 30 - 2 * index];
  const advert: Piece = ['advert', 0, 15 + 3 * index];
  const isTwice = index % 2 === 1;
  const rest = (from: number, between: Piece[], skip: number): Piece[] =>
    isTwice ? [[film, from, second], ...between, [film, second + skip, length]] : [[film, from, length]];
  return {
    'another speed': { speed: SPEEDS[index], pieces: [[film, index % 3 === 2 ? 11 : 0, length]] },
    'advert put in': { pieces: [[film, 0, first], advert, ...rest(first, [advert], 0)] },
    'stretch cut out': { pieces: [[film, 0, first], ...rest(first + gap, [], 12)] },
    turned: { look: TURNS[index % 2], pieces: [[film, index % 3 === 1 ? 7 : 0, length]] },
  };
}

function shortCopies(film: string, index: number): Record<string, Edit> {
  const [start, whole]: [number, Piece] = [31.3 + index * 11, [film, 0, SHORT_SECONDS]];
  return {
    smaller: { look: 'scale=112:-2' },
    logo: { look: 'drawbox=x=125:y=5:w=28:h=11:c=white:t=fill' },
    letterboxed: { look: 'pad=160:120:0:15' },
    mirrored: { look: 'hflip' },
    trimmed: { pieces: [[film, 8 + index * 0.8, SHORT_SECONDS]] },
    intro: { pieces: [['titles', 0, 10 + index * 0.8], whole] },
    excerpt: { pieces: [[film, start, start + 60]] },
    ...editsOf(film, SHORT_SECONDS, index),
    'cropped by 10%': { look: 'crop=144:80' },
    'cropped by 20%': { look: 'crop=128:72' },
    'cropped upright': { look: 'crop=50:90' },
    'small, on a blurred background': { look: INSET },
  };
}

/** These leave the length as it was, or nearly. */
function slightEdits(film: string, index: number): Record<string, Edit> {
  const at = 41.3 + 17 * index;
  const around = (between: Piece[], skip: number): Edit => ({
    pieces: [[film, 0, at], ...between, [film, at + skip, SHORT_SECONDS]],
  });
  return {
    'advert laid over': around([['advert', 0, 12]], 12),
    '1.8 s put in': around([['advert', 0, 1.8]], 0),
    '0.9 s cut out': around([], 0.9),
  };
}

/** The titles at both ends of `intro` are those of every other film. */
function longCopies(film: string, index: number): Record<string, Edit>[] {
  const [titles, start]: [Piece, number] = [['titles', 0, 90], 411.6 + index * 203];
  const plain: Record<string, Edit> = {
    trimmed: { pieces: [[film, 47.4 + index * 31, 1700]] },
    excerpt: { pieces: [[film, start, start + 120 + index * 150]] },
    intro: { pieces: [titles, [film, 0, LONG_SECONDS], titles] },
  };
  return [plain, editsOf(film, LONG_SECONDS, 2 * index), editsOf(film, LONG_SECONDS, 2 * index + 1)];
}

/** Three films give a stretch each. */
function compilation(films: readonly string[], index: number, isLong: boolean): Edit {
  const pieces = [0, 1, 2].map((at): Piece => {
    const from = isLong ? 70.2 + 281 * ((index + 2 * at) % 6) : 6.3 + 52 * at + index;
    return [films[(index + at) % films.length] ?? '', from, from + (isLong ? 30 + 30 * index : 30)];
  });
  return { pieces };
}

export function libraryOf(shortFilms: number, longFilms: number, lookalikes: number): Video[] {
  const videos: Video[] = [];
  const add = (film: string, isLong: boolean, edits: Record<string, Edit>): void => {
    for (const [kind, edit] of Object.entries(edits)) {
      const name = `${videos.length} ${film} ${kind.replace(/[^\w ]/g, '')}.mp4`;
      const pieces: Piece[] = [[film, 0, isLong ? LONG_SECONDS : SHORT_SECONDS]];
      videos.push({ name, film, kind, isLong, pieces, speed: 1, look: 'null', ...edit });
    }
  };
  const names = (prefix: string, length: number): string[] => Array.from({ length }, (_, at) => `${prefix}-${at}`);
  const [short, long] = [names('short', shortFilms), names('long', longFilms)];
  for (const [index, film] of short.entries()) {
    add(film, false, { original: {}, ...shortCopies(film, index) });
    add(`mix-${index}`, false, { compilation: compilation(short, index, false) });
  }
  // Two episodes share a camera, a subject, their titles and an advert.
  for (const film of names('episode', 2 * lookalikes)) {
    const [titles, advert]: [Piece, Piece] = [
      ['titles', 0, 15],
      ['advert', 0, 15],
    ];
    add(film, false, { episode: { pieces: [titles, [film, 0, 60], advert, [film, 60, EPISODE_SECONDS], titles] } });
  }
  for (const [index, film] of long.entries())
    for (const edits of [{ original: {} }, ...longCopies(film, index)]) add(film, true, edits);
  for (let index = 0; index < 6; index++)
    add(`long-mix-${index}`, true, { compilation: compilation(long, index, true) });
  for (const [index, film] of short.entries()) add(film, false, slightEdits(film, index));
  return videos;
}
