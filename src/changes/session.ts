import { coalesce } from '../common/coalesce.js';
import type { Work } from '../common/work.js';
import type { EntityType } from '../library/entities.js';
import { listOperation, rowsIn } from '../library/records.js';
import type { EntityRecord } from '../library/values.js';
import type { Capabilities } from '../stash/capabilities.js';
import type { StashClient } from '../stash/client.js';
import type { Operation } from '../stash/operation.js';
import { pluginsFiredBy, readHookedPlugins } from '../stash/plugins.js';
import { type CreationTimes, creationTimesIn } from './creation-times.js';
import { IdMap, type NewId } from './id-map.js';
import { isFileMove, moveSender } from './moving/sender.js';
import { pacedSender } from './pacing.js';
import type { PluginEdits } from './plugin-edits.js';
import { createReader, type Reader } from './reader.js';

/** One run's dealings with one Stash. */
export interface Session extends Reader {
  ids: IdMap;
  write<Result>(operation: Operation<Result>): Promise<Result | undefined>;
  highestId(type: EntityType): Promise<number>;
  firesHook(mutation: string): boolean;
  pluginEdits: PluginEdits;
  stoppedClean(): boolean;
  createdAt: CreationTimes;
  claim(entity: NewId): Promise<boolean>;
  /** Runs `task` once no other step is at work on any of the keys. */
  exclusively(keys: string[], task: () => Promise<void>): Promise<void>;
  /** Forgets what was read, as every write does. */
  forget(): void;
}

export async function openSession(
  stash: StashClient,
  capabilities: Capabilities,
  ids: IdMap,
  pluginEdits: PluginEdits,
  work: Work,
): Promise<Session> {
  const plugins = await readHookedPlugins(stash);
  const firesHook = (mutation: string): boolean => pluginsFiredBy(plugins, [mutation]).length > 0;
  const moves = moveSender(stash, work);
  const sendPaced = pacedSender(stash, moves.send, (field) => firesHook(field) || isFileMove({ field }));
  const reader = createReader(stash, capabilities);
  // Between two writes an entity is read once: the check of an item and its first step ask for the same thing.
  let recent = new Map<string, EntityRecord>();
  let writesUnderWay = 0;
  const forget = (): void => {
    recent = new Map();
  };
  const send = coalesce(async (operations: readonly Operation[]) =>
    (await sendPaced(operations)).map((outcome) => (outcome.ok ? outcome.value : outcome.error)),
  );
  const highestId = coalesce(async (types: readonly EntityType[]) => {
    const distinct = [...new Set(types)];
    const answers = await stash.queryAll(
      distinct.map((type) => listOperation(type, { paging: { sort: 'id', direction: 'DESC', per_page: 1 } }, 'id')),
    );
    return types.map((type) => {
      const answer = answers[distinct.indexOf(type)];
      return Number((answer && rowsIn(type, answer)[0]?.id) ?? 0);
    });
  });
  const claimed = new Set(ids.targets());
  const saveId = coalesce(async (mappings: readonly NewId[]) => {
    ids.add(mappings);
    return mappings.map(() => true);
  });
  const busy = new Map<string, Promise<unknown>>();

  return {
    ...reader,
    ids,
    highestId,
    firesHook,
    pluginEdits,
    stoppedClean: moves.stoppedClean,
    isPluginEdit: pluginEdits.explains,
    createdAt: creationTimesIn(stash),
    forget,
    async read(type, id, fields): Promise<EntityRecord | null> {
      const [key, memory] = [IdMap.key(type, id), writesUnderWay === 0 ? recent : undefined];
      const known = memory?.get(key);
      if (known && fields.every((name) => name in known)) return known;
      const record = await reader.read(type, id, fields);
      if (record) memory?.set(key, record);
      return record;
    },
    async write<Result>(operation: Operation<Result>): Promise<Result | undefined> {
      writesUnderWay++;
      forget();
      try {
        // `send` answers each operation with that operation's own result.
        return (await send(operation)) as Result | undefined;
      } finally {
        writesUnderWay--;
      }
    },
    async claim(entity): Promise<boolean> {
      const key = IdMap.key(entity.type, entity.id);
      if (claimed.has(key)) return false;
      claimed.add(key);
      return saveId(entity);
    },
    exclusively(keys, task): Promise<void> {
      const earlier = keys.flatMap((key) => busy.get(key) ?? []);
      const done = Promise.allSettled(earlier).then(task);
      for (const key of keys) busy.set(key, done);
      return done;
    },
  };
}
