import { afterEach } from 'vitest';
import { ENTITIES } from '../../src/library/entities.js';

/** The table keeps what it has learnt, and other test files share this process. */
export function forgetLaterFieldsAfterEach() {
  const tables = Object.values(ENTITIES).map((entity) => [entity, entity.fields] as const);
  afterEach(() => {
    for (const [entity, fields] of tables) entity.fields = fields;
  });
}
