// The trial's files: small real videos and pictures, all made up. They are made once, and kept in a cache folder.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { oshashOf } from '../../src/sandbox/fixture/contents.js';
import { jpeg, original, photo, smaller, zipOf } from '../../test/features/duplicates/pictures/photos.js';
import { encodeFilm, frameAt } from '../../test/support/films.js';
import { cuesOf } from '../frames/stash.js';
import { FILMS } from './films.js';

const numbered = (count: number, name: (n: number) => string, seed: number): [string, Buffer][] =>
  Array.from({ length: count }, (_, index) => [name(index + 1), original(seed + index)]);

/** The sprite sheet that Stash would make, in one run of ffmpeg where Stash takes 81. */
function writeSheet(folder: string, path: string, seconds: number): void {
  const bytes = readFileSync(path);
  const hash = oshashOf({ size: bytes.length, start: bytes });
  const name = `${hash}_sprite.jpg`;
  const filter = `select=gte(n\\,selected_n*${frameAt(seconds) / 81}-0.001),scale=160:-2,tile=9x9`;
  execFileSync('ffmpeg', ['-v', 'error', '-i', path, '-vf', filter, '-frames:v', '1', '-q:v', '3', join(folder, name)]);
  writeFileSync(join(folder, `${hash}_thumbs.vtt`), cuesOf(readFileSync(join(folder, name)), name, seconds));
}

/** Fills `library`, which Stash knows, `new`, which it has not scanned, and `sheets`. */
export function makeFiles(folder: string): void {
  const at = (path: string): string => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  const sheets = join(folder, 'sheets');
  mkdirSync(sheets, { recursive: true });
  const film = (path: string, seed: number, width: number): void => {
    const seconds = FILMS[seed - 1]?.seconds ?? 40 + ((seed * 17) % 50);
    encodeFilm(at(path), { seed, shots: true, seconds, width });
    writeSheet(sheets, at(path), seconds);
  };
  const seedOf = (title: string): number => FILMS.findIndex((each) => each.title === title) + 1;
  const pathOf = (title: string): string => `library/${FILMS[seedOf(title) - 1]?.path}`;

  for (const [index, { path, width = 320, copyOf }] of FILMS.entries())
    film(`library/${path}`, copyOf ? seedOf(copyOf) : index + 1, width);
  copyFileSync(at(pathOf('Tide Pools')), at('library/old drive/Tide Pools (1).mp4'));
  const monsoon = at(pathOf('Monsoon River'));
  const whole = readFileSync(monsoon);
  writeFileSync(monsoon, whole.subarray(0, whole.length * 0.6));

  film('new/inbox/Tidewater.24.11.03.Ingrid.Halvorsen.Winter.Harbour.720p.mp4', 51, 320);
  film('new/inbox/Long Lens - Owls at Dusk (2025-02-14) - Tomas Reyes.mp4', 52, 320);
  film('new/inbox/dl_88213.mp4', 53, 320);
  film('new/inbox/desert.stars.WEB.mp4', seedOf('Desert Stars'), 96);
  copyFileSync(at(pathOf('Salt Marsh')), at('new/inbox/salt_marsh_final.mp4'));
  writeFileSync(at('new/inbox/Glacier Caves.mp4'), 'The download failed.');

  const pictures: [string, Buffer][] = [
    ...numbered(6, (n) => `library/pictures/Harbour/harbour_${n}.jpg`, 10),
    ...numbered(4, (n) => `library/pictures/Tundra trip/IMG_10${n}.jpg`, 20),
    ['library/pictures/from phone/harbour_2_small.jpg', smaller(11)],
    ['library/pictures/from phone/IMG_101 copy.jpg', jpeg(photo(20), 60)],
    ['library/pictures/from phone/puffin.jpg', original(30)],
    ['library/pictures/Otter stills.zip', zipOf(numbered(5, (n) => `otter_${n}.jpg`, 40))],
    ...numbered(2, (n) => `new/inbox/owl_poster_${n}.jpg`, 50),
  ];
  for (const [path, bytes] of pictures) writeFileSync(at(path), bytes);
}
