import { AppError } from '../../../common/errors.js';
import { isObject, type Json } from '../../../common/json.js';
import { groupBy } from '../../../common/lists.js';
import { ENTITIES, type EntityType, fieldOf } from '../../../library/entities.js';
import { aliasesOf, folded, type Reading, resolveNames, unknownName } from '../../../library/names.js';
import { currentOf, type EditBuffer } from './edit-buffer.js';
import { targetOf } from './holders.js';
import { isList } from './lists.js';
import type { ParsedChange, WantedLink } from './parse.js';

type Options = Reading & { createMissing: boolean };
type Wanted = { link: WantedLink; mayCreate: boolean };

/** The id of each link's entity: one that Stash has, else one that this set creates, else a new one. */
async function resolveType(
  buffer: EditBuffer,
  type: EntityType,
  wanted: readonly Wanted[],
  options: Options,
): Promise<[WantedLink, string][]> {
  const { stash } = buffer.reader;
  const { label } = ENTITIES[type];
  const created = buffer.entries.filter((entry) => entry.type === type && entry.role === 'create').map(currentOf);
  const ids = new Map<string, string>(created.map(({ id }) => [JSON.stringify(id), id]));
  const newNames = new Map(
    created.flatMap((record) =>
      [record[label] ?? [], aliasesOf(record)].flat().map((name) => [folded(String(name)), record.id]),
    ),
  );
  const keyOf = ({ entity }: WantedLink): string =>
    JSON.stringify(isObject(entity) && ids.has(JSON.stringify(entity.id)) ? entity.id : entity);

  const asked = [...groupBy(wanted, ({ link }) => keyOf(link))].filter(([key]) => !ids.has(key));
  const answers = await resolveNames(
    stash,
    type,
    asked.map(([, [first]]) => first?.link.entity),
    options,
  );
  for (const [index, answer] of answers.entries()) {
    const [key = '', uses = []] = asked[index] ?? [];
    if (answer.id !== undefined) {
      ids.set(key, answer.id);
      continue;
    }
    let id = newNames.get(folded(answer.name));
    if (id === undefined) {
      const canCreate = label === 'name' && uses.every(({ mayCreate }) => mayCreate);
      if (!canCreate || !options.createMissing) {
        const { code, message, next } = await unknownName(stash, type, answer.name, options);
        throw new AppError(code, message, canCreate ? `${next} Or pass create_missing: true to make it.` : next);
      }
      const entry = buffer.create(type);
      buffer.write(entry, label, answer.name);
      id = entry.id;
      newNames.set(folded(answer.name), id);
    }
    ids.set(key, id);
  }
  return wanted.map(({ link }) => [link, ids.get(keyOf(link)) ?? '']);
}

/** Gives each change that names other entities its value. */
export async function resolveLinks(
  buffer: EditBuffer,
  lists: readonly { type: EntityType; changes: ParsedChange[] }[],
  options: Options,
): Promise<void> {
  const linking = lists.flatMap(({ type, changes }) =>
    changes
      .filter(({ links }) => links)
      .map((change) => ({ change, field: fieldOf(type, change.name), target: targetOf(type, change.name) })),
  );
  const resolving = [...groupBy(linking, ({ target }) => target)].map(([type, own]) => {
    const wanted = own.flatMap(
      ({ change }) => change.links?.map((link) => ({ link, mayCreate: change.verb !== 'remove' })) ?? [],
    );
    return resolveType(buffer, type, wanted, options);
  });
  const ids = new Map((await Promise.all(resolving)).flat());
  for (const { change, field } of linking) {
    const entries = (change.links ?? []).map((link): Json => {
      const id = ids.get(link) ?? '';
      return link.data ? { id, ...link.data } : id;
    });
    change.value = isList(field) ? entries : (entries[0] ?? null);
  }
}
