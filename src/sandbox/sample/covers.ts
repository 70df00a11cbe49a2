import { type Colour, encodePng } from './png.js';

export const [WIDTH, HEIGHT] = [320, 180];

/** Top of the sky, horizon, sun, nearest hills. */
const LIGHTS = {
  dawn: ['3b4a86', 'ffb58a', 'fff3d6', '23284a'],
  day: ['3d8bd4', 'd6eefa', 'ffffff', '1f5a3d'],
  dusk: ['3a1f5c', 'ff8a5c', 'ffe2a0', '20132f'],
  night: ['070d26', '2f4f86', 'eef2ff', '060b1a'],
  ice: ['5b8fc2', 'eef6fb', 'ffffff', '3c6690'],
  desert: ['4f9bc4', 'ffe0ad', 'fffbe8', '9a4a22'],
  mist: ['7fa8a4', 'eef0d8', 'fffef0', '173f35'],
};

export type Light = keyof typeof LIGHTS;

const colour = (hex: string): Colour => [...Buffer.from(hex, 'hex')] as Colour;

/** Moves `shade` part of the way to another colour, in place: a cover takes many of these for each pixel. */
function mix(shade: Colour, to: Colour, amount: number): Colour {
  const share = Math.max(0, Math.min(1, amount));
  shade[0] += (to[0] - shade[0]) * share;
  shade[1] += (to[1] - shade[1]) * share;
  shade[2] += (to[2] - shade[2]) * share;
  return shade;
}

/** Sky, sun and ridges, mirrored in the sea if there is one. The seed shapes it, and the camera pans as time passes. */
export function landscape(
  seed: number,
  light: Light = 'day',
  sea = false,
  seconds = 0,
): (x: number, y: number) => Colour {
  const [zenith, horizon, sun, land] = LIGHTS[light].map(colour) as [Colour, Colour, Colour, Colour];
  const random = (n: number): number => Math.abs(Math.sin(seed * 127.1 + n * 311.7) * 43_758.5) % 1;
  const [sunX, sunY] = [
    WIDTH * (0.2 + 0.6 * random(0)) + 60 * Math.sin(seconds / (31 + 40 * random(2))),
    HEIGHT * (0.2 + 0.14 * random(1)),
  ];
  const shore = sea ? Math.round(HEIGHT * 0.66) : HEIGHT;
  const ridges = (sea ? [0.52, 0.6, 0.66] : [0.52, 0.64, 0.77, 0.9]).map((level, index, levels) => {
    const panned = seconds * (0.7 + index * 0.53 + random(3));
    const tops = new Float64Array(WIDTH).fill(HEIGHT * level);
    for (const octave of [1, 2.3, 4.9, 11]) {
      const [phase, height] = [random(index * 9 + octave) * 7, (11 - index * 1.5) / octave ** 1.15];
      for (let x = 0; x < WIDTH; x++)
        tops[x] = (tops[x] ?? 0) + height * Math.sin(((x + panned) / 58) * octave + phase);
    }
    return { tint: mix(mix([...horizon], zenith, 0.35), land, (index + 1) / levels.length), tops };
  });

  const above = (x: number, y: number): Colour => {
    const fromSun = Math.sqrt((x - sunX) ** 2 + (y - sunY) ** 2);
    const shade = mix([zenith[0], zenith[1], zenith[2]], horizon, y / (HEIGHT * 0.58));
    mix(shade, sun, Math.max(12 - fromSun, 0.55 * Math.exp(-fromSun / 34)));
    for (const { tint, tops } of ridges) {
      const depth = y - (tops[x] ?? 0);
      // Haze gathers towards the foot of each ridge.
      if (depth > 0) mix(mix(shade, tint, depth), horizon, Math.min(depth / 260, 0.2));
    }
    return shade;
  };

  return (x, y) => {
    if (y < shore) return above(x, y);
    const depth = y - shore;
    const rippled = Math.round(x + Math.sin(depth * 1.3) * depth * 0.12);
    return mix(above(Math.max(0, Math.min(WIDTH - 1, rippled)), shore - depth * 1.6), zenith, 0.22 + depth / 170);
  };
}

export function drawCover(seed: number, light?: Light, sea?: boolean): Buffer {
  return encodePng(WIDTH, HEIGHT, landscape(seed, light, sea));
}
