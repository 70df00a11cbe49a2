import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { writeDocument } from '../../src/storage/folder.js';

// What Node does on a disk that is mounted read-only.
vi.mock('node:fs', async (original) => {
  const failing = (code: string) => () => {
    throw Object.assign(new Error(code), { code });
  };
  return { ...(await original<object>()), mkdirSync: failing('ENOENT'), accessSync: failing('EROFS') };
});

test('a state folder on a read-only disk is called that', () => {
  expect(() => writeDocument(join(import.meta.dirname, 'state', 'plan.json'), 1, {})).toThrow('the disk is read-only');
});
