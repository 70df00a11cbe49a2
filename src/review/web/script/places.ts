// Marks the place of a finding on both players.
import { all, required } from './dom.js';

/** In shares of the picture, so that the mark does not hide the edge of what it shows. */
const MARGIN = 0.01;

/** `place` is "x y width height" in shares of the picture. Without it, the last mark is taken away. */
export function markPlace(place = ''): void {
  const [x = 0, y = 0, width = 0, height = 0] = place.split(' ').map(Number);
  for (const screen of all('.screen')) {
    const [video, frame] = [required('video', HTMLVideoElement, screen), screen.querySelector('.place')];
    const draw = (): void => {
      const { videoWidth: across, videoHeight: down } = video;
      // An SVG fits its view into its box just as a video does.
      frame?.setAttribute('viewBox', `0 0 ${across} ${down}`);
      const box = {
        x: (x - MARGIN) * across,
        y: (y - MARGIN) * down,
        width: place ? (width + 2 * MARGIN) * across : 0,
        height: (height + 2 * MARGIN) * down,
      };
      for (const [name, value] of Object.entries(box)) frame?.firstElementChild?.setAttribute(name, String(value));
    };
    video.onresize = draw;
    draw();
  }
}
