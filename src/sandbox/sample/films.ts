import { phash } from '../fixture/phash.js';
import type { FileFixture, SceneFixture } from '../fixture/types.js';
import { drawCover, type Light } from './covers.js';

type Copy = [path: string, lines: number, gigabytes: number, differences?: Partial<FileFixture>];

export const BOX = 'https://films.example/graphql';

/**
 * Gives a way to make scenes of one film. They share its picture and its length,
 * and each further copy's phash is one more bit away from the first's.
 */
export function film(
  seed: number,
  duration: number,
  light: Light,
  sea = false,
): (curation: SceneFixture, ...copies: Copy[]) => SceneFixture {
  const cover = drawCover(seed, light, sea).toString('base64');
  let made = 0;
  const file = ([path, height, gigabytes, differences]: Copy): FileFixture => ({
    path,
    height,
    width: Math.round((height * 16) / 9),
    size: Math.round(gigabytes * 1e9),
    duration,
    phash: phash(seed, made++),
    footage: { seed, light, sea },
    ...differences,
  });
  return (curation, ...copies) => ({ cover, ...curation, files: copies.map(file) });
}

/** Evening viewings, for a play history. */
export const evenings = (...days: string[]): string[] => days.map((day) => `${day}T20:15:00Z`);
