import { textsIn } from '../../common/json.js';
import { groupBy } from '../../common/lists.js';
import { remembering } from '../../common/remembering.js';
import type { EntityType } from '../../library/entities.js';
import { claimsOf, UNIQUE_FIELDS } from '../../library/name-claims.js';
import { scan } from '../../library/scan.js';
import type { Values } from '../../library/values.js';
import type { StashClient } from '../../stash/client.js';
import type { EntityChange } from '../plan.js';
import type { UndoContext } from './kind.js';

/** For `UndoContext.claimants`. Each type is read once. */
export function claimantsIn(stash: StashClient): UndoContext['claimants'] {
  const claimsIn = remembering(async (type: EntityType): Promise<Map<string, { id: string }[]>> => {
    const claims: { claim: string; id: string }[] = [];
    for await (const records of scan(stash, type, { fields: UNIQUE_FIELDS[type] ?? [] }))
      claims.push(...records.flatMap((record) => claimsOf(type, record).map((claim) => ({ claim, id: record.id }))));
    return groupBy(claims, ({ claim }) => claim);
  });
  return async (type, claim) => (await claimsIn(type)).get(claim)?.map(({ id }) => id) ?? [];
}

/** The values to make a deleted entity again with. Where its name has been taken since, it gets its old id after it. */
export async function withFreeName(undo: UndoContext, { type, id, before }: EntityChange): Promise<Values> {
  const values = before ?? {};
  const fields = UNIQUE_FIELDS[type];
  if (!fields) return values;
  const takerOf = async (names: Values): Promise<string | undefined> => {
    const [claim = ''] = claimsOf(type, names);
    for (const other of await undo.claimants(type, claim)) {
      // The undo itself may free the name first.
      const record = await undo.read(type, other, fields);
      if (record && claimsOf(type, record).includes(claim)) return other;
    }
    return undefined;
  };
  const aliases = fields.includes('aliases') ? textsIn(values.aliases) : [];
  const [taker, ...aliasTakers] = await Promise.all([values, ...aliases.map((name) => ({ name }))].map(takerOf));
  const other_id = taker ?? aliasTakers.find(Boolean);
  if (other_id === undefined) return values;
  undo.tell({ note: 'name_taken_since', type, id, other_id, renamed: taker !== undefined });
  undo.inexact(
    `The ${type} ${other_id} has taken ${taker ? 'the name' : 'an alias'} of ${type} ${id}, which comes back without it.`,
  );
  return {
    ...values,
    ...(taker && { name: `${values.name} (${id})` }),
    ...(aliases.length > 0 && { aliases: aliases.filter((_, index) => !aliasTakers[index]) }),
  };
}
