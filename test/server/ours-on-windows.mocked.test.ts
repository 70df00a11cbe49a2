import { expect, test, vi } from 'vitest';
import { createFile } from '../../src/features/browse/export/file.js';
import { absolutePath } from '../../src/server/settings/values.js';
import { stateFolderFor } from '../../src/storage/folder.js';

// Our own paths follow Windows' rules here. Nothing reaches the disk.
vi.mock('node:path', async (original) => (await original<typeof import('node:path')>()).win32);
vi.mock('node:os', async (original) => ({ ...(await original<object>()), homedir: () => 'C:\\Users\\Ann Lee' }));

test.each([
  ['~\\exports', 'C:\\Users\\Ann Lee\\exports'],
  ['~/exports', 'C:\\Users\\Ann Lee\\exports'],
  ['"D:/My exports/"', 'D:\\My exports'],
  ['\\\\nas\\share\\exports', '\\\\nas\\share\\exports'],
  ['..\\exports', 'C:\\exports'],
])('the folder %s is %s', (given, meant) => {
  expect(absolutePath(given, 'C:\\Config')).toBe(meant);
});

test.each([
  'D:\\exports\\a.csv',
  'D:a.csv',
  'C:\\exports2\\a.csv',
  '\\\\nas\\share\\a.csv',
  '\\a.csv',
  'a.csv:stream',
  'nul.csv',
])('an export to %s is refused', (given) =>
  expect(createFile('C:\\exports', given, 'csv')).rejects.toThrow('not a plain place inside the export folder'),
);

test("a Stash's address gives a folder name that Windows allows", () => {
  expect(stateFolderFor('C:\\Data', 'http://[fe80::1]:9999/stash')).toMatch(/^C:\\Data\\libraries\\[\w.-]+$/);
});
