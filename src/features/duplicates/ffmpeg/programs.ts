// Where ffmpeg and ffprobe are, and whether they answer.
import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Services } from '../../../toolkit/context.js';
import { gatherer, runProgram } from './process.js';

const VERSION_SECONDS = 10;
const MOST_VERSION_BYTES = 100_000;

export type Programs = { ffmpeg: string; ffprobe: string };

const fileName = (program: string): string => (process.platform === 'win32' ? `${program}.exe` : program);

/** The full path of the program in the first of these folders that has it. */
export function findIn(folders: readonly string[], program: string): string | undefined {
  return folders
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, fileName(program)))
    .find((path) => existsSync(path));
}

/** Every way to install ffmpeg puts ffprobe beside it. */
export function programsOf({ settings }: Pick<Services, 'settings'>): Programs {
  const ffmpeg = settings.ffmpeg_path || 'ffmpeg';
  const folders = isAbsolute(ffmpeg) && existsSync(ffmpeg) ? [ffmpeg, realpathSync(ffmpeg)].map(dirname) : [];
  return { ffmpeg, ffprobe: findIn(folders, 'ffprobe') ?? 'ffprobe' };
}

/** Undefined if the program does not answer. */
export async function versionOf(program: string): Promise<string | undefined> {
  const output = gatherer(MOST_VERSION_BYTES);
  const ending = await runProgram({ program, args: ['-version'], ...output }, { stalledSeconds: VERSION_SECONDS });
  return ending?.code === 0 ? (/version (\S+)/.exec(output.whole().toString())?.[1] ?? 'unknown') : undefined;
}

/** The version of the ffmpeg that the settings name. It is asked once. */
export async function ffmpegVersion(services: Pick<Services, 'settings'>): Promise<string | undefined> {
  return services.settings.ffmpeg_path === false ? undefined : versionOf(programsOf(services).ffmpeg);
}
