import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onRealStash, type SceneFixture } from '../../support/stash.js';

/** What the sandbox's scan gives every file. */
const SECONDS = 1800;

let clip: Buffer | undefined;

function encodeClip() {
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-clip-'));
  const source = `-v error -f lavfi -i color=size=64x36:rate=1:duration=${SECONDS} -c:v mpeg4 -g 600 -movflags +faststart`;
  execFileSync('ffmpeg', [...source.split(' '), join(folder, 'clip.mp4')]);
  const bytes = readFileSync(join(folder, 'clip.mp4'));
  rmSync(folder, { recursive: true });
  return bytes;
}

/** Bytes that Stash's scan takes for a video, which differ for each name. The sandbox takes any. */
export function playableBytes(name: string) {
  clip ??= onRealStash ? encodeClip() : Buffer.alloc(0);
  return Buffer.concat([clip, Buffer.from(`\0\0\0\x48free${name.padEnd(64)}`, 'latin1')]);
}

/** The scenes, with files that a scan can take in again. */
export function playable(scenes: SceneFixture[]): SceneFixture[] {
  return scenes.map((scene) => ({
    ...scene,
    files: scene.files?.map(({ oshash, size: _size, ...file }) => ({
      ...file,
      duration: SECONDS,
      bytes: playableBytes(oshash ?? file.path),
    })),
  }));
}

/** A snapshot less what a scan works out afresh. */
export function withPlainFiles<Snapshot>(snapshot: Snapshot): Snapshot {
  const measured = ['duration', 'width', 'height', 'frame_rate', 'bit_rate', 'video_codec', 'audio_codec', 'format'];
  return JSON.parse(
    JSON.stringify(snapshot, (key, value) => (measured.includes(key) || key === 'mod_time' ? undefined : value)),
  );
}
