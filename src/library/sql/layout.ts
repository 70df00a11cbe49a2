import { textsIn } from '../../common/json.js';
import { type Capabilities, capabilitiesOf } from '../../stash/capabilities.js';
import type { StashClient } from '../../stash/client.js';
import { textOf } from './cells.js';
import { selectRow } from './select.js';

/** The columns of a table, and none if there is no such table. */
export type Layout = (table: string) => string[];

const COLUMNS = `SELECT json_group_object(m.name, json((SELECT json_group_array(name) FROM pragma_table_info(m.name))))
  FROM sqlite_master m WHERE m.type = 'table'`;

const known = new WeakMap<Capabilities, Layout>();

/** Stash's tables as they are. It is remembered for as long as the capabilities are. */
export async function readLayout(stash: StashClient, signal?: AbortSignal): Promise<Layout> {
  const capabilities = await capabilitiesOf(stash);
  const remembered = known.get(capabilities);
  if (remembered) return remembered;
  const tables = JSON.parse(textOf((await selectRow(stash, COLUMNS, [], signal)).row[0]));
  // These names go into SQL texts, in which a plain word can do no harm.
  const layout: Layout = (table) => textsIn(tables[table]).filter((column) => /^\w+$/.test(column));
  known.set(capabilities, layout);
  return layout;
}
