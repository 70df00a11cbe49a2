import { coalesce } from '../common/coalesce.js';
import { AppError } from '../common/errors.js';
import { unique } from '../common/lists.js';
import { onceFor } from '../common/once-for.js';
import type { StashClient } from '../stash/client.js';
import { document } from '../stash/document.js';
import { followJob } from '../stash/jobs.js';
import { foldersOnTheWay, namesBelow, readLibraryFolders } from '../stash/paths.js';
import { FIND_FOLDER } from './moving/hazards.js';
import type { StepRun } from './steps/kind.js';

const SCAN = document('mutation($input:ScanMetadataInput!){metadataScan(input:$input)}');

type Request = { run: StepRun; path: string };

/** Stash takes in no file whose folder it has no record of. So the scan starts at the highest such folder. */
async function startingPoints(stash: StashClient, paths: readonly string[]): Promise<string[]> {
  const libraries = await readLibraryFolders(stash);
  const ways = paths.map((path) => {
    const root = libraries.find((library) => namesBelow(library, path)) ?? path;
    return foldersOnTheWay(root, path);
  });
  const folders = unique(ways.flat());
  const outcomes = await stash.queryEach(folders.map((path) => FIND_FOLDER({ path })));
  const known = new Set(folders.filter((_, index) => outcomes[index]?.ok));
  return unique(
    paths.map(
      (path, index) => ways[index]?.[(ways[index]?.findLastIndex((each) => known.has(each)) ?? -1) + 1] ?? path,
    ),
  );
}

async function scanTogether(requests: readonly Request[]): Promise<true[]> {
  const [first] = requests;
  if (!first) return [];
  const { stash, signal, write } = first.run;
  const paths = await startingPoints(stash, unique(requests.map(({ path }) => path)));
  const jobId = await write(SCAN({ input: { paths } }));
  if (!jobId) throw new AppError('stash_busy', 'Stash did not confirm the scan.', 'Apply the plan again.');
  await followJob(stash, jobId, { signal, progress: () => undefined });
  return requests.map(() => true);
}

const scannerOf = onceFor((_stash: StashClient) => coalesce(scanTogether));

/** Has Stash scan one file, and waits for that. Steps that run together share a job. */
export async function scanFile(run: StepRun, path: string): Promise<void> {
  await scannerOf(run.stash)({ run, path });
}
