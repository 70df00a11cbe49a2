import { describe, expect, test } from 'vitest';
import { openReview } from '../../../review/support.js';
import { cleanUp, clientFor, FFMPEG, filmMaker, hasFfmpeg, X264 } from './support.js';

const { file } = filmMaker();
const filtered = (graph: string) => `-vf ${graph} ${X264} -c:a copy`;
const heard = (graph: string) => `-c:v copy -af ${graph}`;
const garbled = (bytes: Buffer) => {
  const copy = Buffer.from(bytes);
  for (let at = Math.floor(0.4 * copy.length); at < 0.65 * copy.length; at++) copy[at] = 128 + ((at * 31) % 127);
  return copy;
};

describe.runIf(hasFfmpeg)('comparing the films', { tags: ['slow'] }, () => {
  test.each<[string, string, RegExp, typeof garbled?]>([
    ['logo.mp4', filtered('drawbox=128:6:24:10:white:fill'), /#1 has a logo or another mark at the top right/],
    ['starved.mp4', '-c:v libx264 -crf 38 -c:a copy', /#1 is (much )?softer than #2/],
    ['frozen.mp4', filtered("select='not(between(t,15,26))',fps=5"), /#1 is frozen at 0:(1|2)/],
    ['garbled.mp4', '-c copy -movflags +faststart -metadata title=x', /#1 is damaged from 0:1/, garbled],
    ['silenced.mp4', heard("volume=0:enable='gt(t,20)'"), /#1 is silent from 0:(19|20)/],
    ['muffled.mp4', heard('aresample=6000,aresample=16000'), /#1 sounds muffled/],
    [
      'cut.mkv',
      '-c copy -live 1',
      /#1 lacks [\d.]+ s that #2 has at 0:3/,
      (bytes) => bytes.subarray(0, 0.9 * bytes.length),
    ],
  ])('%s loses to its source, and goes', async (name, options, sentence, change) => {
    const { stash, client } = await clientFor([[file(name, options, change)], [file('whole.mp4')]]);
    const [group] = (await cleanUp(client)).groups;
    expect(group.explanation).toMatch(sentence);
    expect(group).toMatchObject({ keeper_id: '2', decided_by: 'comparison', verdict: 'safe' });
    expect([group.checked.includes('compared'), stash.disk.list()]).toEqual([true, ['whole.mp4']]);
  });

  test.each([
    ['dubbed.mp4', '-i dub.m4a -map 0:v -map 1:a -c copy', 'sound_differs'],
    ['late.mp4', heard('adelay=600:all=1,atrim=0:40'), 'sound_differs'],
    ['wide.mp4', '-c copy -aspect 2.4', 'picture_differs'],
    ['banner.mp4', filtered("drawbox=0:70:160:14:white:fill:enable='between(t,15,26)'"), 'picture_differs'],
    [
      'small-subtitled.mkv',
      `-i cues.srt ${filtered('scale=128:72')}`,
      expect.stringMatching(/tracks_lost|worse_picture/),
    ],
  ])('%s and its source both stay', async (name, options, hold) => {
    const { stash, client } = await clientFor([[file(name, options)], [file('whole.mp4')]]);
    expect((await cleanUp(client)).groups).toMatchObject([{ verdict: 'review', holds: [hold] }]);
    expect(stash.disk.list()).toHaveLength(2);
  });

  test.each([
    ['remux.ts', '-c copy -output_ts_offset 600'],
    ['old.avi', '-vf scale=128:72 -c:v mpeg4 -q:v 4 -bf 2 -c:a libmp3lame'],
    ['later.mp4', `-ss 0.4 -vf scale=128:72 ${X264}`],
    ['quieter.mkv', `${heard('volume=-6dB')} -c:a libopus`],
    ['log.mp4', `${filtered('scale=128:72')} -color_trc log100 -colorspace ycgco`],
    ['mute-track.mov', '-f lavfi -t 40 -i anullsrc=r=8000 -map 0 -map 1 -c copy -c:a:1 pcm_s16le'],
    [
      'still-first.mkv',
      '-f lavfi -t 0.2 -i color=s=64x64:r=5 -map 1 -map 0 -c copy -c:v:0 mjpeg -disposition:v:0 0 -disposition:v:1 default',
    ],
  ])('of %s and its source, one goes', async (name, options) => {
    const { stash, client } = await clientFor([[file(name, options)], [file('whole.mp4')]]);
    const [{ verdict, explanation }] = (await cleanUp(client)).groups;
    expect([verdict, stash.disk.list().length], explanation).toEqual(['safe', 1]);
  });

  test('a file that was replaced by another film stays, though Stash keeps its phash', async () => {
    const { stash, client } = await clientFor([[file('other.mp4', filtered('reverse,vflip'))], [file('whole.mp4')]]);
    expect((await cleanUp(client, { accept: ['1'] })).groups[0].holds).toContain('picture_differs');
    expect(stash.disk.list()).toHaveLength(2);
  });

  test('the best of three is found, though the rules put it last', async () => {
    const files = [
      file('mute.mp4', heard('volume=0')),
      file('plain.mkv'),
      file('subtitled.mkv', '-i cues.srt -c copy'),
    ];
    const { stash, client } = await clientFor(files.map((each) => [each]));
    await cleanUp(client);
    expect(stash.disk.list()).toEqual(['subtitled.mkv']);
  });

  test('a keeper that the user picks is held if it is the lesser, and accept_files overrules that', async () => {
    const { stash, client } = await clientFor([[file('plain.mkv')], [file('subtitled.mkv', '-i cues.srt -c copy')]]);
    const [group] = (await cleanUp(client, { keep: ['1'], accept: ['1'] })).groups;
    expect([group.holds, stash.disk.list().length]).toEqual([['tracks_lost'], 2]);
    expect(group.explanation).toContain('#1 lacks subtitles that #2 has.');
    await client.apply('purge_files', { scene_ids: ['1'], accept_files: ['2'] });
    expect(stash.disk.list()).toEqual(['plain.mkv']);
  });

  test('allow_softer lets the rules choose a transcode, and forgives nothing else', async () => {
    const softer = '-c:v libx264 -crf 27';
    const left = async (name: string, options: string) => {
      const { stash, client } = await clientFor([[file(name, options)], [file('whole.mp4')]]);
      await cleanUp(client, { allow_softer: true });
      return stash.disk.list();
    };
    expect(await left('softer.mp4', `${softer} -c:a copy`)).toEqual(['softer.mp4']);
    expect(await left('softer-mute.mp4', `${softer} -af volume=0`)).toEqual(['whole.mp4']);
  });

  test('the review page has a link to the moment and the place of a finding', async () => {
    const { stash } = await clientFor([
      [file('logo.mp4', filtered('drawbox=128:6:24:10:white:fill'))],
      [file('whole.mp4')],
    ]);
    const html = await (await openReview(stash, { settings: { ffmpeg_path: FFMPEG } })).get('groups');
    expect(html).toMatch(/data-play data-file="1" data-at="[\d.]+" data-place="0\.[78][^>]*>Copy \d has a logo/);
  });

  test('a purge compares a second file, keeps it if it is the better, and tells how to switch them', async () => {
    const { stash, client } = await clientFor([[file('mute.mp4', heard('volume=0')), file('whole.mp4')]]);
    const before = await stash.snapshot();
    const { data } = await client.call('purge_files', { scene_ids: ['1'] });
    const { text } = await client.call('apply_plan', { plan_id: data.plan_id });
    expect(text).toContain('smart_resolve with scene_ids ["1"]');
    expect([stash.disk.list().length, await stash.snapshot()]).toEqual([2, before]);
    await cleanUp(client, { scene_ids: ['1'] });
    expect(stash.disk.list()).toEqual(['whole.mp4']);
  });

  test.each([
    ['spare', ['intact.mp4']],
    ['keeper', ['intact.mp4', 'spoilt.mp4']],
  ])('of two files with one oshash, only a damaged spare goes (damaged: the %s)', async (damaged, left) => {
    const options = `-vf noise=alls=8:allf=t ${X264} -c:a copy -movflags +faststart`;
    const files = [file('intact.mp4', options), file('spoilt.mp4', options, garbled)];
    const { stash, client } = await clientFor([damaged === 'spare' ? files : files.reverse()]);
    const { findScene } = await stash.gql('{findScene(id:1){files{oshash:fingerprint(type:"oshash")}}}');
    expect(findScene.files[0]).toEqual(findScene.files[1]);
    const { data } = await client.call('purge_files', { scene_ids: ['1'] });
    if (!data.change_id) await client.call('apply_plan', { plan_id: data.plan_id });
    expect(stash.disk.list()).toEqual(left);
  });
});
