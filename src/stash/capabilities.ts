import type { StashClient } from './client.js';
import { document } from './document.js';
import { StashError } from './errors.js';
import type { Operation } from './operation.js';

const OLDEST_MINOR_VERSION = 30;
const OLDEST_SCHEMA = 75;
const TRUSTED_FOR_MS = 60_000;

/** What one Stash is and can do. Features are found by introspection, since version numbers do not tell. */
export interface Capabilities {
  version: string;
  /** Tells two libraries apart when one takes over the other's address. */
  database: string;
  /** Whether a type or input has a field that is not deprecated. */
  has(type: string, field: string): boolean;
  fieldsOf(type: string): string[];
}

interface SchemaType {
  name: string;
  fields: { name: string }[] | null;
  inputFields: { name: string }[] | null;
}

const VERSION = document('{version{version}}');
const STATUS = document('{systemStatus{status appSchema databasePath}}');
const SCHEMA: Operation<{ types: SchemaType[] }> = {
  field: '__schema',
  selection: 'types{name fields{name} inputFields{name}}',
};
// The rest of `configuration` holds passwords and keys.
const TRASH = document('{configuration{general{deleteTrashPath}}}');

const known = new WeakMap<StashClient, { capabilities: Promise<Capabilities>; until: number }>();

/** Remembered for a minute. Throws when this Stash is too old or not ready. */
export function capabilitiesOf(stash: StashClient): Promise<Capabilities> {
  const entry = known.get(stash);
  return entry && entry.until > Date.now() ? entry.capabilities : freshCapabilities(stash);
}

export function freshCapabilities(stash: StashClient): Promise<Capabilities> {
  const capabilities = readCapabilities(stash);
  known.set(stash, { capabilities, until: Date.now() + TRUSTED_FOR_MS });
  capabilities.catch(() => known.delete(stash));
  return capabilities;
}

async function readCapabilities(stash: StashClient): Promise<Capabilities> {
  const [{ version }, system, { types }] = await stash.queryTogether([VERSION({}), STATUS({}), SCHEMA]);
  requireUsable(version ?? '', system);
  const fields = new Map(
    types.map((type) => [type.name, [...(type.fields ?? []), ...(type.inputFields ?? [])].map(({ name }) => name)]),
  );
  const fieldsOf = (type: string): string[] => fields.get(type) ?? [];
  return {
    version: version || 'unknown',
    database: system.databasePath ?? '',
    has: (type, field) => fieldsOf(type).includes(field),
    fieldsOf,
  };
}

function requireUsable(version: string, system: { status: string; appSchema: number }): void {
  const [number, minor] = /^v?0\.(\d+)\.\d+/.exec(version) ?? [];
  if (system.appSchema < OLDEST_SCHEMA || Number(minor) < OLDEST_MINOR_VERSION) {
    throw new StashError(
      'stash_too_old',
      `This Stash (${number ?? 'version unknown'}) is older than 0.30.0.`,
      'Upgrade Stash to 0.30.0 or later.',
    );
  }
  if (system.status !== 'OK') {
    throw new StashError(
      'stash_not_ready',
      'Stash is waiting for its set-up or for a database migration.',
      'Open Stash in a browser and finish that first.',
    );
  }
}

/** Stash's trash folder, or null when deleting is permanent. Never remembered: it decides whether a file is lost. */
export async function readTrashPath(stash: StashClient, signal?: AbortSignal): Promise<string | null> {
  return (await stash.query(TRASH({}), signal)).general.deleteTrashPath || null;
}
