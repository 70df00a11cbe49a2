import type { Data } from '../support/gql.js';
import { curatedLibrary, seeded } from '../support/library.js';
import type { TestStash } from '../support/stash.js';
import { count as upTo } from './support.js';

/** Every type, with scenes of no file and of two, and text that trips Stash's own filters. At `least` so many of each. */
export function awkwardLibrary(seed: number, least = 0) {
  const count = (usual: number) => upTo(Math.max(usual, least));
  const { pick, some, chance, int } = seeded(seed);
  const maybe = (value) => (chance(0.6) ? value : undefined);
  const library = curatedLibrary(seed, Math.max(18, least));
  const text = () => maybe(pick(['Big Buck', 'big buck', 'buck', 'a_b', 'axb', '100%', 'Ärger', 'ärger']));
  const date = () => maybe(pick(['2019', '2020-06', '2020-06-01', '2020-12-31', '2021-01-01']));
  const common = (id) => ({
    id,
    tags: some([1, 2, 3, 4]),
    rating: maybe(int(1, 5) * 20),
    created_at: `2024-01-0${int(1, 3)}T23:30:00Z`,
  });
  const media = (id) => ({
    ...common(id),
    date: date(),
    studio: maybe(int(1, 3)),
    performers: some([1, 2, 3, 4]),
    organized: chance(0.5),
  });
  for (const scene of library.scenes) {
    if (chance(0.25))
      scene.files?.push({
        path: `big buck/${scene.id}.mkv`,
        codec: 'av1',
        duration: 600,
        height: 480,
        width: pick([480, 270]),
        audio_codec: pick(['', 'opus']),
        mod_time: '2023-05-06T23:30:00Z',
      });
    else if (chance(0.1)) Object.assign(scene, { files: [], title: 'No file' });
  }
  return {
    ...library,
    performers: count(7).map((id) => ({
      ...common(id),
      name: `Heron ${id}`,
      country: text(),
      birthdate: date(),
      favorite: chance(0.5),
      aliases: some(['Big', 'buck']),
      gender: maybe(pick(['MALE', 'FEMALE'])),
    })),
    tags: count(8).map((id) => ({
      id,
      description: text(),
      parents: id > 1 && chance(0.6) ? [int(1, id - 1)] : [],
      aliases: some([`alias ${id}`]),
    })),
    studios: count(5).map((id) => ({ ...common(id), details: text(), parent: id > 1 ? maybe(id - 1) : undefined })),
    groups: count(4).map((id) => ({
      ...common(id),
      director: text(),
      date: date(),
      studio: maybe(int(1, 3)),
      duration: maybe(int(1, 3) * 300),
      containing_groups: id > 2 ? [[1, null]] : [],
    })),
    galleries: count(5).map((id) => ({
      ...media(id),
      title: text() ?? 'Stills',
      folder: id > 3 ? `big buck/stills ${id}` : undefined,
      zip: id === 3 ? 'films/stills.zip' : undefined,
    })),
    images: count(8).map((id) => ({ ...media(id), title: text(), galleries: some([1, 2]), o_counter: int(0, 2) })),
  } as Data;
}

const ID = '{id}';
const SHARED = `id created_at rating100 tags${ID}`;
const MEDIA = `${SHARED} title date organized urls studio${ID} performers${ID}`;
const QUERY = `query($all:FindFilterType){
  scene:findScenes(filter:$all){rows:scenes{${MEDIA} director details play_count o_counter play_duration play_history last_played_at
    galleries${ID} groups{group${ID}} markers:scene_markers${ID} stash_ids{stash_id} files{path size duration width height codec:video_codec audio_codec mod_time}}}
  performer:findPerformers(filter:$all){rows:performers{${SHARED} name country birthdate favorite gender aliases:alias_list scene_count image_count o_counter}}
  studio:findStudios(filter:$all){rows:studios{${SHARED} name details parent:parent_studio${ID} children:child_studios${ID} scene_count gallery_count}}
  tag:findTags(filter:$all){rows:tags{id name description aliases parents${ID} children${ID} scene_count performer_count image_count}}
  group:findGroups(filter:$all){rows:groups{${SHARED} name director date duration studio${ID} scene_count sub_groups{group${ID}}}}
  gallery:findGalleries(filter:$all){rows:galleries{${MEDIA} image_count scenes${ID} files{path} folder{path}}}
  image:findImages(filter:$all){rows:images{${MEDIA} o_counter galleries${ID} files:visual_files{...on BaseFile{path}}}}
  marker:findSceneMarkers(filter:$all){rows:scene_markers{id title seconds end_seconds scene${ID} primary_tag${ID} tags${ID}}}
}`;

export const TARGETS = {
  tags: 'tag',
  parents: 'tag',
  primary_tag: 'tag',
  all_tags: 'tag',
  performers: 'performer',
  studio: 'studio',
  parent: 'studio',
  galleries: 'gallery',
  groups: 'group',
  sub_groups: 'group',
  scenes: 'scene',
  scene: 'scene',
  markers: 'marker',
};

/** By type, each record as lists of plain values. It shares no code with the product. */
export async function readPlainly(stash: TestStash): Promise<Record<string, Data[]>> {
  const answer = await stash.gql(QUERY, { all: { per_page: -1 } });
  const plain = (each) => each?.stash_id ?? each?.group?.id ?? each?.id ?? each;
  const listOf = (value) =>
    [value]
      .flat()
      .map(plain)
      .filter((each) => each !== null && each !== undefined && each !== '');
  const flatten = ({ files, folder, ...row }) => {
    const record = Object.fromEntries(Object.entries(row).map(([name, value]) => [name, listOf(value)]));
    if (files) record.path = [...files, folder ?? []].flat().map(({ path }) => path);
    if ('director' in row && files) {
      for (const fact of ['size', 'duration', 'height', 'codec', 'audio_codec', 'mod_time'])
        record[fact] = listOf(files.map((file) => file[fact]));
      record.basename = files.map(({ path }) => path.split('/').at(-1));
      record.orientation = files.map(
        ({ width, height }) => ['portrait', 'square', 'landscape'][Math.sign(width - height) + 1],
      );
    }
    if (row.primary_tag) record.all_tags = [...record.primary_tag, ...record.tags];
    if (files) record.file_count = [files.length];
    if (row.tags) record.tag_count = [row.tags.length];
    if ('date' in row) record.year = record.date.map((date) => Number(date.slice(0, 4)));
    return { ...record, id: [Number(row.id)] };
  };
  const library = Object.fromEntries(
    Object.entries<Data>(answer).map(([type, { rows }]) => [type, rows.map(flatten).sort((a, b) => a.id - b.id)]),
  );
  const holders = (type, id, ...fields) =>
    library[type].filter((row) => fields.some((field) => row[field].includes(String(id)))).map((row) => String(row.id));
  for (const tag of library.tag)
    Object.assign(tag, {
      scenes: holders('scene', tag.id, 'tags'),
      markers: holders('marker', tag.id, 'tags', 'primary_tag'),
    });
  for (const performer of library.performer) performer.scenes = holders('scene', performer.id, 'performers');
  for (const studio of library.studio) studio.groups = holders('group', studio.id, 'studio');
  for (const scene of library.scene)
    scene.cover = [!(await stash.get(`/scene/${scene.id}/screenshot`)).headers.get('content-type')?.includes('svg')];
  return library;
}

const isMoment = (field) => /date$|_at$|_history$|mod_time/.test(field);

/** Dates are compared as text, as far as the filter's value goes: so "2020" is all of that year. */
function compare(field, value, operand) {
  const ours = isMoment(field) ? `${value}-01-01`.slice(0, Math.max(value.length, 10)).slice(0, operand.length) : value;
  return ours < operand ? -1 : Number(ours > operand);
}

const TESTS = {
  gt: (field, value, operand) => compare(field, value, operand) > 0,
  gte: (field, value, operand) => compare(field, value, operand) >= 0,
  lt: (field, value, operand) => compare(field, value, operand) < 0,
  lte: (field, value, operand) => compare(field, value, operand) <= 0,
  between: (field, value, [low, high]) => compare(field, value, low) >= 0 && compare(field, value, high) <= 0,
  contains: (_field, value, operand) => value.toLowerCase().includes(operand.toLowerCase()),
  startswith: (_field, value, operand) => value.startsWith(operand),
  endswith: (_field, value, operand) => value.endsWith(operand),
  under: (_field, value, operand) => `${value}/`.startsWith(`${operand}/`),
  regex: (_field, value, operand) => new RegExp(operand).test(value),
};

export const targetOf = (type, field) => (field === 'children' ? type : TARGETS[field]);

/** What docs/library.md says a filter means. */
export function matches(library, type, record, { descendants, any_of, ...conditions }: Data, inherited = false) {
  const deep = descendants ?? inherited;
  const below = (target, id) => {
    const row = library[target].find((each) => String(each.id) === id);
    return [id, ...(deep ? (row.children ?? row.sub_groups ?? []) : []).flatMap((child) => below(target, child))];
  };
  const holds = ([key, operand]) => {
    const [field, ...words] = key.split('__');
    const [values, target] = [record[field], targetOf(type, field)];
    if (Array.isArray(operand) && operand.length === 0) return false;
    if (target && words[0] in library[target][0]) {
      // Some related record must pass the test. With a negation, none may.
      const negations = words.filter((word) => word === 'not' || word === 'none').length;
      const test = words.filter((word) => word !== 'not').map((word) => (word === 'none' ? 'in' : word));
      if (test[1] === 'all' && operand.length > 1 && /^(studio|parent|scene|primary_tag)$/.test(test[0]))
        return operand.every((each) => holds([[field, ...test].join('__'), [each]])) !== (negations % 2 === 1);
      const passing = library[target].filter((row) =>
        matches(library, target, row, { [test.join('__')]: operand }, deep),
      );
      return (
        passing.some((row) => below(target, String(row.id)).some((id) => values.includes(id))) !== (negations % 2 === 1)
      );
    }
    const not = words[0] === 'not';
    const operator = words[Number(not)];
    const has = (wanted) =>
      (target ? below(target, wanted) : [wanted]).some((each) =>
        values.some((value) => compare(field, value, each) === 0),
      );
    if (operator === 'null') return not !== (operand === (field === 'cover' ? !values[0] : values.length === 0));
    if (operator === 'in' || operator === 'none') return not !== (operand.some(has) === (operator === 'in'));
    if (operator === 'all') return not !== operand.every(has);
    return not !== (operator ? values.some((value) => TESTS[operator](field, value, operand)) : has(operand));
  };
  return (
    Object.entries(conditions).every(holds) &&
    (!any_of || any_of.some((each) => matches(library, type, record, each, deep)))
  );
}
