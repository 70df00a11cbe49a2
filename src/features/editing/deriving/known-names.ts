import { unique } from '../../../common/lists.js';
import { ENTITIES, type EntityType } from '../../../library/entities.js';
import { aliasesOf, folded, fullName } from '../../../library/names.js';
import { readAll } from '../../../library/scan.js';
import type { EntityRecord } from '../../../library/values.js';
import type { ToolContext } from '../../../toolkit/context.js';
import { countSpaced, type Word, wordsIn } from './words.js';

const MOST_WORDS = 10;

interface Spelling {
  record: EntityRecord;
  text: string;
  /** The keys of its words, with spaces between them. */
  spaced: string;
  isAlias: boolean;
  hasBreak: boolean;
  isOneWord: boolean;
}

/** A known name among the words of a file's name. */
export interface Mention {
  /** The index of its first word, and of the word after its last. */
  from: number;
  to: number;
  /** Several where the name is ambiguous. */
  records: EntityRecord[];
  /** Such as "Summer", which may as well be a word of the title. */
  isOneWord: boolean;
}

/** "Vol 1-2" is not "Vol 12". */
const joinable = (key: string): string => (key < ':' ? `${key}.` : key);

/** Those that pass, unless none does. */
function preferring<Item>(items: Item[], test: (item: Item) => boolean): Item[] {
  return items.length > 1 && items.some(test) ? items.filter(test) : items;
}

/** The names and aliases of one type, found however they are dotted, squeezed or stripped of accents. */
export class KnownNames {
  readonly firstWords = new Set<string>();
  readonly lastWords = new Set<string>();
  readonly #bySqueezed = new Map<string, Spelling[]>();
  /** The first 2, 4, 8 and so on letters of each name, so that a search can stop early. */
  readonly #beginnings = new Set<string>();

  constructor(type: EntityType, records: readonly EntityRecord[]) {
    for (const record of records) {
      for (const text of unique([String(record.name ?? ''), fullName(type, record)])) this.#add(type, record, text);
      for (const alias of aliasesOf(record)) this.#add(type, record, alias, true);
    }
  }

  #add(type: EntityType, record: EntityRecord, text: string, isAlias = false): void {
    const words = wordsIn(text.normalize('NFC'));
    const keys = words.map(({ key }) => key);
    // A studio may call itself "BlueMeridian", while "McKenna" is one name.
    const count = type === 'performer' ? countSpaced(words) : words.length;
    const spelling = {
      record,
      text: folded(text),
      spaced: keys.join(' '),
      isAlias,
      hasBreak: words.slice(1).some(({ gap }) => gap === 'break' || gap === 'comma'),
      // Scripts with no capitals often have no spaces either.
      isOneWord: count < 2 && !/^\p{Lo}{3}/u.test(text),
    };
    const forms = text.includes('&') ? [words, wordsIn(text.replaceAll('&', ' and '))] : [words];
    for (const squeezed of forms.map((form) => form.map(({ key }) => joinable(key)).join(''))) {
      const others = this.#bySqueezed.get(squeezed);
      if (others) others.push(spelling);
      else this.#bySqueezed.set(squeezed, [spelling]);
      for (let length = 2; length <= squeezed.length; length *= 2) this.#beginnings.add(squeezed.slice(0, length));
    }
    if (count < 2) return;
    this.firstWords.add(keys[0] ?? '');
    this.lastWords.add(keys.at(-1) ?? '');
  }

  /** The names that start at a word, longest first. The closest spelling wins, and a name beats an alias. */
  startingAt(name: string, words: readonly Word[], from: number, asWritten?: string): Mention[] {
    const mentions: Mention[] = [];
    let [squeezed, crossesBreak] = ['', false];
    for (let to = from + 1; to <= Math.min(words.length, from + MOST_WORDS); to++) {
      const { key = '', gap, end } = words[to - 1] ?? {};
      squeezed += joinable(key);
      crossesBreak ||= to > from + 1 && (gap === 'break' || gap === 'comma');
      if (squeezed.length > 1 && !this.#beginnings.has(squeezed.slice(0, 2 ** Math.floor(Math.log2(squeezed.length)))))
        break;
      let found = this.#bySqueezed.get(squeezed)?.filter(({ hasBreak }) => hasBreak || !crossesBreak) ?? [];
      if (found.length === 0) continue;
      if (found.length > 1) {
        const [written, own] = [folded(asWritten ?? name.slice(words[from]?.start, end)), words.slice(from, to)];
        found = preferring(found, ({ spaced }) => spaced === own.map((word) => word.key).join(' '));
        found = preferring(found, ({ text }) => text === written.replace(/[._]/g, ' ') || text === written);
        found = preferring(found, ({ isAlias }) => !isAlias);
      }
      const records = unique(found.map(({ record }) => record));
      mentions.unshift({ from, to, records, isOneWord: found.every(({ isOneWord }) => isOneWord) });
    }
    return mentions;
  }

  /** The name that is the whole of a text. */
  whole(text: string): Mention | undefined {
    const words = wordsIn(text);
    return this.startingAt(text, words, 0, text).find(({ to }) => to === words.length);
  }

  /** The names that follow each other from a word on, the last one first. Only full names need no "and" or comma. */
  listAt(name: string, words: readonly Word[], from: number): Mention[] {
    const list: Mention[] = [];
    for (let [next] = this.startingAt(name, words, from); next; ) {
      list.unshift(next);
      const { to, isOneWord }: Mention = next;
      const [isAnd, gap] = [words[to]?.key === 'and', words[to]?.gap];
      [next] = gap === 'break' ? [] : this.startingAt(name, words, to + Number(isAnd));
      if (!isAnd && gap !== 'comma' && (isOneWord || next?.isOneWord)) break;
    }
    return list;
  }

  /** The names in a text, if it holds nothing else. */
  wholeList(text: string): string[] | undefined {
    const words = wordsIn(text);
    const list = this.listAt(text, words, 0);
    if (list[0]?.to !== words.length) return undefined;
    return list.reverse().map(({ from, to }) => text.slice(words[from]?.start, words[to - 1]?.end));
  }
}

/** With `forGuessing`, it leaves out those that the owner has told Stash not to tag from file names. */
export async function readKnownNames(
  { stash, signal }: ToolContext,
  type: EntityType,
  forGuessing = false,
): Promise<KnownNames> {
  const wanted = ['name', 'aliases', 'disambiguation', 'parent', 'ignore_auto_tag'];
  const fields = wanted.filter((name) => name in ENTITIES[type].fields);
  const all = await readAll(stash, type, fields, signal);
  return new KnownNames(type, forGuessing ? all.filter((record) => !record.ignore_auto_tag) : all);
}
