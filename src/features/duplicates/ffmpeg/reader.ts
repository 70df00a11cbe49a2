import type { VideoFile } from '../../../library/values.js';
import type { Reader } from '../comparison/reader.js';
import { readFrames } from './frames.js';
import { type RunContext, runnerFor } from './runner.js';
import { readSurvey } from './survey.js';
import { readTracks } from './tracks.js';

/** `file` must be the scene's primary file whenever a method runs. */
export function readerFor(context: RunContext, sceneId: string, file: VideoFile): Reader {
  const run = runnerFor(context, { sceneId, size: file.size });
  return {
    tracks: () => readTracks(run),
    survey: (tracks) => readSurvey(run, tracks, file),
    frames: (tracks, wanted) => readFrames(run, tracks, wanted),
  };
}
