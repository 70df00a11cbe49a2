import { z } from 'zod';
import { invalidArgument } from '../../../common/errors.js';
import { unknownWord } from '../../../library/mistakes.js';
import type { Scene } from '../../../library/scene.js';
import { isBlank } from '../../../library/values.js';
import { id, idList } from '../../../toolkit/arguments.js';
import { asCode, DISABLE_PROTECTIONS, NAMES } from '../judge/options.js';
import { HISTORY_FIELDS } from '../memory/carried-history.js';
import { valueFields, valueIn } from './merged-values.js';

const MOST_SOURCES = 20;
const syncFields = (): string[] => [...valueFields(), ...HISTORY_FIELDS];
const OTHER_NAMES = new Map(
  Object.entries({
    rating: 'rating100',
    url: 'urls',
    cover_image: 'cover',
    scene_markers: 'markers',
    o_counter: 'o_history',
    o_count: 'o_history',
    play_count: 'play_history',
    // Plays tell how much of a duration is new, so the two go together.
    play_duration: 'play_history',
  }),
);

export const SYNC_INPUT = z.object({
  target_id: id.describe('The scene that receives the values'),
  source_ids: idList(1, MOST_SOURCES).describe('The scenes to copy from'),
  fields: NAMES.describe('Only these, such as tags, markers, play_history'),
  conflicts: z.enum(['smart', 'target_wins', 'source_wins', 'manual']).optional().describe('manual: list them first'),
  choices: z.looseObject({}).optional().describe('{field: "target", "source" or a scene id}'),
  then_delete_sources: z.boolean().optional().describe('Those that are safe to delete; files stay'),
  disable_protections: DISABLE_PROTECTIONS,
});
export type SyncArguments = z.output<typeof SYNC_INPUT>;

function fieldNamed(given: string): string {
  const field = syncFields().find((name) => name === asCode(given)) ?? OTHER_NAMES.get(asCode(given));
  if (field === undefined) throw unknownWord('field to sync', given, syncFields());
  return field;
}

export function readFields({ fields }: SyncArguments): string[] {
  if (fields?.length === 0) throw invalidArgument('fields names no field.', 'Name some, or leave it out for all.');
  return fields?.map(fieldNamed) ?? syncFields();
}

/** By field, the scenes whose value is wanted. */
export function readChoices(
  { choices = {} }: SyncArguments,
  [target, ...sources]: [Scene, ...Scene[]],
): Map<string, string[]> {
  const entries = Object.entries(choices).map(([name, given]): [string, string[]] => {
    const field = fieldNamed(name);
    const word = String(given).trim().toLowerCase().replace(/^#/, '');
    const named = [target, ...sources].filter((scene) =>
      [scene.id, scene === target ? 'target' : 'source'].includes(word),
    );
    const holding = named.filter((scene) => !isBlank(valueIn(scene, field)));
    if (holding.length > 0 && valueFields().includes(field)) return [field, holding.map((scene) => scene.id)];
    throw invalidArgument(
      valueFields().includes(field)
        ? `The choice for ${field} names none of these scenes that has a value for it.`
        : `There is nothing to choose in ${field}: every entry is kept.`,
      'For each field in open_conflicts, give "target", "source" or the id of the scene whose value is to stay.',
    );
  });
  return new Map(entries);
}
