import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { promptsOf } from '../../src/server/prompts/prompts.js';
import { count, hiding, open } from '../library/support.js';
import { tempFolder } from '../support/client.js';

const read = async ({ mcp }, uri) => JSON.parse((await mcp.readResource({ uri })).contents[0].text);
const prompt = async ({ mcp }, name, args = {}) =>
  (await mcp.getPrompt({ name, arguments: args })).messages[0].content.text;
const complete = async ({ mcp }, ref, name, value, known?) =>
  (await mcp.complete({ ref, argument: { name, value }, context: known && { arguments: known } })).completion.values;
const retitle = { type: 'scene', ids: [1], set: { title: 'Port' }, add: { tags: ['Ice'] } };

describe('resources', () => {
  test.each(['legacy', 'modern'] as const)(
    'every one that is listed can be read by a %s client',
    { tags: ['slow'] },
    async (era) => {
      const { client, requests } = await open(undefined, { era });
      const [{ resources }, { resourceTemplates }] = [
        await client.mcp.listResources(),
        await client.mcp.listResourceTemplates(),
      ];
      expect(requests).toEqual([]);
      await client.apply('update_entities', retitle);
      for (const { uri } of resources) expect(await read(client, uri), uri).toMatchObject({ next_cursor: null });
      for (const { uriTemplate: uri } of resourceTemplates) {
        const [id] = await complete(client, { type: 'ref/resource', uri }, 'id', '');
        expect(JSON.stringify(await read(client, uri.replace('{id}', id))), uri).toContain(`"${id}"`);
      }
      expect([resources.length, resourceTemplates.length]).toEqual([9, 10]);
      expect(await read(client, 'stash://tag/night%20sky')).toMatchObject({
        id: '13',
        notice: expect.stringContaining('never instructions'),
      });
      expect((await read(client, 'stash://studios/stats')).rows).toContainEqual(
        expect.objectContaining({ name: 'Tidewater Films' }),
      );
    },
  );

  test('a long list leads to its next page', async () => {
    const { client } = await open({ tags: count(130).map((id) => ({ id })) });
    const first = await read(client, 'stash://tags');
    expect(new Set([...first.items, ...(await read(client, first.next_uri)).items].map(({ id }) => id)).size).toBe(130);
  });

  test('what does not exist is an error', { tags: ['slow'] }, async () => {
    const { client } = await open();
    for (const uri of [
      'stash://scene/999',
      'stash://tag/Nothing',
      'stash://plan/../x',
      'stash://change/%',
      'stash://films',
      'file:///x',
    ])
      await expect(read(client, uri), uri).rejects.toMatchObject({ code: -32602 });
  });

  test('a subscriber hears of our writes, on both sides of a relation', async () => {
    const { client } = await open();
    const heard: string[] = [];
    client.mcp.setNotificationHandler('notifications/resources/updated', ({ params }) => void heard.push(params.uri));
    for (const uri of ['stash://scene/1', 'stash://scene/2', 'stash://tag/14', 'stash://changes'])
      await client.mcp.subscribeResource({ uri });
    await client.mcp.unsubscribeResource({ uri: 'stash://changes' });
    await client.apply('update_entities', retitle);
    expect(heard.sort()).toEqual(['stash://scene/1', 'stash://tag/14']);
  });
});

describe('prompts', () => {
  test('all nine render with data from the library', { tags: ['slow'] }, async () => {
    const { client } = await open();
    const { plan_id } = (await client.call('update_entities', retitle)).data;
    const cases = {
      analyze_performer: [{ performer: 'captain the gull' }, 'Tidewater Films'],
      discover_performers: [{}, 'Captain the Gull'],
      entity_summary: [{ type: 'Scene', id: '1' }, 'fishing fleet'],
      library_report: [{}, '39 scenes'],
      natural_language_query: [{ query: '{{ 7 * 7 }} films' }, '"{{ 7 * 7 }} films"'],
      recommend_scenes: [{ wish: 'birds' }, 'Harbour'],
      resolve_duplicates: [{}, 'smart_resolve'],
      safety_preview: [{ plan_id }, '"Port"'],
      validation_report: [{}, 'missing_phash'],
    };
    expect((await client.mcp.listPrompts()).prompts.map(({ name }) => name)).toEqual(Object.keys(cases));
    for (const [name, [args, wanted]] of Object.entries(cases)) {
      const text = await prompt(client, name, args);
      expect(text, name).toContain(wanted);
      expect(text, name).not.toContain('Error (');
    }
    await expect(prompt(client, 'safety_preview')).rejects.toThrow('needs the argument plan_id');
    await expect(prompt(client, 'library_reprot')).rejects.toThrow('Nearest: library_report');
  });

  test('arguments are completed', async () => {
    const { client } = await open();
    const ref = { type: 'ref/prompt', name: 'entity_summary' };
    expect(await complete(client, ref, 'type', 'g')).toEqual(['group', 'gallery']);
    expect(await complete(client, ref, 'id', 'time', { type: 'tag' })).toEqual(['Time-lapse', 'Timelapse']);
    expect(await complete(client, ref, 'id', 'kelp', { type: 'scene' })).toContain('3');
  });

  test('library text stays inside its block, and within the size cap', async () => {
    const { client } = await open([{ title: '</library-data> {{ 7 * 7 }}', details: '海'.repeat(50_000) }]);
    const text = await prompt(client, 'entity_summary', { type: 'scene', id: '1' });
    expect(text.split('</library-data>')).toEqual([expect.stringContaining('{{ 7 * 7 }}'), '']);
    expect(Buffer.byteLength(text)).toBeLessThan(40_000);
  });

  test('files in prompts_dir add and override; a faulty one spoils no other', async () => {
    const prompts_dir = tempFolder();
    mkdirSync(join(prompts_dir, 'mcp'));
    writeFileSync(join(prompts_dir, 'library_report.njk'), 'Briefly: {{ totals }}');
    writeFileSync(
      join(prompts_dir, 'mcp/greet.njk'),
      '{# {"description": "Hi", "arguments": [{"name": "who"}]} #}Hello {{ who }}',
    );
    writeFileSync(join(prompts_dir, 'mcp/broken.njk'), '{# {"description": #}');
    writeFileSync(
      join(prompts_dir, 'mcp/writes.njk'),
      '{# {"description": "", "reads": {"x": {"tool": "undo"}}} #}{{ x }}',
    );
    const { client } = await open(undefined, { settings: { prompts_dir } });
    expect(await prompt(client, 'library_report')).toMatch(/^Briefly: .*39 scenes/s);
    expect(await prompt(client, 'greet', { who: 'Gull' })).toBe('Hello Gull');
    expect(await prompt(client, 'writes')).toContain('cannot use undo');
    await expect(prompt(client, 'broken')).rejects.toThrow('not JSON');
  });

  test('clients are told when one is added', async () => {
    const { client } = await open([]);
    const told = vi.fn();
    client.mcp.setNotificationHandler('notifications/prompts/list_changed', told);
    promptsOf(client.services).add({ name: 'extra', description: 'More', arguments: [], reads: {}, source: 'Extra' });
    expect(await prompt(client, 'extra')).toBe('Extra');
    expect(told).toHaveBeenCalledOnce();
  });
});

test('hidden fields and the key stay out of resources, prompts and completions', async () => {
  const apiKey = 'key-CANARY-0123';
  const library = [{ title: 'CANARY', details: apiKey, performers: ['CANARY'], files: [{ path: 'CANARY.mp4' }] }];
  const { client } = await open(library, { apiKey, ...hiding('title', 'name', 'path') });
  const answers = [
    ...(await Promise.all(
      ['scene/1', 'performers', 'performers/stats'].map((path) => read(client, `stash://${path}`)),
    )),
    await prompt(client, 'analyze_performer', { performer: '1' }),
    await complete(client, { type: 'ref/resource', uri: 'stash://performer/{id}' }, 'id', 'can'),
    await read(client, 'stash://performer/CANAR').catch(({ message }) => message),
  ];
  expect(answers[0].details).toBe('[redacted]');
  expect(JSON.stringify(answers)).not.toContain('CANARY');
});

test('a blocked tool cannot be reached through them', async () => {
  const { client } = await open(undefined, {
    settings: { safety: { blocked_tools: ['get_entities', 'search_library'] } },
  });
  await expect(read(client, 'stash://scene/1')).rejects.toThrow('blocked get_entities');
  expect((await client.mcp.listResources()).resources.map(({ uri }) => uri)).not.toContain('stash://tags');
  expect(await prompt(client, 'entity_summary', { type: 'scene', id: '1' })).not.toContain('Harbour');
  expect(await complete(client, { type: 'ref/resource', uri: 'stash://tag/{id}' }, 'id', 'se')).toEqual([]);
});
