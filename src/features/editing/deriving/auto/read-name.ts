import type { JsonObject } from '../../../../common/json.js';
import { unique } from '../../../../common/lists.js';
import type { EntityRecord } from '../../../../library/values.js';
import type { KnownNames } from '../known-names.js';
import { countSpaced, LONGEST_NAME, type Span } from '../words.js';
import { readLeftovers } from './leftovers.js';
import { type Doubt, type MarkedName, markName, textOf } from './marked-name.js';
import { type Knowledge, takeMentions } from './mentions.js';

/** A related entity is `{id}`, or `{name}` where the library lacks it. */
interface NameReading {
  title?: string;
  code?: string;
  date?: string;
  studio?: JsonObject;
  performers: JsonObject[];
  doubts: Doubt[];
}

const COUNTED = /^(part|pt|vol|volume|scene|episode|ep|chapter|act|disc|top|no)$/;

/** Whether a date's day may be the title's number, as in "Part 2 March 2020". */
function takesNumber({ text, words }: MarkedName, { start, end }: Span): boolean {
  const at = words.findIndex((word) => word.start === start);
  const follows =
    words[at]?.gap === 'space' && words[at - 1]?.role === 'text' && COUNTED.test(words[at - 1]?.key ?? '');
  return follows && /^\d\d?[-._ ]+\p{L}/u.test(text.slice(start, end));
}

function dateOf(name: MarkedName): string | undefined {
  const { text, words, dates, doubts } = name;
  const values = unique(
    dates.flatMap(({ start, readings, asRelease }) => {
      const lead = words.filter(({ end, role }) => end <= start && role !== 'trimming');
      const isSite = lead.every(({ role }) => role === 'studio') || countSpaced(lead) === 1;
      const isRelease = lead.length > 0 && isSite && words.find((word) => word.start === start)?.gap === 'space';
      return isRelease && asRelease ? asRelease : readings;
    }),
  );
  const [first] = dates;
  if (first && values[0] && takesNumber(name, first)) {
    values.push(values[0].slice(0, 7));
    doubts.push({ code: 'unclear_title', field: 'title', value: text });
  }
  if (!first || values.length === 1) return values[0];
  const code = values.length > 0 ? 'several_values' : 'no_such_date';
  doubts.push({ code, field: 'date', value: text.slice(first.start, first.end), values });
  return undefined;
}

function readName(text: string, knowledge: Knowledge, expectsNew: boolean): NameReading {
  const name = markName(text.slice(0, LONGEST_NAME).replaceAll('%20', ' '));
  const { studio, performers } = takeMentions(name, knowledge);
  const { title, newStudio, newPerformers } = readLeftovers({ name, performers: knowledge.performers, expectsNew });
  const date = dateOf(name);
  const isSure = (field: string): boolean => !name.doubts.some((doubt) => doubt.field === field);
  const code = name.words.filter(({ role }) => role === 'code').slice(0, 2);
  return {
    title: isSure('title') ? title : undefined,
    code: textOf(name, code) || undefined,
    date,
    studio: studio ? { id: studio.id } : newStudio && isSure('studio') ? { name: newStudio } : undefined,
    performers: [
      ...performers.map(({ id }) => ({ id })),
      ...(isSure('performers') ? newPerformers : []).map((each) => ({ name: each })),
    ],
    doubts: name.doubts,
  };
}

/** The nearest folder that is called after one entity. */
function ownerOf(folders: readonly string[], known: KnownNames, mayBeOneWord: boolean): EntityRecord | undefined {
  return folders
    .map((folder) => known.whole(folder))
    .findLast((found) => found?.records.length === 1 && (mayBeOneWord || !found.isOneWord))?.records[0];
}

export function saysNothing({ title, code, date, studio, performers, doubts }: NameReading): boolean {
  return !(title || code || date || studio) && performers.length + doubts.length === 0;
}

/** Reads a file's name with no pattern. `folders` lead to it from its library folder, and fill in what it leaves out. */
export function readPlace(
  folders: readonly string[],
  stem: string,
  knowledge: Knowledge,
  expectsNew: boolean,
): NameReading {
  const own = readName(stem, knowledge, expectsNew);
  // A download may have a meaningless name, in a folder that has the release's.
  const outer = saysNothing(own) ? readName(folders.at(-1) ?? '', knowledge, expectsNew) : undefined;
  const reading = outer?.studio && outer.date ? outer : own;
  const isOpen = (field: string): boolean => !reading.doubts.some((doubt) => doubt.field === field);
  const studio = !reading.studio && isOpen('studio') && ownerOf(folders, knowledge.studios, true);
  const performer =
    reading.performers.length === 0 && isOpen('performers') && ownerOf(folders, knowledge.performers, false);
  if (studio && performer && studio.name === performer.name) return reading;
  return {
    ...reading,
    ...(studio && { studio: { id: studio.id } }),
    ...(performer && { performers: [{ id: performer.id }] }),
  };
}
