import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { cleanUp, clientFor, filmMaker, hasFfmpeg, X264 } from './support.js';

const { file, at } = filmMaker();
const heard = (graph: string) => `-c:v copy -af ${graph}`;

function subtitled(name: string, line: string, second = 1) {
  writeFileSync(at(`${name}.srt`), `1\n00:00:0${second},000 --> 00:00:09,000\n${line}\n`);
  return file(name, `-i ${name}.srt -c copy${name.endsWith('.mp4') ? ' -c:s mov_text' : ''}`);
}

function chaptered(name: string, title: string) {
  writeFileSync(at(`${name}.txt`), `;FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1\nSTART=0\nEND=40\ntitle=${title}\n`);
  return file(name, `-i ${name}.txt -map_chapters 1 -c copy`);
}

async function leftOf(...files: ReturnType<typeof file>[]) {
  const { stash, client } = await clientFor(files.map((each) => [each]));
  const [{ holds }] = (await cleanUp(client)).groups;
  return { holds, files: stash.disk.list() };
}

describe.runIf(hasFfmpeg)('faults that are easy to miss', { tags: ['slow'] }, () => {
  test.each([
    ['another language', () => subtitled('german.mkv', 'Ein Reiher.')],
    ['other times', () => subtitled('late.mkv', 'A heron.', 4)],
  ])('unlabelled subtitles with %s keep both files', async (_, other) => {
    const { holds, files } = await leftOf(other(), subtitled('english.mkv', 'A heron.'));
    expect([holds, files.length]).toEqual([['tracks_lost'], 2]);
  });

  test('the same subtitles in another container let one file go', async () => {
    const { files } = await leftOf(subtitled('english.mp4', 'A heron.'), subtitled('english.mkv', 'A heron.'));
    expect(files).toHaveLength(1);
  });

  test('chapters with other titles keep both files', async () => {
    const { holds, files } = await leftOf(chaptered('numbered.mkv', 'Chapter 1'), chaptered('named.mkv', 'Herons'));
    expect([holds, files.length]).toEqual([['tracks_lost'], 2]);
  });

  test('other attachments keep both files, and the same ones do not', async () => {
    const withFont = (name: string, font: string) => {
      writeFileSync(at(`${name}.ttf`), font);
      return file(name, `-c copy -attach ${name}.ttf -metadata:s:t mimetype=font/ttf`);
    };
    const serif = withFont('serif.mkv', 'Serif');
    const { holds, files } = await leftOf(withFont('round.mkv', 'Round'), serif);
    expect([holds, files.length]).toEqual([['tracks_lost'], 2]);
    expect((await leftOf(withFont('again.mkv', 'Serif'), serif)).files).toHaveLength(1);
  });

  test('a copy that has lost a frame between two looks loses to its source', async () => {
    const lossy = file('lossy.mp4', '-c copy -bsf:v noise=amount=0:drop=eq(n\\,109)');
    expect((await leftOf(lossy, file('whole.mp4'))).files).toEqual(['whole.mp4']);
  });

  test.each([
    ['dropouts.mp4', heard("volume=0:enable='lt(mod(t,5),0.3)'")],
    ['clicks.mp4', heard("aeval='val(ch)+0.9*lt(mod(t,1.3),0.0005)':c=same")],
    ['clipped.mp4', heard('volume=21dB,aformat=s16,volume=-18dB')],
    ['hum.mp4', heard("aeval='val(ch)+0.01*sin(314*t)':c=same")],
    ['echo.mp4', heard('aecho=0.8:0.9:62:0.4')],
  ])('%s does not replace its source', async (name, options) => {
    const { holds, files } = await leftOf(file(name, options), file('whole.mp4'));
    expect([holds, files.length]).toEqual([['sound_differs'], 2]);
  });

  test('swapped channels keep both files, and another encode of stereo does not', async () => {
    const stereo = (name: string, [left, right]: string[], more = '') => {
      const sway = `aeval='val(0)*(0.6${left}0.4*sin(t))|val(1)*(0.6${right}0.4*sin(t))':c=same`;
      return file(name, heard(sway) + more);
    };
    const whole = stereo('stereo.mp4', ['+', '-']);
    const { holds, files } = await leftOf(stereo('swapped.mp4', ['-', '+']), whole);
    expect([holds, files.length]).toEqual([['sound_differs'], 2]);
    expect((await leftOf(stereo('stereo.mkv', ['+', '-'], ' -c:a libmp3lame -b:a 64k'), whole)).files).toHaveLength(1);
  });

  // Beside a smaller file, so that the fault alone keeps the copy from winning.
  test.each([
    ['freeze.mp4', "select='not(between(t,17.5,19.5))',fps=5", /#1 is frozen at 0:1[789]/],
    ['caption.mp4', "drawbox=60:72:40:8:white:fill:enable='between(t,17.5,19.5)'", /differ at the bottom .* 0:1[789]/],
    [
      'mosaic.mp4',
      "split[a][b];[b]crop=16:16:60:30,scale=1:1,scale=16:16:flags=neighbor[p];[a][p]overlay=60:30:enable='between(t,17.4,18.4)'",
      /differ .* 0:1[78]/,
    ],
    ['green.mp4', "drawbox=c=green:t=fill:enable='eq(n,93)'", /#1 goes blank at 0:1[89]/],
    ['cropped.mp4', 'crop=iw:ih-4:0:0', /#1 does not show [45]% of the picture/],
  ])('%s does not replace a smaller copy that is whole', async (name, graph, sentence) => {
    const smaller = file('smaller.mp4', `-vf scale=128:72 ${X264} -c:a copy`);
    const { stash, client } = await clientFor([[file(name, `-vf ${graph} ${X264} -c:a copy`)], [smaller]]);
    expect((await cleanUp(client)).groups[0].explanation).toMatch(sentence);
    expect(stash.disk.list()).toHaveLength(2);
  });

  test('a softer transcode to 10 bits goes, and a file of 10 bits outlives its transcode to 8', async () => {
    const deep = (crf: number) => `-c:v libx264 -preset veryfast -pix_fmt yuv420p10le -crf ${crf} -c:a copy`;
    expect((await leftOf(file('soft.mp4', deep(32)), file('whole.mp4'))).files).toEqual(['whole.mp4']);
    const source = file('deep.mp4', deep(20));
    const shallow = file('shallow.mp4', `-i deep.mp4 -map 1 -pix_fmt yuv420p ${X264} -c:a copy`);
    expect((await leftOf(shallow, source)).files).toContain('deep.mp4');
  });
});
