import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readHistory, stateOf } from '../../changes/history.js';
import { checkRestoring } from '../../changes/trash/readiness.js';
import type { ErrorCode } from '../../common/error-codes.js';
import { reportError } from '../../common/errors.js';
import type { JsonObject } from '../../common/json.js';
import { sum } from '../../common/lists.js';
import { ffmpegVersion, programsOf, surveyFrames, versionOf } from '../../features/duplicates/index.js';
import { followLibraryIfUp } from '../../features/history/index.js';
import { listOperation } from '../../library/records.js';
import { freshCapabilities, readTrashPath } from '../../stash/capabilities.js';
import type { Operation } from '../../stash/operation.js';
import { newId, remove, writePrivate } from '../../storage/folder.js';
import type { Services } from '../../toolkit/context.js';
import { EXIT, type Invocation } from '../command.js';
import { type Configuration, loadConfiguration } from '../configuration.js';
import { findFfmpeg, installCommand } from '../find-ffmpeg.js';
import { openForCommand } from '../session.js';
import { print } from '../terminal.js';

const OLDEST_FFMPEG = 5;

/** prompts/cli/doctor.njk has the words for each check's facts. */
interface Finding {
  check: string;
  state: 'ok' | 'warn' | 'fail' | 'skip';
  [fact: string]: unknown;
}

const CONNECTION_CHECKS = ['address', 'key', 'version'];
/** Which check a failure to connect belongs to. Those before it have passed, and those after it were not reached. */
const FAILS: Partial<Record<ErrorCode, string>> = {
  stash_unauthorized: 'key',
  stash_too_old: 'version',
  stash_not_ready: 'version',
  stash_unsupported: 'version',
};

function attempt(check: string, find: () => Promise<Partial<Finding>>): Promise<Finding> {
  return find().then(
    (facts) => ({ check, state: 'ok', ...facts }),
    (error) => ({ check, state: 'fail', error: reportError(error) }),
  );
}

async function checkConnection({ stash }: Services): Promise<Finding[]> {
  const facts = { address: stash.url, has_key: Boolean(stash.connection().apiKey) };
  try {
    const { version } = await freshCapabilities(stash);
    return CONNECTION_CHECKS.map((check) => ({ check, state: 'ok', ...facts, version }));
  } catch (thrown) {
    const error = reportError(thrown);
    const failed = CONNECTION_CHECKS.indexOf(FAILS[error.code] ?? 'address');
    return CONNECTION_CHECKS.map((check, index) =>
      index === failed ? { check, state: 'fail', error } : { check, state: index < failed ? 'ok' : 'skip', ...facts },
    );
  }
}

function countScenes(criteria: JsonObject): Operation<{ count: number }> {
  return listOperation('scene', { criteria, paging: { per_page: 0 } });
}

const LIBRARY_CHECKS: Record<string, (services: Services) => Promise<Partial<Finding>>> = {
  async phashes({ stash }): Promise<Partial<Finding>> {
    const withFiles = { file_count: { value: 0, modifier: 'GREATER_THAN' } };
    const counts = await stash.queryAll([countScenes(withFiles), countScenes({ ...withFiles, is_missing: 'phash' })]);
    const [scenes = 0, missing = 0] = counts.map(({ count }) => count);
    return { state: missing > 0 ? 'warn' : 'ok', scenes, missing };
  },
  async frames(services): Promise<Partial<Finding>> {
    const survey = await surveyFrames(services);
    return { state: survey.with_sheet < survey.sampled || survey.without_cover > 0 ? 'warn' : 'ok', ...survey };
  },
  async ffmpeg(services): Promise<Partial<Finding>> {
    const [version, program] = [await ffmpegVersion(services), services.settings.ffmpeg_path];
    const lacks_ffprobe = version !== undefined && (await versionOf(programsOf(services).ffprobe)) === undefined;
    const is_old = Number(/^n?(\d+)\./.exec(version ?? '')?.[1]) < OLDEST_FFMPEG;
    const elsewhere = version === undefined && program !== false ? findFfmpeg() : undefined;
    return {
      state: version && !lacks_ffprobe && !is_old ? 'ok' : 'warn',
      ...{ version, program, lacks_ffprobe, is_old, install: installCommand(process.platform) },
      ...(elsewhere !== program && { elsewhere }),
    };
  },
  async trash({ stash, settings }): Promise<Partial<Finding>> {
    const trash = await readTrashPath(stash);
    return { state: trash ? 'ok' : 'warn', trash, permanent: settings.safety.allow_permanent_delete };
  },
  async restore({ stash }): Promise<Partial<Finding>> {
    const facts = await checkRestoring(stash);
    return { state: facts.trash && !facts.trash_missing && facts.unreachable.length === 0 ? 'ok' : 'warn', ...facts };
  },
};

function bytesIn(folder: string): number {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const found = entries.map((name) => statSync(join(folder, name), { throwIfNoEntry: false }));
  return sum(found.map((entry) => (entry?.isFile() ? entry.size : 0)));
}

async function checkState(services: Services): Promise<Partial<Finding>> {
  const { workspace, terminalCommand } = services;
  await followLibraryIfUp(services);
  const probe = join(workspace.stateFolder, newId('probe'));
  writePrivate(probe, '');
  remove(probe);
  const unfinished = readHistory(workspace).filter((change) => stateOf(change) === 'unfinished').length;
  return {
    state: unfinished > 0 ? 'warn' : 'ok',
    place: workspace.stateFolder,
    bytes: bytesIn(workspace.stateFolder),
    unfinished,
    history_command: terminalCommand('history'),
  };
}

async function examine(services: Services, { file }: Configuration): Promise<Finding[]> {
  const connection = await checkConnection(services);
  const isConnected = connection.every(({ state }) => state === 'ok');
  const library = Object.entries(LIBRARY_CHECKS).map(
    async ([check, find]): Promise<Finding> =>
      isConnected ? attempt(check, () => find(services)) : { check, state: 'skip' },
  );
  const remotes = Object.keys(services.settings.remotes).map((remote) =>
    attempt(`remote ${remote}`, async () => {
      const stash = services.workspace.stashFor(remote);
      return { address: stash.url, version: (await freshCapabilities(stash)).version };
    }),
  );
  return [
    { check: 'settings', state: 'ok', place: file.path, found: file.found, mode: services.guard.mode },
    ...connection,
    ...(await Promise.all([...library, attempt('state', () => checkState(services)), ...remotes])),
  ];
}

export async function run({ flags }: Invocation): Promise<number> {
  const configuration = loadConfiguration(flags);
  const services = await openForCommand(configuration);
  const findings = await examine(services, configuration);
  print(services.explain('cli/doctor', { findings }));
  return findings.some(({ state }) => state === 'fail') ? EXIT.failed : EXIT.ok;
}
