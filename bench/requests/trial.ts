// Lets a model try everyday requests on a real Stash, through nothing but the tools. README.md beside this has the method.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { packageRoot } from '../../src/common/package.js';
import { type Data, gql } from '../../test/support/gql.js';
import { listen } from '../../test/support/real-stash.js';
import { snapshot } from '../../test/support/snapshot.js';
import { startMessyStash } from './library.js';

const CALL_LIMIT_MS = 600_000;
const SAVED_FILTERS = '{findSavedFilters{name mode find_filter{q sort direction} object_filter}}';

const [log] = process.argv.slice(2);
if (!log || !process.env.STASH_BIN)
  throw new Error('Usage: STASH_BIN=/path/to/stash tsx bench/requests/trial.ts LOG_FILE');

// A package of its own, so that work on the checkout cannot disturb a trial.
const home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-trial-'));
execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts', join(home, 'dist')], { cwd: packageRoot() });
for (const name of ['prompts', 'src/review/web', 'package.json'])
  cpSync(join(packageRoot(), name), join(home, name), { recursive: true });

const stash = await startMessyStash(process.env.STASH_BIN, join(tmpdir(), 'stashapp-mcp-trial-files'));
const record = (entry: object): void => appendFileSync(log, `${JSON.stringify(entry)}\n`);

const client = new Client({ name: 'trial', version: '1' }, { capabilities: { elicitation: { form: {} } } });
// The person agrees to every change, so that a wrong write shows.
client.setRequestHandler('elicitation/create', ({ params }) => {
  record({ question: params.message });
  const boxes = 'requestedSchema' in params ? Object.keys(params.requestedSchema.properties) : [];
  return { action: 'accept', content: Object.fromEntries(boxes.map((name) => [name, true])) };
});
const env = { HOME: home, USERPROFILE: home, STASH_URL: stash.url };
const args = [join(home, 'dist', 'cli.js')];
await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));

async function readLibrary(): Promise<Data> {
  const { findSavedFilters } = await gql(stash, SAVED_FILTERS);
  const records = await snapshot({ ...stash, version: '0.30' });
  return { ...records, saved_filters: findSavedFilters, disk: stash.disk.list(), trash: stash.disk.trash() };
}

/** Each value that differs, by its place in the snapshot. */
function differences(before: Data, after: Data, place = ''): object[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (Array.isArray(before) && Array.isArray(after)) {
    const lacking = (list: Data[], other: Data[]): Data[] =>
      list.filter((entry) => !other.some((each) => isDeepStrictEqual(each, entry)));
    return [{ place, removed: lacking(before, after), added: lacking(after, before) }];
  }
  if (!(before instanceof Object && after instanceof Object)) return [{ place, before, after }];
  return Object.keys({ ...before, ...after }).flatMap((key) => differences(before[key], after[key], `${place}/${key}`));
}

let library = await readLibrary();

/** What has changed in Stash since the last look. */
async function written(): Promise<object[]> {
  const before = library;
  library = await readLibrary();
  return differences(before, library);
}

async function answer(path: string, body: string): Promise<unknown> {
  if (path === 'tools') return { instructions: client.getInstructions(), ...(await client.listTools()) };
  if (path === 'reply') {
    record({ reply: body, written: await written() });
    return 'Noted. Go on to the next request.';
  }
  const result = await client
    .callTool({ name: path, arguments: JSON.parse(body || '{}') }, { timeout: CALL_LIMIT_MS })
    .then(({ structuredContent, content }) => structuredContent ?? content, String);
  record({ tool: path, arguments: body, result, written: await written() });
  return result;
}

writeFileSync(log, '');
record({ stash: stash.url, library });
const server = createServer(async (request, response) => {
  const result = await answer(String(request.url).slice(1), await text(request)).catch(String);
  response.end(`${JSON.stringify(result)}\n`);
});
console.log(`Listening on http://127.0.0.1:${await listen(server)}. Ctrl-C ends the trial.`);
await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
await client.close();
await stash.stop();
rmSync(home, { recursive: true, force: true });
process.exit();
