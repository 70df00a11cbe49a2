import type { FileFixture, LibraryFixture } from '../fixture/types.js';
import { drawCover, HEIGHT, landscape, WIDTH } from './covers.js';
import { encodePng } from './png.js';

function still(path: string, bytes: Buffer): FileFixture {
  return { path: `stills/${path}`, bytes, width: WIDTH, height: HEIGHT };
}

/** A folder of pictures, the zip that it came from, a stray copy of one, and another with a mark. */
export function stills(): Pick<LibraryFixture, 'galleries' | 'images'> {
  const [quay, trawler] = [drawCover(61, 'dawn', true), drawCover(62, 'dusk', true)];
  const view = landscape(61, 'dawn', true);
  const marked = encodePng(WIDTH, HEIGHT, (x, y) =>
    x > 268 && x < 308 && y > 160 && y < 170 ? [255, 255, 255] : view(x, y),
  );
  const inBoth = (name: string, bytes: Buffer): FileFixture[] =>
    ['harbour', 'harbour.zip'].map((place) => still(`${place}/${name}`, bytes));
  return {
    galleries: [
      {
        title: 'Harbour stills',
        folder: 'stills/harbour',
        date: '2021-05-14',
        tags: ['Boats'],
        chapters: [['The fleet', 2]],
      },
      { zip: 'stills/harbour.zip' },
    ],
    images: [
      { title: 'Quay', galleries: [1, 2], files: inBoth('quay.png', quay) },
      { title: 'Trawler', galleries: [1, 2], files: inBoth('trawler.png', trawler) },
      { rating: 80, files: [still('trawler copy.png', trawler)] },
      { files: [still('quay for the web.png', marked)] },
    ],
  };
}
