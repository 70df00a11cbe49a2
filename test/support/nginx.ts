import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder } from './client.js';
import { startProxy } from './proxy.js';
import { listen } from './real-stash.js';
import { stopWithTest, type TestStash } from './stash.js';

const hasNginx = () => spawnSync('nginx', ['-v']).status === 0;

async function startNginx(target: string, maxBodyBytes: number): Promise<{ url: string }> {
  const [folder, probe] = [tempFolder(), createServer()];
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log error.log; events {}
    http {
      access_log off; client_max_body_size ${maxBodyBytes}; client_body_buffer_size 2m; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${target}; proxy_buffering off; } }
    }`,
  );
  const nginx = spawn('nginx', ['-p', folder, '-e', 'error.log', '-c', 'nginx.conf'], { stdio: 'ignore' });
  const closed = once(nginx, 'close');
  stopWithTest(async () => void (nginx.kill() && (await closed)));
  const url = `http://127.0.0.1:${port}`;
  while (nginx.exitCode === null && !(await fetch(`${url}/healthz`).catch(() => false))) await sleep(20);
  return { url };
}

/** A proxy that refuses large requests. In front of a real Stash it is a real nginx, where that is installed. */
export function behindBodyLimit(stash: TestStash, maxBodyBytes = 1024 * 1024): Promise<{ url: string }> {
  if (stash.real && hasNginx()) return startNginx(stash.url, maxBodyBytes);
  return startProxy(stash.url, {
    onRequest: ({ headers }) =>
      Number(headers['content-length']) > maxBodyBytes ? { status: 413, body: '<html>Too large</html>' } : undefined,
  });
}
