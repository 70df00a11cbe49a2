import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { spawnServer } from '../../../support/program.js';
import { onRealStash, startStash } from '../../../support/stash.js';
import { jpeg, marked, opened, original, png, smaller, zipOf } from './photos.js';

const zipped = (make, seeds, ...more) => zipOf([...seeds.map((seed) => [`inner/${seed}.jpg`, make(seed)]), ...more]);
const inFolder = (folder, make, seeds) => ({
  [`${folder}/.forcegallery`]: '',
  ...Object.fromEntries(seeds.map((seed) => [`${folder}/${seed}.jpg`, make(seed)])),
});

test.runIf(onRealStash)(
  'photographs and zips that Stash has scanned are resolved, undone, resolved again, purged and brought back',
  { timeout: 600_000 },
  async () => {
    const staying = {
      'loose/quay.jpg': original(1),
      'loose/quay-marked.jpg': jpeg(marked(opened(original(1)))),
      ...inFolder('harbour', original, [2, 3]),
      'large.zip': zipped(original, [4, 5]),
      'notes.zip': zipped(original, [6, 7], ['notes.txt', Buffer.from('Who took these')]),
    };
    const going = {
      'a/001.jpg': smaller(1),
      'b/001.jpg': smaller(1),
      'c/001.jpg': smaller(1),
      'loose/quay.png': png(opened(original(1))),
      'harbour.zip': zipped(original, [2, 3]),
      'small.zip': zipped(smaller, [4, 5]),
      'large (1).zip': staying['large.zip'],
      ...inFolder('notes', original, [6, 7]),
    };
    const stash = await startStash({ library: [] });
    for (const [path, bytes] of Object.entries({ ...going, ...staying })) {
      mkdirSync(dirname(join(stash.root, path)), { recursive: true });
      writeFileSync(join(stash.root, path), bytes);
    }
    await stash.scan();
    const client = await spawnServer(stash, { elicit: 'accept' });
    const edit = (type, path__contains, set) =>
      client.apply('update_entities', { type, filter: { path__contains }, set, create_missing: true });
    await edit('image', '001.jpg', { rating100: 80, tags: ['Sea'] });
    await edit('image', 'small.zip/inner/4', { title: 'Trawler' });
    await edit('gallery', 'small.zip', { title: 'Boats' });
    const galleries = async () =>
      (await stash.gql('{findGalleries{galleries{id title cover{visual_files{...on BaseFile{basename}}}}}}'))
        .findGalleries.galleries;
    const covers = async () =>
      (await galleries()).flatMap(({ title, cover }) => (title === 'Boats' ? cover.visual_files[0].basename : []));
    const [last] = (
      await stash.gql(
        '{findImages(image_filter:{path:{value:"small.zip/inner/5",modifier:INCLUDES}}){images{id galleries{id}}}}',
      )
    ).findImages.images;
    await stash.gql(`mutation{setGalleryCover(input:{gallery_id:${last.galleries[0].id},cover_image_id:${last.id}})}`);
    const allCovers = async () => (await galleries()).map(({ cover }) => cover.visual_files[0].basename).sort();
    const [before, coversBefore] = [await stash.snapshot(), await allCovers()];

    const resolve = async (type) => (await client.apply('smart_resolve', { type })).change_id;
    for (const type of ['image', 'gallery']) {
      await resolve(type);
      expect(await stash.snapshot()).not.toEqual(before);
      await client.apply('undo');
      expect(await stash.snapshot()).toEqual(before);
    }
    const filesBefore = stash.disk.list();
    for (const type of ['image', 'gallery']) {
      const purged = await client.apply('purge_files', { change_id: await resolve(type) });
      expect(purged).toMatchObject({ problems: [], skipped: [] });
    }

    expect(stash.disk.list()).toEqual([...Object.keys(staying), 'notes/.forcegallery'].sort());
    expect(stash.disk.trash()).toHaveLength(Object.keys(going).length - 1);
    const after = await stash.snapshot();
    expect(after.images['loose/quay.jpg']).toMatchObject({ rating100: 80, tags: ['Sea'] });
    expect(after.images['large.zip/inner/4.jpg'].title).toBe('Trawler');
    expect(Object.keys(after.galleries).sort()).toEqual(['harbour', 'large.zip', 'notes.zip']);
    expect([after.galleries['large.zip'].title, after.orphans]).toEqual(['Boats', []]);
    expect(await covers()).toEqual(['5.jpg']);
    await stash.scan();
    expect(await stash.snapshot()).toEqual(after);

    for (const _change of ['purge', 'merge', 'purge', 'merge'])
      expect(await client.apply('undo')).toMatchObject({ problems: [] });
    expect([stash.disk.list(), stash.disk.trash()]).toEqual([filesBefore, []]);
    expect([await stash.snapshot(), await allCovers()]).toEqual([before, coversBefore]);
  },
);
