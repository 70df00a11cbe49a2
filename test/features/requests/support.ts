import { type ConnectOptions, connect, tempFolder } from '../../support/client.js';
import { startStash } from '../../support/stash.js';

/** The sample library, and a user who says yes. `later` starts a conversation that shares only the state folder. */
export async function setUp(options: ConnectOptions = {}) {
  const stash = await startStash();
  const dataFolder = tempFolder();
  const later = () => connect(stash, { elicit: 'accept', dataFolder, ...options });
  const paths = async (id: string) => (await stash.scene(id)).files.map(({ path }) => path.slice(stash.root.length));
  const tags = async (id: string) => (await stash.scene(id)).tags.map((tag) => tag.id).sort();
  return { stash, client: await later(), later, paths, tags };
}

export const idsOf = (items: { id: string }[]) => items.map(({ id }) => id);
