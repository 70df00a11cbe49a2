import { distance } from 'fastest-levenshtein';
import { badSetting } from '../../common/errors.js';
import { nearest } from '../../common/nearest.js';
import { clip } from '../../common/text.js';
import { matchWord } from './values.js';

const SLIP = 2;

interface NameList {
  setting: string;
  known: readonly string[];
  /** More names exist than are known here, so only what looks like a slip is refused. */
  isOpen: boolean;
}

/** A misspelt name in a list of things to block or hide would leave that thing open, so it stops the start. */
export function checkedNames(given: readonly string[], { setting, known, isOpen }: NameList): string[] {
  return given
    .flatMap((entry) => entry.split(','))
    .map((entry) => {
      const name = entry.trim();
      const exact = matchWord(name, known);
      if (exact) return exact;
      const [like = ''] = nearest(name, known, 1);
      const isSlip = known.some((each) => distance(name.toLowerCase(), each) <= Math.min(SLIP, each.length / 2.5));
      if (isOpen && !isSlip && /^[\w.-]+$/.test(name)) return name;
      throw badSetting(
        `${setting} names ${JSON.stringify(clip(name, 60))}, which does not exist (did you mean ${like}?).`,
        'Mend it or take it out.',
      );
    });
}
