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

const fileOf = (target: string) => target.replace(/\.js$/, '.ts');

/** Every file that these import, however indirectly, and even for a type alone. */
function reachedFrom(start: string[]) {
  const reached = new Set(start);
  for (const file of reached) for (const each of imports) if (each.file === file) reached.add(fileOf(each.target));
  return [...reached];
}

test('nothing under the judge reaches storage or the network', () => {
  const reached = reachedFrom(files.filter((file) => file.startsWith(join('features', 'duplicates', 'judge'))));
  expect(reached).toContain(join('library', 'entities.ts'));
  expect(reached.filter((file) => ['stash', 'storage'].includes(folderOf(file)))).toEqual([]);
  const packages = reached.flatMap((file) => [...textOf(file).matchAll(/(?:from |import\()'([^.'][^']*)'/g)]);
  const harmless = ['zod', 'node:util', 'fastest-levenshtein'];
  expect(packages.map(([, name]) => name).filter((name) => !harmless.includes(name))).toEqual([]);
});

test('the folders of the duplicates feature import each other in no circle', () => {
  const inside = join('features', 'duplicates') + sep;
  const partOf = (file: string) => (file.slice(inside.length).includes(sep) ? file.split(sep)[2] : 'tools');
  let edges = imports
    .filter(({ file, target }) => file.startsWith(inside) && target.startsWith(inside))
    .filter(({ file, target }) => partOf(file) !== partOf(target));
  expect(edges.length).toBeGreaterThan(0);
  for (let before = -1; edges.length !== before; ) {
    before = edges.length;
    const [importing, imported] = ['file', 'target'].map((end) => new Set(edges.map((edge) => partOf(edge[end]))));
    edges = edges.filter(({ file, target }) => importing.has(partOf(target)) && imported.has(partOf(file)));
  }
  expect([...new Set(edges.map(({ file, target }) => `${partOf(file)} -> ${partOf(target)}`))]).toEqual([]);
});

test("the workspace's type ties nothing else of the engine to its users", () => {
  const reached = reachedFrom([join('changes', 'workspace.ts')]);
  expect(reached.filter((file) => folderOf(file) === 'changes')).toEqual([join('changes', 'workspace.ts')]);
});
