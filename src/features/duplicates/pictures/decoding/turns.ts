import type { Plane } from '../../comparison/picture/plane.js';
import type { Turn } from '../../copies/stills.js';

/** The eight ways to lay a picture down, the plain one first. */
export const TURNS: readonly Turn[] = [false, true].flatMap((mirrored) =>
  [0, 90, 180, 270].map((turned) => ({ turned, mirrored })),
);

export function turnPlane(plane: Plane, { turned, mirrored }: Turn): Plane {
  if (turned === 0 && !mirrored) return plane;
  const { pixels: old, width, height } = plane;
  const isAcross = turned % 180 !== 0;
  const [newWidth, newHeight] = isAcross ? [height, width] : [width, height];
  const pixels = old.slice();
  const [flipsX, flipsY] = [turned >= 180 !== mirrored, turned === 90 || turned === 180];
  const [stepX, stepY] = [flipsX ? -1 : 1, flipsY ? -width : width];
  const start = (flipsX ? width - 1 : 0) + (flipsY ? (height - 1) * width : 0);
  const [along, down] = isAcross ? [stepY, stepX] : [stepX, stepY];
  for (let y = 0; y < newHeight; y++)
    for (let x = 0; x < newWidth; x++) pixels[y * newWidth + x] = old[start + y * down + x * along] ?? 0;
  return { pixels, width: newWidth, height: newHeight };
}
