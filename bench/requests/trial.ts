// Lets a model try everyday requests on a real Stash, through nothing but the tools. README.md beside this has the method.
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { packageRoot } from '../../src/common/package.js';
import { sampleLibrary } from '../../src/sandbox/sample/library.js';
import type { Data } from '../../test/support/gql.js';
import { listen, startRealStash } from '../../test/support/real-stash.js';
import { snapshot } from '../../test/support/snapshot.js';

const [log] = process.argv.slice(2);
if (!log || !process.env.STASH_BIN)
  throw new Error('Usage: STASH_BIN=/path/to/stash tsx bench/requests/trial.ts LOG_FILE');

const stash = await startRealStash(process.env.STASH_BIN, { library: sampleLibrary() });
const home = mkdtempSync(join(tmpdir(), 'stashapp-mcp-trial-'));
const client = new Client({ name: 'trial', version: '1' }, { capabilities: { elicitation: { form: {} } } });
// The person agrees to every change, so that a wrong write shows.
client.setRequestHandler('elicitation/create', () => ({ action: 'accept', content: { delete_files: true } }));
const env = { HOME: home, USERPROFILE: home, STASH_URL: stash.url };
const args = [join(packageRoot(), 'dist', 'cli.js')];
await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: 'ignore' }));

const readLibrary = async (): Promise<Data> => ({
  ...(await snapshot({ ...stash, version: '0.30' })),
  disk: stash.disk.list(),
});
const record = (entry: object): void => appendFileSync(log, `${JSON.stringify(entry)}\n`);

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

async function answer(path: string, body: string): Promise<unknown> {
  if (path === 'tools') return { instructions: client.getInstructions(), ...(await client.listTools()) };
  if (path === 'reply') {
    const before = library;
    library = await readLibrary();
    record({ reply: body, written: differences(before, library) });
    return 'Noted. Go on to the next request.';
  }
  const { structuredContent: result } = await client.callTool({ name: path, arguments: JSON.parse(body || '{}') });
  record({ tool: path, arguments: body, result });
  return result;
}

writeFileSync(log, '');
const server = createServer(async (request, response) => {
  const result = await answer(String(request.url).slice(1), await text(request)).catch(String);
  response.end(`${JSON.stringify(result)}\n`);
});
console.log(`Listening on http://127.0.0.1:${await listen(server)}. Ctrl-C ends the trial.`);
process.once('SIGINT', async () => {
  await client.close();
  await stash.stop();
  rmSync(home, { recursive: true, force: true });
  process.exit();
});
