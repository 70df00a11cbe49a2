import { readdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { localPath, presenceAt } from '../../stash/disk.js';
import { pathRules } from '../../stash/paths.js';
import type { PlannedFile } from '../plan.js';
import { scanFile } from '../scanning.js';
import type { StepRun } from '../steps/kind.js';

const CAPTION_ENDING = /^(\.[a-z]{2,3})?\.(srt|vtt)$/i;

/** Captions stay on the disk when their video is deleted, but Stash links them to it again only by scanning them. */
async function scanCaptions(run: StepRun, path: string): Promise<void> {
  const [rules, local] = [pathRules(path), localPath(run.stash, path)];
  const { dir, name: stem } = rules.parse(path);
  const names = local === undefined ? [] : await readdir(dirname(local)).catch(() => []);
  const captions = names.filter((name) => name.startsWith(stem) && CAPTION_ENDING.test(name.slice(stem.length)));
  await Promise.all(captions.map((name) => scanFile(run, rules.join(dir, name))));
}

/** For a video that is back: has Stash find its captions, and tells if its funscript has not come along. */
export async function rejoinCompanions(run: StepRun, { id, path, funscript }: PlannedFile): Promise<void> {
  await scanCaptions(run, path);
  // A Stash on Windows does not tell whether a file is there.
  if (funscript && pathRules(path).sep === '/' && (await presenceAt(run.stash, funscript)) === 'missing')
    await run.report(`funscript ${id}`, {
      inexact: `File ${id} is back without its funscript. If Stash's trash still has that, move it beside the video.`,
    });
}
