/** @module-tag slow */
import { expect, test } from 'vitest';
import { pairs } from '../support/pairs.js';
import { runProgram, spawnProgram } from '../support/program.js';
import { startStash } from '../support/stash.js';
import { cardsIn, visitor } from './support.js';

async function linkFrom({ output }) {
  await expect.poll(() => output.stdout + output.stderr, { timeout: 100_000 }).toMatch(/http:\S+\n/);
  return /http:\S+/.exec(output.stdout)[0];
}

test('serves the sample library where no browser can be opened, and ends at Ctrl-C', async () => {
  const program = spawnProgram(['review', '--sandbox'], { env: { PATH: '' } });
  const link = await linkFrom(program);
  const page = visitor(link);
  expect(cardsIn(await page.get()).length).toBeGreaterThan(5);
  await page.press(await page.follow('preview'), 'apply');
  expect(program.output.stderr).toContain('"tool":"apply_plan"');
  expect(program.output.stderr).not.toContain(new URL(link).pathname.slice(1, -1));
  expect(await program.kill('SIGINT')).toBe(0);
});

test('shows the person what is hidden from the model, and explains a bad port or plan', async () => {
  const stash = await startStash({ library: pairs(1) });
  const settings = { privacy: { hide_fields: ['title', 'path'] } };
  const link = await linkFrom(spawnProgram(['review', '--no-open'], { stash, settings }));
  expect(cardsIn(await visitor(link).get())[0].text).toMatch(/Harbour 1.*old\/harbour 1\.mp4/);

  const refusals = [
    [['--port', new URL(link).port], 1, 'the port is in use'],
    [['--port', 'any'], 2, '--port must be a number'],
    [['plan-000000000000'], 1, 'There is no plan with that id'],
  ] as const;
  for (const [args, code, words] of refusals) {
    const result = await runProgram(['review', '--no-open', ...args], { stash });
    expect(result).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(words) });
  }
});
