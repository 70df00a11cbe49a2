/** @module-tag slow */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../support/client.js';
import { seeded } from '../support/library.js';
import { pairs } from '../support/pairs.js';
import { startStash } from '../support/stash.js';

const ODD_VALUES = [null, 7, -1, 'x', [], {}, [null], true];

/** Replaces or removes one value, at any depth. */
function mutate(value, random) {
  const keys = Object.keys(value);
  const key = random.pick(keys);
  const inner = value[key];
  if (inner && typeof inner === 'object' && Object.keys(inner).length > 0 && random.chance(0.8)) mutate(inner, random);
  else if (random.chance(0.3) && !Array.isArray(value)) delete value[key];
  else value[key] = random.pick(ODD_VALUES);
}

function spoil(text: string, random) {
  const lines = text.split('\n').filter(Boolean);
  const at = random.int(0, lines.length - 1);
  if (random.chance(0.3)) {
    const cut = random.int(0, lines[at].length);
    lines[at] =
      lines[at].slice(0, cut) + random.pick(['', '\0', '"', '}', '\n']) + lines[at].slice(cut + random.int(1, 20));
  } else {
    const entry = JSON.parse(lines[at]);
    mutate(entry, random);
    lines[at] = JSON.stringify(entry);
  }
  return `${lines.join('\n')}\n`;
}

test('a spoilt journal, plan or id map gives a result or a typed error, never a fault', async () => {
  const client = await connect(await startStash({ library: pairs(2), checkDocuments: false }));
  await client.apply('delete_scene', { scene_ids: [3] });
  await client.apply('undo');
  const { plan_id, change_id } = await client.apply('smart_resolve');
  const files = [
    `changes/${change_id}/journal.jsonl`,
    `changes/${change_id}/journal.jsonl`,
    `plans/${plan_id}.json`,
    'books/ids.jsonl',
  ];
  const codes = new Set();
  for (let seed = 0; seed < 150; seed++) {
    const random = seeded(seed);
    const path = join(client.services.workspace.stateFolder, random.pick(files));
    const original = readFileSync(path, 'utf8');
    writeFileSync(path, spoil(original, random));
    for (const [tool, args] of [
      ['undo', { dry_run: true }],
      ['list_changes', { plan_id }],
      ['list_changes', { change_id }],
    ] as const) {
      const { error, text } = await client.call(tool, args);
      expect(error?.code, `seed ${seed}, ${tool}: ${text}`).not.toBe('internal');
      codes.add(error?.code);
    }
    writeFileSync(path, original);
  }
  expect(codes).toContain('state_damaged');
});
