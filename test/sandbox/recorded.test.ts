import { expect, it } from 'vitest';
import type { Data } from '../support/gql.js';
import { describeShared } from '../support/shared.js';
import { startStash, type TestStash } from '../support/stash.js';

/** Steps that the sandbox cannot answer: the product never sends them. */
const SKIPPED = /findDuplicateScenes/;

/** Errors whose wording comes from Go or from the time of day: only this much of them is compared. */
const GISTS = [
  'failed to parse date "06/07/2021"',
  'UNIQUE constraint failed: scene_stash_ids',
  'no such file or directory',
  'error parsing regexp',
  'Cannot query field',
];

const gist = (body: Data) => ({
  data: body.data,
  errors: body.errors?.map((error: Data) => ({
    ...error,
    message: GISTS.find((text) => error.message.includes(text)) ?? error.message,
  })),
});

/** The recording's library numbered its oshashes by file id. */
function withOshashes(scenes: Data[]) {
  let id = 0;
  const oshash = () => `f${(++id * 2654435761).toString(16).padStart(15, '0')}`;
  return scenes.map((scene) => ({ ...scene, files: scene.files.map((file: Data) => ({ ...file, oshash: oshash() })) }));
}

async function replay(stash: TestStash, step: Data) {
  if (step.disk) return expect(stash.disk.list()).toEqual(step.disk);
  if (step.get) {
    const response = await stash.get(step.get, step.range ? { range: step.range } : {});
    await response.arrayBuffer();
    const header = (name: string) => response.headers.get(name) ?? undefined;
    const got = {
      status: response.status,
      content_type: header('content-type'),
      content_range: header('content-range'),
    };
    return expect({ get: step.get, range: step.range, ...got }).toEqual(step);
  }
  const { status, body } = await stash.post(step.query.replaceAll('/library', stash.root));
  const reply = JSON.parse(JSON.stringify(body).replaceAll(stash.root, '/library'));
  expect({ status, ...gist(reply) }, step.query).toEqual({ status: step.status, ...gist(step.reply) });
}

describeShared('the answers recorded from Stash 0.30.1', 'stash/recorded-0.30.1.json', (text) => {
  for (const { name, library, steps } of JSON.parse(text).scenarios) {
    it(name, async () => {
      const stash = await startStash({ library: withOshashes(library), version: '0.30', checkDocuments: false });
      for (const step of steps) if (stash.real || !SKIPPED.test(step.query)) await replay(stash, step);
    });
  }
});
