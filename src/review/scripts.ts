import { join } from 'node:path';
import { build, type Metafile } from 'esbuild';
import { packageRoot } from '../common/package.js';
import { remembering } from '../common/remembering.js';

type ScriptName = 'page' | 'app';

export async function bundleScript(name: ScriptName): Promise<{ code: string; metafile: Metafile }> {
  const { outputFiles, metafile } = await build({
    absWorkingDir: packageRoot(),
    entryPoints: [join('src', 'review', 'web', 'script', `${name}.ts`)],
    bundle: true,
    format: 'esm',
    target: 'es2022',
    minify: true,
    legalComments: 'none',
    metafile: true,
    write: false,
  });
  return { code: outputFiles.map(({ text }) => text).join(''), metafile };
}

/** This runs only from source. scripts/build.ts replaces the whole module with one that holds the finished code. */
export const readScript = remembering(async (name: ScriptName): Promise<string> => (await bundleScript(name)).code);
