import { areDifferentCuts } from '../matching/scenes.js';
import { changeIds } from '../merging/entries.js';
import type { Rules } from '../merging/merge.js';
import { conflictKey } from '../reports/rows.js';
import { both, type Side } from '../sides.js';
import type { ScenePair } from '../survey.js';
import type { Writing } from './scene-items.js';

export const WRITABLE = { push: ['remote'], pull: ['local'], both: ['local', 'remote'] } as const;
export const WINNERS = { local_wins: 'local', remote_wins: 'remote', manual: undefined } as const;

interface Settlement {
  winner: Side | undefined;
  /** By conflict key. Each is taken out as it is used. */
  choices: Map<string, Side>;
}

export function rulesFor({ counterparts, writable }: Writing, { winner, choices }: Settlement, pair: ScenePair): Rules {
  return {
    writable,
    apart: areDifferentCuts(both((side) => pair[side].card)) ? ['markers', 'resume_time'] : [],
    winner(conflict): Side | undefined {
      const key = conflictKey(pair, conflict);
      const choice = choices.get(key);
      choices.delete(key);
      return choice ?? winner;
    },
    accepts(side, field, entry): boolean {
      // Stash refuses to leave a scene with neither file nor title.
      if (!entry) return field !== 'title' || pair[side].card.hasFile;
      let isWhole = true;
      changeIds(field, entry.value, (type, key) => {
        if (!counterparts.isAvailable(side, type, key)) isWhole = false;
        return key;
      });
      return isWhole;
    },
  };
}
