import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import type { AddressInfo } from 'node:net';
import { win32 } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { mapStrings } from '../../src/common/json.js';
import { connect } from '../support/client.js';
import { startStash, stopWithTest, type TestStash } from '../support/stash.js';

/** Shows the sandbox's library folder as `root`, with backslashes, as a Stash on Windows would. */
async function asOnWindows(stash: TestStash, root: string) {
  const outward = (path: string) =>
    path.startsWith(stash.root) ? win32.join(root, path.slice(stash.root.length)) : path;
  // A path that we send with another spelling of the folder is not found.
  const inward = (path: string) =>
    path.startsWith(root) && !path.includes('/') ? stash.root + path.slice(root.length).replaceAll('\\', '/') : path;
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST') {
      const forwarded = httpRequest(
        stash.url + request.url,
        { method: request.method, headers: request.headers },
        (media) => media.pipe(response.writeHead(media.statusCode ?? 502, media.headers)),
      );
      return void forwarded.on('error', () => response.destroy()).end();
    }
    const { query, variables } = mapStrings(JSON.parse(await text(request)), inward);
    const { status, body } = await stash.post(query, variables);
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(mapStrings(body, outward)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stopWithTest(async () => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

const copy = (id: number, path: string) => ({ id, title: 'Heron', files: [{ path, phash: 'a5c3965a3c69a55a' }] });

test.each(['D:\\Videos', '\\\\nas\\films\\Videos'])(
  'a library in %s is resolved, moved and purged',
  { tags: ['slow'] },
  async (root) => {
    const library = { scenes: [copy(1, 'Downloads/heron.mp4'), copy(2, 'Birds/heron.mp4')] };
    const stash = await startStash({ sandbox: true, library });
    const { ok, apply } = await connect(await asOnWindows(stash, root), {
      mode: 'full_access',
      settings: { stash: { sql_reads: false } },
    });
    // As people type it: in lower case, and with the other slash.
    const typed = `${root}\\birds`.toLowerCase().replaceAll('\\', '/');
    const { change_id } = await apply('smart_resolve', { prefer_paths: [typed] });
    expect(await ok('search_library', { fields: ['path'] })).toMatchObject({
      items: [{ id: '2', path: `${root}\\Birds\\heron.mp4` }],
    });
    await apply('purge_files', { change_id });
    expect(stash.disk.list()).toEqual(['Birds/heron.mp4']);
    await apply('move_files', { scene_ids: ['2'], template: 'Sorted/{title}' });
    expect(stash.disk.list()).toEqual(['Sorted/Heron.mp4']);
    await apply('undo');
    expect(stash.disk.list()).toEqual(['Birds/heron.mp4']);
  },
);
