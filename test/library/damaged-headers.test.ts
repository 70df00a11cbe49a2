import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cuesIn } from '../../src/features/duplicates/frames/cues.js';
import { asf } from '../../src/library/containers/asf.js';
import { avi } from '../../src/library/containers/avi.js';
import { MOST_HEADERS } from '../../src/library/containers/container.js';
import { matroska } from '../../src/library/containers/matroska.js';
import { mp4 } from '../../src/library/containers/mp4.js';
import { check, textOf } from '../support/properties.js';

const text = (letters: string) => Buffer.from(letters, 'latin1');
const hex = (digits: string) => Buffer.from(digits, 'hex');
const SIZES = ['00000000', '00000001', '00000008', '00000010', '10000000', '00000028', 'ffffffff', '7fffffff'].map(hex);
const FORMATS = [
  ['MP4', mp4, text('\0\0\0\x08ftyp'), ['moov', 'mdat', 'moof', 'sidx', 'mfro', 'moof\0\0\0\x10mfhd'].map(text)],
  [
    'Matroska',
    matroska,
    hex('1a45dfa380'),
    ['18538067', '1f43b675', '80', '84', 'ff', '01ffffffffffffff', 'ec'].map(hex),
  ],
  ['AVI', avi, text('RIFF\x20\0\0\0AVI '), ['RIFF', 'LIST', 'movi'].map(text)],
  [
    'ASF',
    asf,
    hex('3026b2758e66cf11a6d900aa0062ce6c'),
    [hex('a1dcab8c47a9cf118ee400c00c205365'), hex('3626b2758e66cf11a6d900aa0062ce6c'), Buffer.alloc(64)],
  ],
] as const;

test.each(FORMATS)(
  'any %s header gives a layout or none, in a bounded number of reads',
  (_, container, head, parts) => {
    const piece = fc.oneof(fc.constantFrom(...SIZES), fc.constantFrom(...parts), fc.uint8Array({ maxLength: 4 }));
    return check(
      fc.asyncProperty(fc.array(piece, { maxLength: 40, size: 'max' }), async (pieces) => {
        const whole = Buffer.concat([head, ...pieces]);
        const bytes = Buffer.concat([whole], Math.max(whole.length, 32));
        let reads = 0;
        const read = async (start: number, count: number) => {
          expect(start >= 0 && count >= 0 && ++reads <= 2 * MOST_HEADERS + 4).toBe(true);
          return bytes.subarray(start, start + count);
        };
        expect(container.recognises(bytes.subarray(0, 32))).toBe(true);
        const { promised = 0, media = [] } = (await container.layout({ length: bytes.length, read })) ?? {};
        for (const number of [promised, ...media.flat()]) expect(Number.isInteger(number) && number >= 0).toBe(true);
      }),
    );
  },
);

test("any sprite's VTT gives cues with real numbers, however long its lines", async () => {
  const [times, place] = ['00:01:02.500 --> 00:01:03.000', 'a_sprite.jpg#xywh=0,90,160,90'];
  const cue = { seconds: 62.5, sheet: 'a_sprite.jpg', x: 0, y: 90, width: 160, height: 90 };
  const spaces = ' '.repeat(1_000_000);
  expect(cuesIn(`WEBVTT\r\n\r\n${times}${spaces}\r\n${spaces}x\n${times}\r\n${place}\r\n`)).toEqual([cue]);
  await check(
    fc.property(textOf(`\n${times}\n`, place, '\n', '\r', ' ', '#', '9'.repeat(400), ':'), (vtt) =>
      cuesIn(vtt).every(({ sheet: _, ...numbers }) => Object.values(numbers).every(Number.isFinite)),
    ),
  );
});
