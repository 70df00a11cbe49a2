import type { LibraryFixture } from '../fixture/types.js';
import { drawCover } from './covers.js';

export function sampleLibrary(): LibraryFixture {
  const phash = '8f0f3c3ca5a55a52';
  const cover = drawCover(1, 'dawn', true).toString('base64');
  return {
    scenes: [
      {
        title: 'Harbour at Dawn',
        cover,
        tags: ['Sea'],
        files: [{ path: 'old/harbour.mp4', size: 1.2e9, width: 1280, height: 720, phash }],
      },
      { cover, files: [{ path: 'films/harbour.mp4', size: 4e9, width: 3840, height: 2160, phash }] },
    ],
  };
}
