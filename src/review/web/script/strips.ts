// Draws each copy's film strip from Stash's sprite sheet, once its card comes near the screen.
import type { Piece, Sheet, Unavailable } from '../../messages.js';
import type { Connection } from './connection.js';
import { all, closest, required, setText } from './dom.js';
import { piecesOf, secondBy, timeBy } from './pieces.js';

/** A decoded sheet takes 5 MB. */
const SHEETS_KEPT = 12;
const RETRY_MS = 4000;
const NEAR = '300px 0px';

type Frames = Omit<Sheet, 'base64'> & { image: ImageBitmap };

async function fetchFrames(connection: Connection, address: string): Promise<Frames | Unavailable> {
  const sheet: Sheet | Unavailable = JSON.parse(await connection.get(address));
  if ('reason' in sheet) return sheet;
  const { base64, ...grid } = sheet;
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return createImageBitmap(new Blob([bytes])).then(
    (image) => ({ ...grid, image }),
    () => ({ reason: 'No frames: the sprite sheet is damaged. Have Stash generate it again.' }),
  );
}

/** All strips of a group are cut at the same moments, so that frames above each other show the same time. */
function draw(lane: HTMLElement, { image, columns, rows, tiles }: Frames): void {
  const canvas = required('canvas', HTMLCanvasElement, lane);
  const seconds = Number(closest(lane, '.strips')?.dataset.seconds);
  const [pieces, duration] = [piecesOf(lane), Number(lane.dataset.duration)];
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  Object.assign(canvas, { width, height });
  const pen = canvas.getContext('2d');
  if (!pen || height === 0 || duration <= 0) return;

  const slots = Math.max(Math.round(width / ((height * 16) / 9)), 3);
  const [slotWidth, slotSeconds] = [width / slots, seconds / slots];
  const [tileWidth, tileHeight] = [image.width / columns, image.height / rows];
  const scale = Math.min(slotWidth / tileWidth, height / tileHeight);
  // A tile of nearly the slot's shape fills it. One of another shape keeps its own, which is worth seeing.
  const fit = (size: number, room: number): number => (size * scale > room * 0.85 ? room : size * scale);
  const [shownWidth, shownHeight] = [fit(tileWidth, slotWidth), fit(tileHeight, height)];

  /** Fills the stretch between two seconds of the film, with frames from that stretch only. */
  const paint = (piece: Piece, from: number, to: number): void => {
    const [start, end] = [timeBy(piece, from), timeBy(piece, to)];
    const [firstTile, lastTile] = [Math.ceil((from / duration) * tiles), Math.ceil((to / duration) * tiles) - 1];
    pen.save();
    pen.beginPath();
    pen.rect((start / seconds) * width, 0, ((end - start) / seconds) * width, height);
    pen.clip();
    pen.fill();
    for (let slot = 0; slot < slots; slot++) {
      const nearest = Math.round((secondBy(piece, (slot + 0.5) * slotSeconds) / duration) * tiles);
      const tile = Math.min(Math.max(nearest, firstTile), lastTile, tiles - 1);
      const [fromX, fromY] = [(tile % columns) * tileWidth, Math.floor(tile / columns) * tileHeight];
      const [x, y] = [slot * slotWidth + (slotWidth - shownWidth) / 2, (height - shownHeight) / 2];
      pen.drawImage(image, fromX, fromY, tileWidth, tileHeight, x, y, shownWidth, shownHeight);
      if (slot > 0) pen.fillRect(Math.round(slot * slotWidth), 0, Math.ceil(devicePixelRatio), height);
    }
    pen.restore();
  };
  for (const piece of pieces) paint(piece, piece.from, piece.to);
  for (const { dataset } of lane.querySelectorAll('rect')) {
    const [from, to] = [Number(dataset.from), Number(dataset.to)];
    const piece = pieces.find((each) => each.from < (from + to) / 2 && (from + to) / 2 < each.to);
    if (piece) paint(piece, from, to);
  }
}

/** Gives a function that looks after the strips in a new part of the page. */
export function watchStrips(connection: Connection): (part: ParentNode) => void {
  const sheets = new Map<string, Promise<Frames | Unavailable>>();
  const framesAt = async (address: string): Promise<Frames | Unavailable> => {
    const asked = sheets.get(address) ?? fetchFrames(connection, address);
    sheets.set(address, asked);
    for (const old of [...sheets.keys()].slice(0, -SHEETS_KEPT)) sheets.delete(old);
    const frames = await asked.catch(
      (): Unavailable => ({ reason: 'No frames: the server did not answer.', isPassing: true }),
    );
    if ('reason' in frames && frames.isPassing) sheets.delete(address);
    return frames;
  };

  const near = new Set<HTMLElement>();
  const retries = new WeakMap<HTMLElement, number>();
  const show = async (lane: HTMLElement): Promise<void> => {
    const frames = await framesAt(`sheet/${lane.dataset.scene}/${lane.dataset.file}`);
    // A decision has replaced its card meanwhile, and the new one has taken the canvas.
    if (!lane.isConnected) return;
    lane.dataset.state = 'reason' in frames ? 'missing' : 'drawn';
    setText('.reason', 'reason' in frames ? frames.reason : '', lane);
    clearTimeout(retries.get(lane));
    const retry = (): unknown => [...near].some((card) => card.contains(lane)) && show(lane);
    if ('image' in frames) draw(lane, frames);
    else if (frames.isPassing) retries.set(lane, setTimeout(retry, RETRY_MS));
  };

  const observer = new IntersectionObserver(
    (changes) => {
      for (const { target, isIntersecting } of changes) {
        if (!(target instanceof HTMLElement)) continue;
        near.delete(target);
        if (!isIntersecting) continue;
        near.add(target);
        all('.lane', target).forEach(show);
      }
    },
    { rootMargin: NEAR },
  );
  addEventListener('resize', () => {
    for (const card of near) all('.lane', card).forEach(show);
  });

  const watched = new Set<HTMLElement>();
  return (part) => {
    for (const card of watched) {
      if (card.isConnected) continue;
      observer.unobserve(card);
      watched.delete(card);
      near.delete(card);
    }
    for (const card of all('.card', part)) {
      watched.add(card);
      observer.observe(card);
    }
  };
}
