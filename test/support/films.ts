import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

export const hasFfmpeg = spawnSync('ffmpeg', ['-version']).status === 0;

const [WIDTH, HEIGHT, FPS] = [160, 90, 5];

interface Film {
  /** Where the birds fly. All films without `shots` share their background, as if from one fixed camera. */
  seed: number;
  /** A new background every 7 seconds. */
  shots?: boolean;
  start?: number;
  seconds?: number;
  width?: number;
  /** Shrinks the picture to this width first, which makes an upscale. */
  through?: number;
}

export const frameAt = (seconds: number) => Math.floor(seconds * FPS);

function background(shot: number) {
  const wave = (n: number) => Math.sin(shot * 12.9 + n * 78.2) * 43_758.5;
  return Buffer.from(
    Array.from({ length: WIDTH * HEIGHT }, (_, at) => {
      const [x, y] = [at % WIDTH, Math.floor(at / WIDTH)];
      const hills = [1, 2, 3, 4].map((n) =>
        Math.sin(((wave(n) % 1) * x * n + (wave(n + 9) % 1) * y * n) / 12 + wave(n)),
      );
      return 120 + 16 * hills.reduce((a, b) => a + b) + ((Math.sin((x >> 1) * 91.7 + (y >> 1) * 17.3 * x) * 999) % 14);
    }),
  );
}

/** Writes a small MP4 of three dark birds over a landscape, and gives its bytes. */
export function encodeFilm(
  path: string,
  { seed, shots, start = 0, seconds = 160, width = WIDTH, through = width }: Film,
) {
  const backgrounds = new Map<number, Buffer>();
  const frames = Array.from({ length: seconds * FPS }, (_, index) => {
    const time = (Math.round(start * FPS) + index) / FPS;
    const shot = shots ? seed * 1000 + Math.floor(time / 7) : 0;
    const still = backgrounds.get(shot) ?? background(shot);
    backgrounds.set(shot, still);
    const frame = Buffer.from(still);
    for (const bird of [1, 2, 3]) {
      const x = Math.round(72 + 70 * Math.sin(time / (2.3 + bird + seed * 0.37) + seed * bird));
      const y = Math.round(39 + 37 * Math.sin(time / (3.1 + bird * 1.7 + seed * 0.21) + bird));
      for (let row = y; row < y + 12; row++) frame.fill(30, row * WIDTH + x, row * WIDTH + x + 16);
    }
    return frame;
  });
  const input = `-f rawvideo -pix_fmt gray -s ${WIDTH}x${HEIGHT} -r ${FPS} -i -`;
  const output = `-vf scale=${through}:-2,scale=${width}:${(width * 9) / 16} -pix_fmt yuv420p -c:v libx264 -preset ultrafast -threads 1 -g 10`;
  execFileSync('ffmpeg', [...`-v error -y ${input} ${output} -movflags +faststart`.split(' '), path], {
    input: Buffer.concat(frames),
  });
  return readFileSync(path);
}
