import { createClient } from 'graphql-ws';
import { describe, expect, it, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { type Data, get } from '../support/gql.js';
import { picture } from '../support/library.js';
import { startProxy } from '../support/proxy.js';
import { type SceneFixture, startStash } from '../support/stash.js';

// Each of these also runs on a real Stash, so it tests the expectation as much as the sandbox.

const scene = (...paths: string[]): SceneFixture => ({ files: paths.map((path) => ({ path })) });
const paths = (found: Data) => found.files.map((file: Data) => file.basename);

describe('the API key', () => {
  it('is needed for everything but the health check', async () => {
    const stash = await startStash({ library: [scene('a.mp4')], apiKey: 'secret' });
    const status = async (path: string, apiKey?: string) => (await get({ url: stash.url, apiKey }, path)).status;
    expect(await status('/healthz')).toBe(200);
    expect(await status('/graphql')).toBe(401);
    expect(await status('/scene/1/screenshot')).toBe(302);
    expect(await status('/scene/1/screenshot', 'wrong')).toBe(401);
    expect(await status('/scene/1/screenshot', 'secret')).toBe(200);
    expect(await status('/scene/1/screenshot?apikey=secret')).toBe(200);
    expect((await stash.gql('{findScene(id:1){paths{stream}}}')).findScene.paths.stream).toContain('apikey=secret');
  });

  it('is refused when wrong, even by a Stash that has none', async () => {
    const stash = await startStash({ library: [] });
    expect((await get({ url: stash.url, apiKey: 'wrong' }, '/graphql')).status).toBe(401);
  });
});

describe('the disk', () => {
  it('loses one of three files of one name that go to the trash in one second', async () => {
    const stash = await startStash({ library: [] });
    const trashed = [];
    // The clock may tick between two files, but hardly in every try.
    for (let attempt = 0; attempt < 3; attempt++) {
      await stash.reset([scene('keep.mp4', 'a/x.mp4', 'b/x.mp4', 'c/x.mp4')]);
      await stash.gql('mutation{deleteFiles(ids:[2,3,4])}');
      expect(stash.disk.list()).toEqual(['keep.mp4']);
      trashed.push(stash.disk.trash().length);
    }
    expect(trashed).toContain(2);
  });

  it('brings deleted files back when the rest of the call fails', async () => {
    const stash = await startStash({ library: [scene('keep.mp4', 'spare.mp4')] });
    await expect(stash.gql('mutation{deleteFiles(ids:[2,1])}')).rejects.toThrow('primary');
    expect([stash.disk.list(), stash.disk.trash()]).toEqual([['keep.mp4', 'spare.mp4'], []]);
    expect(paths(await stash.scene(1))).toEqual(['keep.mp4', 'spare.mp4']);
  });

  it('deletes a funscript with its scene, leaves captions, and needs no trash', async () => {
    const stash = await startStash({
      library: [{ files: [{ path: 'a.mp4', interactive: true, captions: ['en'] }] }],
      trash: false,
    });
    expect(stash.disk.list()).toEqual(['a.en.srt', 'a.funscript', 'a.mp4']);
    await stash.gql('mutation{sceneDestroy(input:{id:1,delete_file:true})}');
    expect([stash.disk.list(), stash.disk.trash()]).toEqual([['a.en.srt'], []]);
  });

  it('loses a file under both its spellings', async () => {
    const stash = await startStash({
      library: { scenes: [scene('films/a.mp4', 'Films/a.mp4')], linked_folders: { Films: 'films' } },
    });
    const stream = async () => (await stash.get('/scene/1/stream', { range: 'bytes=0-0' })).status;
    expect([stash.disk.list(), await stream()]).toEqual([['films/a.mp4'], 206]);
    await stash.gql('mutation{deleteFiles(ids:[2])}');
    expect([stash.disk.list(), await stream()]).toEqual([[], 404]);
  });

  it('cannot serve a file while its drive is away', async () => {
    const stash = await startStash({ library: [{ files: [{ path: 'a.mp4', size: 5e9 }] }] });
    const range = async () => (await stash.get('/scene/1/stream', { range: 'bytes=0-6' })).headers.get('content-range');
    stash.disk.remove('a.mp4');
    expect(await range()).toBeNull();
    stash.disk.restore('a.mp4');
    expect(await range()).toBe('bytes 0-6/5000000000');
  });

  it('tells a missing file from a missing folder', async () => {
    const stash = await startStash({ library: [scene('drive/films/a.mp4')] });
    const look = () => stash.gql(`{directory(path:"${stash.root}/drive/films/a.mp4"){path}}`);
    stash.disk.remove('drive');
    await expect(look()).rejects.toThrow('no such file or directory');
    stash.disk.restore('drive');
    stash.disk.remove('drive/films/a.mp4');
    expect(await look()).toEqual({ directory: { path: `${stash.root}/drive/films/a.mp4` } });
  });

  it('lets two scenes share one file, which goes with the last of them', async () => {
    const stash = await startStash({ library: [scene('a.mp4'), scene('a.mp4')] });
    await stash.gql('mutation{sceneDestroy(input:{id:1,delete_file:true})}');
    expect(stash.disk.list()).toEqual(['a.mp4']);
    await stash.gql('mutation{sceneDestroy(input:{id:2,delete_file:true})}');
    expect(stash.disk.list()).toEqual([]);
  });

  it.each([true, false])(
    'passes over a broken link, and deletes a sound one without its target (trash: %s)',
    async (trash) => {
      const links = [
        { path: 'sound.mp4', symlink: 'a.mp4' },
        { path: 'broken.mp4', symlink: 'gone.mp4' },
      ];
      const stash = await startStash({ library: [{ files: [{ path: 'a.mp4' }, ...links] }], trash });
      await stash.gql('mutation{deleteFiles(ids:[2,3])}');
      expect(stash.disk.list()).toEqual(['a.mp4', 'broken.mp4']);
    },
  );
});

describe('a scan', () => {
  it('attaches an orphan to its byte copy, gives other files a blank scene, and changes nothing else', async () => {
    const oshash = '00000000000000aa';
    const stash = await startStash({
      library: {
        scenes: [{ files: [{ path: 'a.mp4', oshash, interactive: true, captions: ['en'] }, { path: 'second.mp4' }] }],
        files: [{ path: 'copy.mp4', oshash }, { path: 'other.mp4' }],
      },
    });
    stash.disk.add('new/clip.mp4');
    await stash.scan();
    const { scenes, orphans } = await stash.snapshot();
    expect(Object.keys(scenes).sort()).toEqual(['a.mp4', 'new/clip.mp4', 'other.mp4']);
    expect(paths(scenes['a.mp4'])).toEqual(['a.mp4', 'copy.mp4', 'second.mp4']);
    expect(scenes['a.mp4']).toMatchObject({ interactive: true, captions: [{ language_code: 'en' }] });
    expect(orphans).toEqual([]);
  });

  it('reports its job and its end over a WebSocket, through a proxy too', async () => {
    const stash = await startStash({ library: [scene('a.mp4')], apiKey: 'secret' });
    const proxy = await startProxy(stash.url, { prefix: '/stash' });
    const client = createClient({
      url: `${proxy.url.replace('http', 'ws')}/graphql?apikey=secret`,
      webSocketImpl: WebSocket,
    });
    onTestFinished(() => client.dispose());
    const events: Data[] = [];
    const sink = { next: ({ data }: Data) => events.push(data), error: () => {}, complete: () => {} };
    client.subscribe({ query: 'subscription{jobsSubscribe{type job{id status}}}' }, sink);
    client.subscribe({ query: 'subscription{scanCompleteSubscribe}' }, sink);
    // Nothing tells a client when its subscriptions are in place, so scan until one is seen from its start.
    const added = () => events.find((event) => event.jobsSubscribe?.type === 'ADD');
    await expect.poll(() => stash.scan().then(added), { timeout: 30_000 }).toBeDefined();
    const { id } = added().jobsSubscribe.job;
    await expect
      .poll(() => events)
      .toContainEqual({ jobsSubscribe: { type: 'REMOVE', job: { id, status: 'FINISHED' } } });
    await expect.poll(() => events).toContainEqual({ scanCompleteSubscribe: true });
    expect(await stash.gql('query($id:ID!){findJob(input:{id:$id}){status} jobQueue{id}}', { id })).toEqual({
      findJob: { status: 'FINISHED' },
      jobQueue: null,
    });
  });
});

it('fails on a tag hierarchy under AND, though it works at the top level', async () => {
  const stash = await startStash({ library: { tags: [{ id: 1 }, { id: 2, parents: [1] }] } });
  const find = (filter: object) =>
    stash.gql('query($filter:TagFilterType){findTags(tag_filter:$filter){count}}', { filter });
  const below = { parents: { value: ['1'], depth: -1, modifier: 'INCLUDES' } };
  expect(await find(below)).toEqual({ findTags: { count: 1 } });
  await expect(find({ favorite: false, AND: below })).rejects.toThrow('no such table');
});

it('gives empty lists in introspection where the specification has null', async () => {
  const stash = await startStash({ library: [] });
  const data = await stash.gql(
    '{__type(name:"Time"){fields{name} inputFields{name} interfaces{name} enumValues{name} possibleTypes{name}}}',
  );
  expect(Object.values(data.__type)).toEqual([[], [], [], [], []]);
});

describe('the sandbox alone', () => {
  it('as 0.31, has custom fields on scenes, removes covers and merges performers', async () => {
    const library = [
      { ...scene('a.mp4'), cover: picture(1), custom_fields: { reel: 4 }, performers: [1] },
      { title: 'b', performers: [2] },
    ];
    const stash = await startStash({ library, version: '0.31' });
    await stash.gql(`mutation{
      sceneUpdate(input:{id:1,cover_image:null,custom_fields:{partial:{lens:"wide"}}}){id}
      performerMerge(input:{source:[1],destination:2}){id}}`);
    const { scenes, performers } = await stash.snapshot();
    expect(scenes['a.mp4']).toMatchObject({
      cover: null,
      custom_fields: { reel: 4, lens: 'wide' },
      performers: ['performers 2'],
    });
    expect(Object.keys(performers)).toEqual(['performers 2']);
  });

  it('generates what is missing, unless the job is stopped', async () => {
    const generate = 'mutation{id:metadataGenerate(input:{phashes:true,covers:true})}';
    const slow = await startStash({ library: [scene('a.mp4')], sandbox: true, jobMs: 600_000 });
    const { id } = await slow.gql(generate);
    await slow.gql('mutation($id:ID!){stopJob(job_id:$id)}', { id });
    expect((await slow.gql('query($id:ID!){findJob(input:{id:$id}){status}}', { id })).findJob.status).toBe(
      'CANCELLED',
    );

    const stash = await startStash({ library: [scene('a.mp4')], sandbox: true });
    await stash.gql(generate);
    await stash.scan();
    const made = (await stash.snapshot()).scenes['a.mp4'];
    expect(made.cover).not.toBeNull();
    expect(made.files[0].fingerprints.map((each: Data) => each.type)).toEqual(['oshash', 'phash']);
  });

  it('never fetches an image that is given as a URL', async () => {
    const stash = await startStash({ library: [scene('a.mp4')], sandbox: true });
    const host = await startProxy(stash.url);
    await expect(stash.gql(`mutation{sceneUpdate(input:{id:1,cover_image:"${host.url}/a.png"}){id}}`)).rejects.toThrow(
      'URL',
    );
    expect(host.requests).toEqual([]);
  });
});
