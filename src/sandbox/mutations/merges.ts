import type { Operations } from '../graphql/table.js';
import type { Database } from '../model/database.js';
import type { Version } from '../model/entities.js';
import { type Row, related } from '../model/row.js';
import type { Input, State } from '../model/state.js';
import { checkNoLoop } from './rules.js';
import { list } from './values.js';
import { write } from './write.js';

export function mergeMutations(version: Version): Operations {
  const tags: Operations = { 'tagsMerge(input: TagsMergeInput!): Tag': (state, { input }) => mergeTags(state, input) };
  if (version === '0.30') return tags;
  return {
    ...tags,
    'performerMerge(input: PerformerMergeInput!): Performer!': (state, { input }) => mergePerformers(state, input),
  };
}

/** Hands every link of the sources to the destination, and removes them. */
function absorb(db: Database, destination: Row, sources: Row[]): void {
  if (sources.includes(destination)) throw new Error('cannot merge where source == destination');
  for (const source of sources) {
    for (const name of Object.keys(source.links)) {
      for (const other of related(source, name)) {
        if (other !== destination && !sources.includes(other)) db.link(destination, name, other);
      }
    }
    // A source that is given twice is missing the second time.
    db.remove(db.get(source.kind, source.id));
  }
}

function mergeTags(state: State, input: Input): Row | null {
  const { db } = state;
  if (list(input.source).length === 0) return null;
  const destination = db.get('tag', input.destination);
  const sources = list(input.source).map((id) => db.get('tag', id));
  // Stash replies with the plain fields as it read them before the merge.
  const reply = { ...destination };
  const aliases = sources.flatMap((source) => [source.name, ...list(source.aliases)]);
  db.set(destination, 'aliases', [...list(destination.aliases), ...aliases].sort());
  db.set(
    destination,
    'stash_ids',
    [destination, ...sources].flatMap((tag) => tag.stash_ids ?? []),
  );
  absorb(db, destination, sources);
  checkNoLoop(destination);
  if (input.values) return write(state, destination, input.values as Input);
  return { ...reply, aliases: destination.aliases, stash_ids: destination.stash_ids };
}

/** Moves links only. `values` is written while the sources still exist, so it cannot take one's name. */
function mergePerformers(state: State, input: Input): Row {
  const { db } = state;
  const destination = db.get('performer', input.destination);
  const sources = list(input.source).map((id) => db.get('performer', id));
  write(state, destination, (input.values ?? {}) as Input);
  absorb(db, destination, sources);
  return destination;
}
