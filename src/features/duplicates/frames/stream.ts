import { UPRIGHT } from '../copies/alignment.js';
import type { Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { type Footage, Unreadable } from './aligning/footage.js';
import { type Frame, frameOf } from './likeness.js';
import type { SceneVideo } from './sheets.js';
import { oriented, thumbnailsOf } from './thumbnails.js';

/** As in Stash's sheets. */
const TILE_WIDTH = 160;
const USUAL_FRAME_RATE = 30;

/** The frames of a scene's primary file, as Stash streams it. */
export function footageOf(ffmpeg: Ffmpeg, { sceneId, file }: SceneVideo): Footage {
  return {
    duration: file.duration,
    frameRate: file.frame_rate >= 1 ? file.frame_rate : USUAL_FRAME_RATE,
    async read(from, seconds, framesPerSecond, orientation = UPRIGHT): Promise<Frame[]> {
      const decoded = await ffmpeg.decode({ sceneId, from, seconds, framesPerSecond, width: TILE_WIDTH });
      if (!decoded?.opens) throw new Unreadable();
      return thumbnailsOf(decoded.frames).map((thumbnail) => frameOf(oriented(thumbnail, orientation)));
    },
  };
}
