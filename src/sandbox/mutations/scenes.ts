import type { Operation, Operations } from '../graphql/table.js';
import { filesOf, one, type Row, related, timestamp } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { destroy } from './destroy.js';
import { assignFile, takeFile } from './files.js';
import { list, panic, parseTime } from './values.js';
import { create, fromBulk, write } from './write.js';

type History = 'play_history' | 'o_history';

const NEEDS_TITLE = 'title must be set if scene has no files';

const orNull = (scenes: Row[]): Row[] | null => (scenes.length > 0 ? scenes : null);

export const SCENE_MUTATIONS: Operations = {
  'sceneCreate(input: SceneCreateInput!): Scene': (state, { input }) => createScene(state, input),
  'sceneUpdate(input: SceneUpdateInput!): Scene': (state, { input }) => updateScene(state, input),
  'scenesUpdate(input: [SceneUpdateInput!]!): [Scene]': (state, { input }) =>
    orNull(list<Input>(input).map((each) => updateScene(state, each))),
  'bulkSceneUpdate(input: BulkSceneUpdateInput!): [Scene!]': (state, { input }) =>
    orNull(
      list(input.ids)
        .map((id) => state.db.get('scene', id))
        .map((scene) => write(state, scene, fromBulk(scene, input))),
    ),
  'sceneMerge(input: SceneMergeInput!): Scene': (state, { input }) => mergeScenes(state, input),
  'sceneAddPlay(id: ID!, times: [Timestamp!]): HistoryMutationResult!': changeHistory('play_history', withTimes),
  'sceneAddO(id: ID!, times: [Timestamp!]): HistoryMutationResult!': changeHistory('o_history', withTimes),
  'sceneDeletePlay(id: ID!, times: [Timestamp!]): HistoryMutationResult!': changeHistory('play_history', withoutTimes),
  'sceneDeleteO(id: ID!, times: [Timestamp!]): HistoryMutationResult!': changeHistory('o_history', withoutTimes),
  'sceneResetPlayCount(id: ID!): Int!': resetHistory('play_history'),
  'sceneResetO(id: ID!): Int!': resetHistory('o_history'),
  'sceneSaveActivity(id: ID!, resume_time: Float, playDuration: Float): Boolean!': ({ db }, args) => {
    const scene = db.get('scene', args.id);
    db.set(scene, 'resume_time', args.resume_time ?? scene.resume_time);
    db.set(scene, 'play_duration', Number(scene.play_duration ?? 0) + Number(args.playDuration ?? 0));
    return true;
  },
  'sceneResetActivity(id: ID!, reset_resume: Boolean, reset_duration: Boolean): Boolean!': ({ db }, args) => {
    const scene = db.get('scene', args.id);
    if (args.reset_resume) db.set(scene, 'resume_time', 0);
    if (args.reset_duration) db.set(scene, 'play_duration', 0);
    return true;
  },
};

function createScene(state: State, input: Input): Row {
  const scene = create(state, 'scene', input);
  if (!scene.title && list(input.file_ids).length === 0) throw new Error(NEEDS_TITLE);
  for (const id of list(input.file_ids)) {
    try {
      assignFile(state, scene, id);
    } catch (error) {
      throw new Error(`assigning file ${id} to new scene: ${(error as Error).message}`);
    }
  }
  return scene;
}

function updateScene(state: State, input: Input): Row {
  const scene = write(state, state.db.get('scene', input.id), input);
  if ('title' in input && !scene.title && !one(scene, 'files')) throw new Error(NEEDS_TITLE);
  return scene;
}

/** Moves files and markers. Any other value is lost unless `values` or a history flag carries it. */
function mergeScenes(state: State, input: Input): Row {
  const { db } = state;
  const sources = [...new Set(list(input.source).map((id) => db.get('scene', id)))];
  const destination = db.find('scene', input.destination);
  if (!destination) throw panic('runtime error: invalid memory address or nil pointer dereference');
  if (sources.includes(destination)) throw new Error('destination scene cannot be in source list');
  const files = sources.flatMap(filesOf);
  for (const file of files) takeFile(state, destination, file);
  for (const marker of sources.flatMap((source) => related(source, 'scene_markers'))) {
    db.unlinkAll(marker, 'scene');
    db.link(marker, 'scene', destination);
  }
  const values = { ...(input.values as Input | null) };
  if (files.length > 0) delete values.primary_file_id;
  write(state, destination, values);
  for (const history of ['play_history', 'o_history'] as const) {
    const times = [destination, ...sources].flatMap((scene) => scene[history] ?? []);
    if (input[history]) db.set(destination, history, times.sort().reverse());
  }
  for (const source of sources) destroy(state, source);
  return destination;
}

function changeHistory(name: History, change: (history: string[], times: string[]) => string[]): Operation {
  return ({ db }, { id, times }) => {
    // Only adding notices that there is no such scene.
    const scene = change === withTimes ? db.get('scene', id) : db.find('scene', id);
    if (!scene) return { count: 0, history: [] };
    const history = change(scene[name] ?? [], list(times).map(parseTime));
    db.set(scene, name, history);
    return { count: history.length, history };
  };
}

/** An empty list means "now". Repeats are kept, so a retry doubles up. */
function withTimes(history: string[], times: string[]): string[] {
  return [...history, ...(times.length > 0 ? times : [timestamp()])].sort().reverse();
}

/** An empty list means "the newest". */
function withoutTimes(history: string[], times: string[]): string[] {
  if (times.length === 0) return history.slice(1);
  return times.reduce((left, time) => (left.includes(time) ? left.toSpliced(left.indexOf(time), 1) : left), history);
}

function resetHistory(name: History): Operation {
  return ({ db }, { id }) => {
    const scene = db.find('scene', id);
    if (scene) db.set(scene, name, []);
    return 0;
  };
}
