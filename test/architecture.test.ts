import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../src/common/package.js';

const root = packageRoot();
const source = join(root, 'src');
const files = (readdirSync(source, { recursive: true }) as string[]).filter((name) => name.endsWith('.ts'));
const textOf = (file: string) => readFileSync(join(source, file), 'utf8');
const folderOf = (file: string) => (file.includes(sep) ? file.split(sep)[0] : 'index');

/** The rows of the table in docs/architecture.md, top first. */
const layers = [
  ...readFileSync(join(root, 'docs/architecture.md'), 'utf8').matchAll(/^\| ((?:`[a-z]+`(?:, )?)+) \|/gm),
].map(([, cell]) => cell.match(/[a-z]+/g));
const rankOf = (folder: string) => (folder === 'index' ? 0 : layers.findIndex((layer) => layer.includes(folder)));

const imports = files.flatMap((file) =>
  [...textOf(file).matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => ({
    file,
    from: folderOf(file),
    target: join(dirname(file), path),
    to: folderOf(join(dirname(file), path)),
  })),
);

test('every folder has its place in the table', () => {
  expect([...new Set(files.map(folderOf))].filter((folder) => rankOf(folder) === -1)).toEqual(['sandbox']);
});

test('imports run down the table', () => {
  const isAllowed = ({ from, to }) => {
    if (from === to) return true;
    if (from === 'sandbox') return to === 'common';
    return to === 'sandbox' ? rankOf(from) === 0 : rankOf(from) < rankOf(to);
  };
  expect(imports.length).toBeGreaterThan(files.length);
  expect(imports.filter((each) => !isAllowed(each))).toEqual([]);
});

test.each([
  ['writes to Stash', /\.mutateEach\(/, ['changes']],
  ['sends SQL', /field: 'querySQL',/, ['library']],
  ['reads the environment or the flags', /process\.(env|argv)/, ['cli']],
])('only one folder %s', (_, pattern, folders) => {
  expect([...new Set(files.filter((file) => pattern.test(textOf(file))).map(folderOf))]).toEqual(folders);
});

test('a feature is reached from outside only through its index', () => {
  const featureOf = (file: string) => (folderOf(file) === 'features' ? file.split(sep)[1] : undefined);
  const crossing = imports.filter(({ file, target }) => featureOf(target) && featureOf(target) !== featureOf(file));
  expect(crossing.length).toBeGreaterThan(0);
  expect(crossing.filter(({ target }) => !/^features\W(\w+\W)?index\.js$/.test(target))).toEqual([]);
});

test('the keeper rules and holds do no I/O', () => {
  const judging = imports.filter(({ file }) => file.startsWith(join('features', 'duplicates', 'judge')));
  expect(judging.length).toBeGreaterThan(0);
  expect(judging.filter(({ to }) => ['stash', 'storage'].includes(to))).toEqual([]);
});
