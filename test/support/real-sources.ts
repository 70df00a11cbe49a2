import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import type { Listing, Source } from '../../src/sandbox/graphql/scrapers.js';
import { type Data, type Endpoint, gql } from './gql.js';
import { listen } from './real-stash.js';

/** Stash writes a scene, or a query, to a script's input, and reads the answer from its output. */
const SCRIPT = `
const { readFileSync } = require('node:fs');
const { kind, listings } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const { name, title: chosen, files } = JSON.parse(readFileSync(0, 'utf8'));
const found = listings.filter(({ title, file }) =>
  name ? title.toLowerCase().includes(name.toLowerCase()) : kind === 'NAME' ? title === chosen : files.some(({ path }) => path.endsWith('/' + file)));
if (found.some(({ fails }) => fails)) process.exit(1);
const scenes = found.map(({ file, image, ...scene }) => ({ ...scene, image: image && 'data:image/png;base64,' + image }));
console.log(JSON.stringify(name ? scenes.map(({ title, date, urls }) => ({ title, date, urls })) : (scenes[0] ?? null)));
`;

function boxScene(
  { image, urls = [], studio, performers = [], tags = [], fails: _fails, ...plain }: Listing,
  base: string,
) {
  return {
    ...plain,
    urls: urls.map((url) => ({ url, type: 'STUDIO' })),
    images: image ? [{ id: '1', url: `${base}/image/${plain.id}`, width: 1, height: 1 }] : [],
    studio,
    tags,
    performers: performers.map((performer) => ({ performer: { ...performer, measurements: {} } })),
  };
}

/** As much of a stash-box as Stash asks for when it looks fingerprints up. The path names the source. */
function standInBox(sources: Source[]) {
  return createServer(async (request, response) => {
    const [, first, second] = String(request.url).split('/');
    if (first === 'image') {
      const { image = '' } = sources.flatMap(({ listings }) => listings).find(({ id }) => id === second) ?? {};
      return response.setHeader('content-type', 'image/png').end(Buffer.from(image, 'base64'));
    }
    const { variables }: Data = await json(request);
    const found: Listing[][] = variables.fingerprints.map((own: Data[]) =>
      sources[Number(first)].listings.filter(({ fingerprints = [] }) =>
        fingerprints.some(({ hash }) => own.some((each) => each.hash === hash)),
      ),
    );
    if (found.flat().some(({ fails }) => fails)) return response.writeHead(429).end('Too many requests');
    const scenes = found.map((each) => each.map((listing) => boxScene(listing, `http://${request.headers.host}`)));
    response.setHeader('content-type', 'application/json');
    return response.end(JSON.stringify({ data: { findScenesBySceneFingerprints: scenes } }));
  });
}

/** Sets the sources up in a real Stash, as script scrapers and a stash-box on loopback. Gives the way to take them out. */
export async function installSources(stash: Endpoint, sources: Source[]): Promise<() => Promise<void>> {
  const [folder, box] = [mkdtempSync(join(tmpdir(), 'stashapp-mcp-scrapers-')), standInBox(sources)];
  const port = await listen(box);
  writeFileSync(join(folder, 'scraper.cjs'), SCRIPT);
  for (const source of sources.filter(({ kind }) => kind !== 'stash_box')) {
    const action = { action: 'script', script: [process.execPath, 'scraper.cjs', `${source.name}.json`] };
    const config =
      source.kind === 'NAME' ? { sceneByName: action, sceneByQueryFragment: action } : { sceneByFragment: action };
    writeFileSync(join(folder, `${source.name}.json`), JSON.stringify(source));
    writeFileSync(join(folder, `${source.name}.yml`), JSON.stringify({ name: source.name, ...config }));
  }
  const stashBoxes = sources.flatMap(({ name, kind }, index) =>
    kind === 'stash_box'
      ? {
          name,
          endpoint: `http://127.0.0.1:${port}/${index}/graphql`,
          api_key: 'box-key',
          max_requests_per_minute: 60_000,
        }
      : [],
  );
  const configure = (input: object) =>
    gql(stash, 'mutation($input:ConfigGeneralInput!){configureGeneral(input:$input){scrapersPath} reloadScrapers}', {
      input,
    });
  await configure({ stashBoxes, scrapersPath: folder });
  return async () => {
    rmSync(folder, { recursive: true, force: true });
    await configure({ stashBoxes: [] });
    box.closeAllConnections();
    box.close();
  };
}
