import { deepStrictEqual, ok } from 'node:assert/strict';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { packageRoot } from '../src/common/package.js';
import { formatBytes } from '../src/common/text.js';
import type { Envelope } from '../src/toolkit/reply.js';

// A real MCP client on the built server and its sample library. Every figure and explanation is the server's own.

type Scene = {
  id: string;
  title: string | null;
  tags: unknown[];
  markers: unknown[];
  play_count: number;
  files: { height: number }[];
};
type Group = { scene_ids: string[]; verdict: string; keeper_id: string; explanation: string; carried: unknown[] };
type Found = {
  total_groups: number;
  reclaimable_bytes: number;
  coverage: { files: number; with_phash: number };
  groups: { scenes: Pick<Scene, 'id' | 'title'>[] }[];
};
type Resolved = { plan_id: string; planned: number; reclaimable_bytes: number; groups: Group[] };
type Outcome = {
  change_id: string;
  applied: number;
  conflicts: number;
  failed: number;
  created: { type: string; id: string; was: string }[];
};
type Preview = { plan_id: string; file_count: number; planned_bytes: number; preview: { irreversible: string[] } };

const WIDTH = Math.min(process.stdout.columns || 100, 100);
const COLOURS: Record<string, number> = { bold: 1, dim: 2, safe: 32, sync: 36, review: 33 };
const VERDICTS = ['safe', 'sync', 'review'];

function paint(style: string, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? `\u001b[${COLOURS[style]}m${text}\u001b[0m` : text;
}

/** Prints wrapped text. */
function say(text: string, indent = 3): void {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent - 1}}(?=\\s|$)|\\S+`, 'g')) ?? [''];
  for (const line of lines) console.log(' '.repeat(indent) + line);
}

function step(title: string, tool: string): void {
  console.log(`\n${paint('bold', title)}  ${paint('dim', tool)}\n`);
}

const program = join(packageRoot(), 'dist', 'cli.js');
ok(existsSync(program), 'The server is not built. Run "npm run build" first.');
// An empty config, so that the user's own settings play no part.
const folder = mkdtempSync(join(tmpdir(), 'stashapp-mcp-demo-'));
const config = join(folder, 'mcp.config.json');
writeFileSync(config, '{}');

const client = new Client({ name: 'demo', version: '1.0.0' }, { capabilities: { elicitation: { form: {} } } });
client.setRequestHandler('elicitation/create', async () => {
  say(paint('dim', 'The server shows each change and asks for approval. The demo says yes.'));
  return { action: 'accept', content: { delete_files: true } };
});

async function call<Data>(name: string, args: Record<string, unknown> = {}, expected = 'success'): Promise<Data> {
  let result = (await client.callTool({ name, arguments: args })).structuredContent as Envelope;
  while (result.status === 'running')
    result = (await client.callTool({ name: 'get_status', arguments: { job_id: result.data?.job_id } }))
      .structuredContent as Envelope;
  ok(result.status === expected, `${name} answered ${result.status}. ${result.error?.message ?? ''}`);
  return result.data as Data;
}

async function apply(planId: string): Promise<Outcome> {
  const outcome = await call<Outcome>('apply_plan', { plan_id: planId });
  ok(outcome.applied > 0 && outcome.conflicts + outcome.failed === 0, 'The plan was not applied in full.');
  return outcome;
}

/** Each scene in a line, as the library holds it now. */
async function describe(ids: string[]): Promise<string[]> {
  const fields = ['title', 'tags', 'markers', 'play_count', 'files__height'];
  const { items } = await call<{ items: Scene[] }>('get_entities', { type: 'scene', ids, fields });
  return items.map(({ title, tags = [], markers = [], play_count = 0, files }) => {
    const sizes = files.map(({ height }) => `${height}p`).join(' + ');
    return `${`"${title}"`.padEnd(23)}${sizes.padEnd(14)}${tags.length} tags, ${markers.length} markers, ${play_count} plays`;
  });
}

async function show(label: string, ids: string[]): Promise<string[]> {
  const lines = await describe(ids);
  for (const [index, line] of lines.entries())
    console.log(`   ${(index === 0 ? label : '').padEnd(8)}${`#${ids[index]}`.padEnd(5)}${line}`);
  return lines;
}

async function demonstrate(): Promise<void> {
  console.log(
    `${paint('bold', 'stashapp-mcp')} tidies a sample library of nature films. Your own Stash is not touched.`,
  );

  step('1. Find the duplicates', 'find_duplicates');
  const found = await call<Found>('find_duplicates');
  const { files, with_phash } = found.coverage;
  say(
    `${found.total_groups} groups, with ${formatBytes(found.reclaimable_bytes)} in spare copies. ${with_phash} of ${files} files have a phash.`,
  );

  step('2. Choose a keeper for each, and say why', 'smart_resolve');
  const plan = await call<Resolved>('smart_resolve');
  const titles = new Map(found.groups.flatMap(({ scenes }) => scenes).map(({ id, title }) => [id, title]));
  const rank = ({ verdict }: Group): number => VERDICTS.indexOf(verdict);
  for (const { verdict, keeper_id, explanation } of plan.groups.toSorted((a, b) => rank(a) - rank(b))) {
    console.log(`   ${paint(verdict, verdict.padEnd(8))}${paint('bold', titles.get(keeper_id) ?? 'Untitled')}`);
    say(explanation, 11);
    console.log();
  }
  say(`The plan takes the ${plan.planned} safe and sync groups, and leaves the rest to you. Nothing has been written.`);

  step('3. Apply the plan', 'apply_plan');
  const example = plan.groups.reduce((richest, group) =>
    group.carried.length > richest.carried.length ? group : richest,
  );
  const before = await show('before', example.scene_ids);
  const { change_id, applied } = await apply(plan.plan_id);
  await show('after', [example.keeper_id]);
  say(`${applied} groups merged and read back. No file was deleted: each spare is a second file of its keeper.`);

  step('4. See what could be freed', 'purge_files');
  const purge = await call<Preview>('purge_files', { change_id }, 'needs_confirmation');
  deepStrictEqual(
    purge.planned_bytes,
    plan.reclaimable_bytes,
    'The purge would free another amount than was promised.',
  );
  say(purge.preview.irreversible.join(' '));
  say(paint('dim', 'Only a person can approve that. The demo leaves the files where they are.'));

  step('5. Take it all back', 'undo');
  const { created } = await apply((await call<Preview>('undo', {}, 'needs_confirmation')).plan_id);
  const idNow = (id: string): string => created.find(({ type, was }) => type === 'scene' && was === id)?.id ?? id;
  deepStrictEqual(
    await show('undone', example.scene_ids.map(idNow)),
    before,
    'The scenes did not come back as they were.',
  );
  const again = await call<Found>('find_duplicates');
  deepStrictEqual([again.total_groups, again.reclaimable_bytes], [found.total_groups, found.reclaimable_bytes]);
  say(`${created.length} scenes are back, under new ids, and the same ${again.total_groups} groups are found again.`);

  step('6. Look at the frames, for what no hash finds', 'smart_resolve with match: frames');
  const known = new Set(again.groups.flatMap(({ scenes }) => scenes.map(({ id }) => id)));
  const { groups } = await call<Resolved>('smart_resolve', { match: ['frames'], filter: { title__contains: 'Terns' } });
  const [trimmed] = groups;
  ok(trimmed, 'The trimmed copy was not found.');
  ok(
    trimmed.scene_ids.every((id) => !known.has(id)),
    'A hash had found the trimmed copy already.',
  );
  await show('found', trimmed.scene_ids);
  say(trimmed.explanation);
  console.log('\nThe README shows how to connect your own Stash.');
}

try {
  const args = [program, '--sandbox', '--config', config];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, stderr: 'ignore' }));
  await demonstrate();
} catch (error) {
  console.error(`\nThe demo failed: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
} finally {
  await client.close();
  rmSync(folder, { recursive: true, force: true });
}
