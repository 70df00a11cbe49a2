import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';
import { CODECS, vipsScriptPath } from '../src/common/codecs.js';
import { unique } from '../src/common/lists.js';
import { packageRoot } from '../src/common/package.js';
import { bundleScript } from '../src/review/scripts.js';
import { programOf } from './programs.js';

// With a folder named, only the program is built, and there. The tests do that.
const root = packageRoot();
const [elsewhere] = process.argv.slice(2);
const outdir = elsewhere ? resolve(elsewhere) : join(root, 'dist');

/** Most of zod would otherwise be parsed at every start and never run. */
const leanZod: Plugin = {
  name: 'lean-zod',
  setup(bundler): void {
    bundler.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
    // esbuild drops what is unused of a namespace that is imported, but not of one that is passed on as `z`.
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace("import { z } from 'zod';", "import * as z from 'zod';"),
      loader: 'ts',
    }));
  },
};

/** Once it knows a text's encoding, jschardet also guesses its language. Nothing reads that, and it takes 50 MB. */
const leanDetector: Plugin = {
  name: 'lean-detector',
  setup(bundler): void {
    bundler.onLoad({ filter: /jschardet[\\/]build[\\/]pipeline[\\/]language\.js$/ }, () => ({
      contents: 'export const fillLanguages = (data, results) => results;',
    }));
  },
};

const [page, app] = await Promise.all([bundleScript('page'), bundleScript('app')]);

/** From source, the review's browser scripts are bundled when they are asked for. The program holds them ready. */
const browserScripts: Plugin = {
  name: 'browser-scripts',
  setup(bundler): void {
    const scripts = JSON.stringify({ page: page.code, app: app.code });
    bundler.onLoad({ filter: /src[\\/]review[\\/]scripts\.ts$/ }, () => ({
      contents: `const scripts = ${scripts}; export const readScript = async (name) => scripts[name];`,
    }));
  },
};

const common = {
  absWorkingDir: root,
  outdir,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // jsonc-parser's `main` cannot be bundled.
  mainFields: ['module', 'main'],
  // Names stay, for the stack traces in bug reports.
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 200,
  legalComments: 'none',
  plugins: [browserScripts, leanZod, leanDetector],
  logLevel: 'warning',
} satisfies BuildOptions;

/** The bundle holds other people's code, whose licences must travel with it. */
function licences(...bundles: Metafile[]): string {
  const folders = bundles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = unique(folders.sort()).map((relative) => {
    const folder = join(root, relative);
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[sc]e/i.test(each));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  return notices.join(`\n${'-'.repeat(80)}\n`);
}

if (!elsewhere) rmSync(outdir, { recursive: true, force: true });
const { metafile } = await build({
  ...common,
  // One build for both, so that an extension and the command that loads it share every class.
  entryPoints: {
    cli: 'src/cli/main.ts',
    index: 'src/index.ts',
    // Tinypool starts its threads from this path, beside its own code.
    'chunks/entry/worker': join(fileURLToPath(import.meta.resolve('tinypool')), '..', 'entry', 'worker.js'),
    'chunks/jpeg-worker': 'src/features/duplicates/frames/jpeg-worker.js',
    'chunks/picture-worker': 'src/features/duplicates/pictures/decoding/picture-worker.js',
  },
  splitting: true,
  chunkNames: 'chunks/[name]-[hash]',
  // CommonJS dependencies expect `require`.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
  metafile: true,
});
chmodSync(join(outdir, 'cli.js'), 0o755);
for (const codec of Object.values(CODECS))
  copyFileSync(fileURLToPath(import.meta.resolve(codec)), join(outdir, 'chunks', basename(codec)));
copyFileSync(vipsScriptPath(), join(outdir, 'chunks', basename(vipsScriptPath())));

if (!elsewhere) {
  writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licences(metafile, app.metafile));
  // libvips is under the LGPL, and stays a file of its own that anyone can replace.
  for (const name of ['LICENSE', 'THIRD-PARTY-NOTICES.md'])
    copyFileSync(join(vipsScriptPath(), '..', '..', name), join(outdir, `wasm-vips-${name}`));
  const types = [programOf('typescript', 'tsc'), '--project', join(root, 'tsconfig.build.json')];
  execFileSync(process.execPath, types, { stdio: 'inherit' });
}
