import { learnLaterFields } from '../library/later-fields.js';
import { type Capabilities, freshCapabilities } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { StashIdentity } from './plan.js';
import { otherStash } from './plan-store.js';
import type { Workspace } from './workspace.js';

/** The Stash that a plan or change names, once it has shown itself to be the same library. */
export async function reconnect(
  workspace: Workspace,
  { remote, url, database }: StashIdentity,
): Promise<[StashClient, Capabilities]> {
  const stash = workspace.stashFor(remote);
  const capabilities = await freshCapabilities(stash);
  // Our own library is vouched for by the state folder; a remote's name may have been pointed elsewhere.
  if (capabilities.database !== database || (remote !== undefined && stash.url !== url)) throw otherStash();
  await learnLaterFields(stash);
  return [stash, capabilities];
}
