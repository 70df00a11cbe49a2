import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readWholeness } from '../../src/library/containers/wholeness.js';
import { box, cutOff, FTYP, holding, mp4, noise, zeroed } from '../features/duplicates/videos.js';
import { servicesFor, tempFolder } from '../support/client.js';
import { hasFfmpeg } from '../support/films.js';
import { seeded } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { startStash } from '../support/stash.js';

/** The state of each file, and the number of requests that it took. */
async function inspect(files: Buffer[], codecs = {}) {
  const library = files.map((bytes, at) => ({ id: at + 1, files: [{ path: `${at}.mp4`, ...holding(bytes) }] }));
  const proxy = await startProxy((await startStash({ library })).url);
  const { stash } = servicesFor(proxy).services;
  const facts = { video_codec: 'h264', audio_codec: 'aac', ...codecs };
  const found = await Promise.all(
    library.map(({ id, files: [file] }) =>
      readWholeness(stash, { sceneId: String(id), file: { ...file, ...facts } }, { places: 16 }),
    ),
  );
  return {
    states: found.map(({ wholeness }) => wholeness.state),
    requests: library.map(({ id }) => proxy.requests.filter(({ path }) => path === `/scene/${id}/stream`).length),
  };
}

function encode(name: string, options: string) {
  const path = join(tempFolder(), name);
  const input = '-f lavfi -i testsrc=s=96x54:r=10:d=8,noise=alls=60:allf=t -f lavfi -i anullsrc=r=22050:d=8';
  execFileSync('ffmpeg', ['-v', 'error', ...`${input} -threads 1 -pix_fmt yuv420p ${options}`.split(' '), path]);
  return readFileSync(path);
}

describe.runIf(hasFfmpeg)('a file from ffmpeg', () => {
  const H264 = '-c:v libx264 -preset ultrafast -crf 12 -g 10';
  const made = (name: string, options: string) => {
    const whole = encode(name, options);
    return [whole, cutOff(whole), zeroed(whole, 0.8), zeroed(whole, 0.4, 0.55)];
  };

  it.each([
    ['a.mp4', `${H264} -movflags faststart`, 2],
    ['a.mov', H264, 2],
    ['fragments.mp4', `${H264} -movflags frag_keyframe+empty_moov`, 3],
    ['indexed.mp4', `${H264} -movflags dash+global_sidx+skip_trailer`, 3],
    ['a.mkv', `${H264} -c:a aac`, 2],
    ['a.webm', '-c:v libvpx -deadline realtime -b:v 500k -c:a libopus', 2],
    ['a.avi', '-c:v mpeg4 -q:v 2 -c:a mp2', 3],
    ['a.wmv', '-q:v 2', 3],
  ])('%s is found whole, cut off or filled with zeros', async (name, options, most) => {
    const { states, requests } = await inspect(made(name, options));
    expect(states).toEqual(['whole', 'cut_off', 'zero_filled', 'zero_filled']);
    expect(requests[0]).toBeLessThanOrEqual(most);
  });

  it.each([
    ['live.mkv', `${H264} -c:a aac -live 1`],
    ['piped.avi', '-c:v mpeg4 -q:v 2 -c:a mp2 -seekable 0'],
    ['piped.wmv', '-q:v 2 -seekable 0'],
  ])('%s states no length, so only its zeros show', { tags: ['slow'] }, async (name, options) => {
    expect((await inspect(made(name, options))).states).toEqual(['whole', 'whole', 'zero_filled', 'zero_filled']);
  });

  it.each([
    ['a.wmv', '-q:v 2'],
    ['a.avi', '-c:v mpeg4 -q:v 2 -c:a mp2'],
  ])('%s shows a short tail of zeros that covers its index', { tags: ['slow'] }, async (name, options) => {
    const whole = encode(name, `-s 320x180 ${options}`);
    expect((await inspect([whole, zeroed(whole, 0.95)])).states).toEqual(['whole', 'zero_filled']);
  });

  it('is whole with uncompressed silence', { tags: ['slow'] }, async () => {
    const files = ['a.mov', 'a.avi', 'a.mkv'].map((name) => encode(name, '-c:v mpeg4 -r 1 -c:a pcm_s16le'));
    expect((await inspect(files, { audio_codec: 'pcm_s16le' })).states).toEqual(['whole', 'whole', 'whole']);
  });
});

it('zeros outside the video, and containers that we do not know, are no damage', async () => {
  const zeros = Buffer.alloc(100_000);
  const { states, requests } = await inspect([
    Buffer.concat([mp4(), zeros]),
    Buffer.concat([mp4(), Buffer.from('Downloaded from somewhere')]),
    Buffer.concat([FTYP, box('moov', noise(500)), box('free', zeros), box('mdat', noise(100_000))]),
    Buffer.concat([FTYP, box('moov', noise(500)), box('mdat', noise(100_000), 0)]),
    Buffer.concat([FTYP, zeros]),
    Buffer.concat([Buffer.from('FLV\x01'), zeros]),
    zeros,
    Buffer.from('tiny'),
  ]);
  expect(states).toEqual([...Array(4).fill('whole'), ...Array(4).fill('unknown')]);
  expect(requests.slice(4)).toEqual([1, 1, 1, 1]);
});

it('a tail of zeros is found, though it is short and ends past the video', async () => {
  const withIndex = Buffer.concat([mp4(2e6), box('free', noise(2000))]);
  const { states } = await inspect([0.95, 0.97, 0.99, 0.9995].map((from) => zeroed(withIndex, from)));
  expect(states).toEqual(['zero_filled', 'zero_filled', 'zero_filled', 'whole']);
});

it('with uncompressed sound, it takes a megabyte of zeros', async () => {
  const files = [zeroed(mp4(4e6), 0.9), zeroed(mp4(4e6), 0.7)];
  expect((await inspect(files, { audio_codec: 'pcm_s24le' })).states).toEqual(['whole', 'zero_filled']);
});

it('absurd, looping and random sizes cost a bounded number of requests', { tags: ['slow'] }, async () => {
  const random = seeded(7);
  const starts = [
    Buffer.concat([FTYP, box('moov', noise(20)), box('sidx', noise(60)), box('moof', noise(20))]),
    Buffer.from('1a45dfa380185380670100000000010000ec84000000001f43b675', 'hex'),
    Buffer.from('RIFF\0\0\x01\0AVI LIST\x04\0\0\0hdrlLIST\0\0\x01\0movi', 'latin1'),
    Buffer.from('3026b2758e66cf11a6d900aa0062ce6c0002000000000000000000000000a1dcab8c47a9cf118ee400c00c205365', 'hex'),
  ];
  const mangled = Array.from({ length: 120 }, (_, at) => {
    const start = starts[at % starts.length];
    const bytes = Buffer.concat([start, noise(random.pick([0, 7, 70_000]), at)]);
    for (let count = 0; count < 3; count++) bytes[random.int(4, start.length - 1)] = random.pick([0, 1, 0x80, 0xff]);
    return bytes;
  });
  const { requests } = await inspect([
    Buffer.concat([FTYP, ...Array(200).fill(box('free', noise(5000)))]),
    Buffer.concat([FTYP, box('moov', noise(5000), 4)]),
    Buffer.concat([FTYP, box('mdat', Buffer.alloc(5000, 0xff), 1)]),
    Buffer.concat(
      Array(200).fill(Buffer.concat([Buffer.from('RIFF\x90\x13\0\0AVI JUNK\x80\x13\0\0', 'latin1'), noise(4996)])),
    ),
    ...mangled,
  ]);
  expect(Math.max(...requests)).toBeLessThanOrEqual(36);
});
