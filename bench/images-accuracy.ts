// What a search finds among real photographs and their copies, and what an unattended resolve and purge leave of them.
import { copyFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { unique } from '../src/common/lists.js';
import { type Data, gql } from '../test/support/gql.js';
import { jobsEnded, startRealStash } from '../test/support/real-stash.js';
import { makePhotos, type Photo, type SetName, SPARES } from './photographs.js';
import { markdownTable } from './rows.js';
import { type Server, withServer } from './server.js';

const UNATTENDED = { safety: { mode: 'full_access', require_confirmation_for: [] } };

async function allGroups(server: Server, tool: string, first: Data): Promise<Data[]> {
  const groups = [...first.groups];
  for (let cursor = first.next_cursor; cursor; ) {
    const page = await server.call(tool, { cursor });
    groups.push(...page.groups);
    cursor = page.next_cursor;
  }
  return groups;
}

export async function accuracyReport(bin: string, cache: string, set: SetName): Promise<string> {
  const { folder, photos } = makePhotos(cache, set);
  const stash = await startRealStash(bin);
  try {
    for (const { name } of photos) copyFileSync(join(folder, name), join(stash.root, name));
    await gql(stash, 'mutation{metadataScan(input:{})}');
    await jobsEnded(stash);
    const { images } = (
      await gql(stash, '{findImages(filter:{per_page:-1}){images{id visual_files{...on BaseFile{path}}}}}')
    ).findImages;
    const photoOf = (id: string): Photo[] =>
      photos.filter(({ name }) =>
        images.some((image: Data) => image.id === id && basename(image.visual_files[0].path) === name),
      );

    const { groups, peakMb = 0 } = await withServer(stash.url, UNATTENDED, async (server) => {
      const found = await allGroups(server, 'find_duplicates', await server.call('find_duplicates', { type: 'image' }));
      let resolve = await server.call('smart_resolve', { type: 'image' });
      while (resolve.not_reached > 0) resolve = await server.call('smart_resolve', { type: 'image' });
      for (const { verdict, path, losers } of await allGroups(server, 'smart_resolve', resolve))
        console.error(verdict, basename(path), ...losers.map((each: Data) => `${basename(each.path)} ${each.holds}`));
      const { change_id } = await server.call('apply_plan', { plan_id: resolve.plan_id });
      await server.call('purge_files', { change_id });
      return { groups: found.map(({ ids }): Photo[] => ids.flatMap(photoOf)), ...server.load() };
    });

    const left = new Set(stash.disk.list());
    const isFound = (photo: Photo): boolean =>
      groups.some(
        (group) =>
          group.includes(photo) &&
          group.some((other) => other.kind === 'original' && other.photograph === photo.photograph),
      );
    const rows = unique(photos.map(({ kind }) => kind)).map((kind) => {
      const own = photos.filter((photo) => photo.kind === kind);
      return [kind, own.length, own.filter(isFound).length, own.filter(({ name }) => !left.has(name)).length].map(
        String,
      );
    });
    const mixed = groups.filter((group) => unique(group.map(({ photograph }) => photograph)).length > 1);
    const table = markdownTable(['Kind', 'Files', 'Grouped with the original', 'Deleted'], rows);
    const spares = photos.filter(({ kind }) => kind in SPARES);
    return [
      `${table}\n`,
      `Groups that mix two photographs: ${mixed.length}.`,
      `Plain spares deleted: ${spares.filter(({ name }) => !left.has(name)).length} of ${spares.length}.`,
      `The server's peak memory: ${Math.round(peakMb)} MB.`,
    ].join('\n');
  } finally {
    await stash.stop();
  }
}
