import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { readDocument, writeDocument } from '../../src/storage/folder.js';
import { KeyValueLog } from '../../src/storage/key-value-log.js';
import { connect, tempFolder } from '../support/client.js';
import { startStash } from '../support/stash.js';

/** As a virus scanner on Windows: `codeFor` gives the error that a call meets, if any. */
const scanner = vi.hoisted(() => ({ codeFor: (_call: string, _path: string): string | undefined => undefined }));

vi.mock('node:fs', async (original) => {
  const fs = await original<Record<string, (...args: unknown[]) => unknown>>();
  const watched = ['renameSync', 'rmSync', 'openSync', 'readFileSync'].map((call) => [
    call,
    (...args: unknown[]) => {
      const code = scanner.codeFor(call, String(args[0]));
      if (code) throw Object.assign(new Error(code), { code });
      return fs[call](...args);
    },
  ]);
  return { ...fs, ...Object.fromEntries(watched) };
});

afterEach(() => {
  scanner.codeFor = () => undefined;
});

test.each(['EPERM', 'EBUSY'])('a change and its undo go through when each file access first meets %s', async (code) => {
  const stash = await startStash({ library: { scenes: [{ id: 1, title: 'Heron' }] } });
  const { apply, dataFolder } = await connect(stash);
  const met = new Set<string>();
  let lastFailed = '';
  scanner.codeFor = (call, path) => {
    if (!path.startsWith(dataFolder)) return undefined;
    lastFailed = lastFailed === call + path ? '' : call + path;
    if (lastFailed) met.add(call);
    return lastFailed && code;
  };
  await apply('update_entities', { type: 'scene', ids: ['1'], set: { title: 'Kelp' } });
  expect((await stash.scene(1)).title).toBe('Kelp');
  await apply('undo');
  expect((await stash.scene(1)).title).toBe('Heron');
  expect(met.size).toBe(4);
});

test('a file that stays busy gives a clear error, and keeps its old content', () => {
  const folder = tempFolder();
  const path = join(folder, 'plan.json');
  writeDocument(path, 1, { title: 'old' });
  scanner.codeFor = (call) => (call === 'renameSync' ? 'EPERM' : undefined);
  expect(() => writeDocument(path, 1, { title: 'new' })).toThrow(`Cannot use ${path}: EPERM`);
  expect([readDocument(path, 1), readdirSync(folder)]).toEqual([{ format: 1, title: 'old' }, ['plan.json']]);
});

test('state that was copied with Windows line endings still opens, and can grow', () => {
  const folder = tempFolder();
  new KeyValueLog(folder, 'pairs').write([{ key: 'a', value: 1 }]);
  const path = join(folder, 'books', 'pairs.jsonl');
  writeFileSync(path, `\ufeff${readFileSync(path, 'utf8').replaceAll('\n', '\r\n')}`);
  new KeyValueLog(folder, 'pairs').write([{ key: 'b', value: 2 }]);
  expect(Object.fromEntries(new KeyValueLog(folder, 'pairs').entries)).toEqual({ a: 1, b: 2 });
});
