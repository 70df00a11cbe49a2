/** @module-tag slow */
import { execSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/client.js';
import { runProgram } from '../support/program.js';
import { startStash, stopWithTest } from '../support/stash.js';

const hasOpenssl = spawnSync('openssl', ['version']).status === 0;

test.skipIf(!hasOpenssl)('following the advice mends a self-signed certificate that names another host', async () => {
  const stash = await startStash({ sandbox: true });
  const folder = tempFolder();
  const [certificate, key] = [join(folder, 'stash.crt'), join(folder, 'stash.key')];
  const make = (command: string) => {
    execSync(command, { cwd: folder, stdio: 'ignore' });
    return { cert: readFileSync(certificate), key: readFileSync(key) };
  };
  const first = make(
    'openssl req -x509 -newkey rsa:2048 -nodes -subj "/CN=stash.server" -keyout stash.key -out stash.crt',
  );
  const server = createServer(first, (socket) => {
    const upstream = connect(Number(new URL(stash.url).port), '127.0.0.1');
    socket.on('error', () => upstream.destroy()).pipe(upstream);
    upstream.on('error', () => socket.destroy()).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stopWithTest(async () => void server.close());
  const STASH_URL = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const status = (env = {}) => runProgram(['call', 'get_status'], { env: { STASH_URL, ...env } });

  expect((await status()).stderr).toMatch(/the certificate itself \(stash\.crt.*NODE_EXTRA_CA_CERTS/);
  const trusted = { NODE_EXTRA_CA_CERTS: certificate };
  const { stderr } = await status(trusted);
  expect(stderr).toContain('The certificate is for another name');
  server.setSecureContext(make(/`(openssl .*?)`/.exec(stderr)?.[1] ?? ''));
  expect((await status(trusted)).code).toBe(0);
});
