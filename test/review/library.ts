import { pair } from '../support/pairs.js';

/** Groups 1-2, 3-4 and 5-6, the last with the largest saving. Only the worse copy of 3-4 has captions, which holds it. */
export function threeGroups() {
  const scenes = [1, 2, 3].flatMap(pair);
  scenes[2].files[0].captions = ['en'];
  scenes[4].files[0].size = 4000;
  return scenes;
}
