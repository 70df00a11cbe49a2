import { createHash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { phash } from '../../support/library.js';
import { pairs } from '../../support/pairs.js';
import { type ProxyOptions, startProxy } from '../../support/proxy.js';
import { startStash, type TestStash } from '../../support/stash.js';

/** What a release left in its data folder, byte for byte, and the writes that it had sent to Stash by then. */
export const fixtureOf = (release: string) => fileURLToPath(new URL(release, import.meta.url));

const film = (n: number, id: number, folder: string) => ({
  id,
  tags: [1],
  files: [{ path: `${folder}/lagoon ${n}.mp4`, oshash: `${n}`.padStart(16, 'f') }],
});

/** The hashes that the files had when the state was made. With others, this would be another library. */
const withRecordedHash = (scene) => ({
  ...scene,
  files: scene.files.map((file) => ({
    ...file,
    oshash: createHash('md5').update(`/${file.path}`).digest('hex').slice(0, 16),
  })),
});

/** Stored state names a library's address, database and folder, so each is shown as it was when the state was made. */
async function asRecorded(stash: TestStash, name: string, port: number, onRequest: ProxyOptions['onRequest']) {
  const rewrite = (reply) => {
    if (Buffer.isBuffer(reply.body)) return undefined;
    const text = JSON.stringify(reply.body)
      .replaceAll(stash.root, '/library')
      .replace(/"databasePath":"[^"]*"/g, `"databasePath":"/${name}/stash.sqlite"`);
    return { ...reply, body: JSON.parse(text) };
  };
  const { url } = await startProxy(stash.url, {
    port,
    onRequest: async (request) => (await onRequest?.(request)) ?? { rewrite },
  });
  return url;
}

/** Four pairs of copies here, and two films that a second library has too. */
export async function librariesOfTheFixture(onRequest?: (side: 'local' | 'nas') => ProxyOptions['onRequest']) {
  const local = await startStash({
    library: [
      ...pairs(4).map(withRecordedHash),
      { ...film(1, 9, 'films'), title: 'Lagoon', tags: [1, 2] },
      film(2, 10, 'films'),
    ],
    // A plan that has not been started is refused after an upgrade of Stash.
    version: '0.30',
  });
  const nas = await startStash({ library: [film(1, 101, 'nas'), { ...film(2, 102, 'nas'), tags: [1, 2] }] });
  const target = { url: await asRecorded(local, 'local', 19_733, onRequest?.('local')) };
  const remotes = { nas: { url: await asRecorded(nas, 'nas', 19_734, onRequest?.('nas')) } };
  return { local, nas, target, options: { mode: 'full_access' as const, settings: { remotes } } };
}

/** Twelve pairs of copies, of which the third and the eighth have a silent keeper. Its plans name the sandbox's paths. */
export async function libraryOfTheSecondFixture(onRequest?: (side: 'local') => ProxyOptions['onRequest']) {
  const silent = (scene) => ({ ...scene, files: [{ ...scene.files[0], audio_codec: '' }] });
  const library = pairs(12).map((scene) => ([6, 16].includes(scene.id) ? silent(scene) : scene));
  const twins = ['a', 'b'].map((name) => ({ path: `twins/${name}.mp4`, oshash: 'aa00', phash: phash('twins') }));
  const bare = [27, 26].map((id, at) => ({
    id,
    files: [{ path: `bare/${id}.mp4`, height: at ? 720 : 1080, width: at ? 1280 : 1920, phash: phash('bare') }],
  }));
  const local = await startStash({
    library: [...library, { id: 25, files: twins }, ...bare],
    sandbox: true,
    version: '0.30',
  });
  const target = { url: await asRecorded(local, 'local', 19_735, onRequest?.('local')) };
  return { local, target, options: { mode: 'full_access' as const } };
}
