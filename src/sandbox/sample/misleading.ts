import type { SceneFixture } from '../fixture/types.js';
import { film } from './films.js';

/** Pairs in which the file that looks better by its numbers is the wrong one to keep. Each is held for review. */
export function misleadingCopies(): SceneFixture[] {
  const rain = film(81, 2054, 'mist');
  const canyon = film(82, 2630, 'desert');
  const tides = film(83, 1500, 'day', true);
  const snow = film(84, 2875, 'ice');
  const meadow = film(85, 1322, 'dawn');
  return [
    rain({ title: 'Rain on the Canopy' }, ['films/Rain on the Canopy.mp4', 720, 1.1]),
    rain({ title: 'Rain on the Canopy' }, ['downloads/rain canopy 1080p.mp4', 1080, 2.1, { audio_codec: '' }]),

    canyon({ title: 'Canyon Flight' }, ['films/Canyon Flight.mp4', 1080, 3.2]),
    canyon({ title: 'Canyon Flight' }, ['downloads/canyon flight sbs.mp4', 1080, 5.9, { width: 3840 }]),

    tides({ title: 'Tides, the morning' }, ['films/Tides Part 1.mp4', 1080, 1]),
    tides({ title: 'Tides, the evening' }, ['films/Tides Part 2.mp4', 1080, 1.09]),

    snow({ title: 'First Snow' }, ['films/First Snow.mp4', 1080, 3.4]),
    snow({}, ['downloads/first snow.mp4', 1080, 3.196, { cut_off: true }]),

    meadow({ title: 'Meadow in May' }, ['films/Meadow in May.mp4', 720, 0.8]),
    meadow({}, ['#recycle/meadow in may.mp4', 1080, 1.6]),
  ];
}
