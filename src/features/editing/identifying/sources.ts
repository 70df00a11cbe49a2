import { setTimeout as sleep } from 'node:timers/promises';
import { AppError, hasCode, invalidArgument } from '../../../common/errors.js';
import { chunks } from '../../../common/lists.js';
import { baseName } from '../../../common/text.js';
import { unknownWord } from '../../../library/mistakes.js';
import { folded } from '../../../library/names.js';
import type { VideoFile } from '../../../library/values.js';
import type { StashClient } from '../../../stash/client.js';
import { type AnswerTo, document } from '../../../stash/document.js';
import type { Operation } from '../../../stash/operation.js';

// Stash does the asking, with the keys that it holds. We never read those, and never talk to a source ourselves.

const STASH_BOXES = document('{configuration{general{stashBoxes{name endpoint max_requests_per_minute}}}}');
const SCRAPERS = document(
  'query($types:[ScrapeContentType!]!){listScrapers(types:$types){id name scene{supported_scrapes}}}',
);
const SCRAPED = `title code details director date urls image remote_site_id duration
  fingerprints{algorithm hash duration} studio{stored_id name remote_site_id} tags{stored_id name remote_site_id}
  performers{stored_id name disambiguation remote_site_id} groups{stored_id name}`;
const ONE_SCENE =
  `query($source:ScraperSourceInput!,$input:ScrapeSingleSceneInput!){scrapeSingleScene(source:$source,input:$input){${SCRAPED}}}` as const;
const SCRAPE_ONE = document(ONE_SCENE);
const SCRAPE_MANY = document(
  `query($source:ScraperSourceInput!,$input:ScrapeMultiScenesInput!){scrapeMultiScenes(source:$source,input:$input){${SCRAPED}}}`,
);

/** Stash downloads each match's cover before it answers, and that must fit in one request's time. */
const SCENES_PER_REQUEST = 20;
const USUAL_REQUESTS_PER_MINUTE = 240;
/** After this many failures in a row, a source is left in peace. */
const MOST_FAILURES = 8;
const TIMEOUT_COUNTS_AS = 3;

/** `stub_title` is the title under which a search listed it. */
export type Scraped = AnswerTo<typeof ONE_SCENE>[number] & { stub_title?: string | null };
export type SceneToAsk = { id: string; title: string | null; files: VideoFile[] };

export type Source = { name: string } & (
  | { kind: 'stash_box'; endpoint: string; pauseMs: number }
  /** `by_scene` is given the whole scene, and `by_title` can only search. */
  | { kind: 'by_scene' | 'by_title'; id: string }
);

async function readSources(stash: StashClient, signal: AbortSignal): Promise<Source[]> {
  const [{ general }, scrapers] = await stash.queryTogether([STASH_BOXES({}), SCRAPERS({ types: ['SCENE'] })], signal);
  return [
    ...general.stashBoxes.map(({ name, endpoint, max_requests_per_minute: rate }, index): Source => {
      const pauseMs = 60_000 / (rate > 0 ? rate : USUAL_REQUESTS_PER_MINUTE);
      return { kind: 'stash_box', name: name || `Stash-box ${index + 1}`, endpoint, pauseMs };
    }),
    ...scrapers.flatMap(({ id, name, scene }): Source[] => {
      const ways = scene?.supported_scrapes ?? [];
      if (ways.includes('FRAGMENT')) return [{ kind: 'by_scene', id, name }];
      return ways.includes('NAME') ? [{ kind: 'by_title', id, name }] : [];
    }),
  ];
}

/** By its id (for a stash-box, its address) or else by its name. */
export async function findSource(stash: StashClient, given: string | undefined, signal: AbortSignal): Promise<Source> {
  const sources = await readSources(stash, signal);
  const idOf = (source: Source): string => (source.kind === 'stash_box' ? source.endpoint : source.id);
  const names = sources.map(({ name }) => name).slice(0, 200);
  if (sources.length === 0) {
    throw new AppError(
      'not_found',
      'Stash has no stash-box, and no scraper that can look a scene up.',
      'The user can add one in Stash, under Settings > Metadata Providers.',
    );
  }
  if (!given?.trim())
    throw invalidArgument('Name the source to ask.', `Ask the user which one to use: ${names.join(', ')}.`);
  const isGiven = (text: string): boolean => folded(text) === folded(given);
  const byId = sources.filter((source) => isGiven(idOf(source)));
  const byName = sources.filter(({ name }) => isGiven(name));
  // A scraper may be called as a stash-box is. The stash-box's matches can be checked, so it comes first.
  const boxes = byName.filter(({ kind }) => kind === 'stash_box');
  const [source, rival] = [boxes, byId, byName].find(({ length }) => length > 0) ?? [];
  if (!source) throw unknownWord('stash-box or scene scraper', given, names);
  if (!rival) return source;
  throw new AppError('ambiguous_name', 'Two sources have that name.', `Give ${idOf(source)} or ${idOf(rival)}.`);
}

export function searchText({ title, files: [file] }: SceneToAsk): string {
  // Stash puts the text into a script's JSON input without escaping it.
  return (title ?? baseName(file?.path ?? '').replace(/\.\w+$/, '')).replace(/["\\\s\p{Cc}]+/gu, ' ').trim();
}

/** The scene's own page may leave out what the search has said. */
function completed(stub: Scraped, whole: Scraped | undefined): Scraped {
  const said = Object.entries(whole ?? {}).filter(([, value]) => String(value ?? '') !== '');
  return { ...stub, ...Object.fromEntries(said), stub_title: stub.title };
}

/** Each scene with what the source has for it, or with undefined where the source failed. */
export async function* askSource<Scene extends SceneToAsk>(
  stash: StashClient,
  source: Source,
  scenes: readonly Scene[],
  signal: AbortSignal,
): AsyncGenerator<[Scene, Scraped[] | undefined]> {
  let [failures, lastAsked] = [0, 0];
  async function attempt<Answer>(operation: Operation<Answer>): Promise<Answer | undefined> {
    if (failures >= MOST_FAILURES) return undefined;
    // Stash keeps to a stash-box's limit only within one call.
    if (source.kind === 'stash_box') await sleep(Math.max(lastAsked + source.pauseMs - Date.now(), 0), 0, { signal });
    lastAsked = Date.now();
    try {
      const [outcome] = await stash.queryEach([operation], signal);
      // A scraper also fails on a scene that it cannot use, which says nothing about the next.
      failures = outcome?.ok ? 0 : failures + Number(source.kind === 'stash_box');
      return outcome?.ok ? outcome.value : undefined;
    } catch (error) {
      if (!hasCode(error, 'stash_timeout', 'stash_busy')) throw error;
      failures += TIMEOUT_COUNTS_AS;
      return undefined;
    }
  }

  async function* askBox(endpoint: string, some: Scene[]): AsyncGenerator<[Scene, Scraped[] | undefined]> {
    const input = { scene_ids: some.map(({ id }) => id) };
    const answers = await attempt(SCRAPE_MANY({ source: { stash_box_endpoint: endpoint }, input }));
    // One scene can fail a whole request, so its halves are tried apart.
    if (!answers && some.length > 1)
      for (const half of chunks(some, Math.ceil(some.length / 2))) yield* askBox(endpoint, half);
    else for (const [index, scene] of some.entries()) yield [scene, answers?.[index]];
  }

  if (source.kind === 'stash_box') {
    for (const some of chunks(scenes, SCENES_PER_REQUEST)) yield* askBox(source.endpoint, some);
    return;
  }
  for (const scene of scenes) {
    const input = source.kind === 'by_scene' ? { scene_id: scene.id } : { query: searchText(scene) };
    const answers = await attempt(SCRAPE_ONE({ source: { scraper_id: source.id }, input }));
    const [stub, rival] = (source.kind === 'by_title' && answers) || [];
    if (!stub || rival || folded(stub.title ?? '') !== folded(searchText(scene))) {
      yield [scene, answers];
      continue;
    }
    // A search gives only enough to choose by. As on Stash's own page, the one that is chosen is then asked for.
    const { title, code, details, director, urls, date, remote_site_id } = stub;
    const scene_input = { title, code, details, director, urls, date, remote_site_id };
    const whole = await attempt(SCRAPE_ONE({ source: { scraper_id: source.id }, input: { scene_input } }));
    yield [scene, whole && [completed(stub, whole[0])]];
  }
}
