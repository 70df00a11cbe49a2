import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { connect, tempFolder } from '../../../support/client.js';
import { encodeFilm } from '../../../support/films.js';
import { type FileFixture, startStash } from '../../../support/stash.js';
import { video } from '../support.js';

/** TEST_FFMPEG names another ffmpeg for the server, such as a current one. */
export const FFMPEG = process.env.TEST_FFMPEG ?? 'ffmpeg';
export const hasFfmpeg = spawnSync('ffmpeg', ['-version']).status === 0;
export const X264 = '-c:v libx264 -preset ultrafast -g 10 -crf 18';
const SECONDS = 40;

/** Small films with sound, made in a folder that lasts as long as the test file. */
export function filmMaker() {
  const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-films-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const at = (name: string) => join(folder, name);
  const ffmpeg = (args: string, name: string) =>
    existsSync(at(name)) || execFileSync('ffmpeg', ['-v', 'error', ...args.split(' '), name], { cwd: folder });
  const tune = (pace: number) =>
    `-f lavfi -i aevalsrc=sin(t*1900*(1+mod(floor(t*${pace})*floor(t*${pace})\\,7)))*abs(sin(t*${pace}+sin(t)))/4+(random(0)-0.5)*pow(sin(t*1.3)\\,2)/9:s=16000:d=${SECONDS}`;

  /** Stash is told that each is 160 s long and has one phash, as the films of a library would be. */
  function file(path: string, options = '-c copy', change = (bytes: Buffer) => bytes): FileFixture {
    if (!existsSync(at('source.mp4'))) {
      encodeFilm(at('picture.mp4'), { seed: 1, seconds: SECONDS, shots: true });
      ffmpeg(`-i picture.mp4 ${tune(3)} -c:v copy -ac 2 -movflags +faststart`, 'source.mp4');
      ffmpeg(tune(2.3), 'dub.m4a');
      writeFileSync(at('cues.srt'), '1\n00:00:01,000 --> 00:00:03,000\nA heron.\n');
    }
    ffmpeg(`-i source.mp4 ${options}`, path);
    const bytes = change(readFileSync(at(path)));
    return video(path, { bytes, size: bytes.length, duration: 160, width: 160, height: 90, fps: 5 }, 1);
  }
  return { file, at };
}

export async function clientFor(scenes: FileFixture[][], settings: object = {}) {
  const stash = await startStash({ library: scenes.map((files) => ({ files })) });
  const open = (more: object, dataFolder?: string) =>
    connect(stash, { mode: 'full_access', elicit: 'accept', dataFolder, settings: { ffmpeg_path: FFMPEG, ...more } });
  return { stash, open, client: await open(settings) };
}

/** What an agent does when nobody looks. It gives the resolve's answer. */
export async function cleanUp(client, args: object = {}) {
  const resolve = await client.call('smart_resolve', args);
  if (resolve.data.plan_id) {
    const { change_id } = await client.ok('apply_plan', { plan_id: resolve.data.plan_id });
    const { data } = await client.call('purge_files', { change_id });
    if (data.plan_id && !data.change_id) await client.call('apply_plan', { plan_id: data.plan_id });
  }
  return { ...resolve.data, text: resolve.text };
}

/** A program that stands in for ffmpeg. ffprobe is the one on the PATH. */
export function script(lines: string) {
  const path = join(tempFolder(), 'an ffmpeg; of sorts');
  writeFileSync(path, `#!/bin/sh\n${lines}\n`);
  chmodSync(path, 0o755);
  return path;
}
