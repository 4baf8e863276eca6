import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openLog } from 'millrace/log';
import { expect, it, onTestFinished } from 'vitest';
import { describeWith, freePort, launch, stop } from '../support/programs.js';
import { watchedBus } from './body.js';
import { Client } from './client.js';
import { plain, start } from './servers.js';
import { eventually } from './transcript.js';

/** Starts nginx with a bare `proxy_pass`, and returns its port. It writes only to its prefix. */
async function proxyTo(upstream: number): Promise<number> {
  const prefix = mkdtempSync(join(tmpdir(), 'millrace-nginx-'));
  onTestFinished(() => rmSync(prefix, { recursive: true }));
  const port = await freePort();
  const modules = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  // With no master there is one process to stop, and no change of user under root.
  const configuration = `
    daemon off;
    master_process off;
    pid nginx.pid;
    error_log stderr;
    events {}
    http {
      access_log off;
      ${modules.map((name) => `${name}_temp_path ${name};`).join(' ')}
      gzip on;
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://127.0.0.1:${upstream}; }
      }
    }`;
  writeFileSync(join(prefix, 'nginx.conf'), configuration);
  const nginx = await launch('nginx', ['-p', prefix, '-c', 'nginx.conf', '-e', 'stderr'], port);
  onTestFinished(() => stop(nginx));
  return port;
}

describeWith(['nginx'], 'behind nginx', () => {
  it('the headers come first, a small event arrives, and leaving is noticed', async () => {
    const { bus } = watchedBus();
    const site = await start(plain, () => [bus.subscribe('>'), { heartbeat: 0 }]);
    const client = await new Client(await proxyTo(site.port)).opened();
    expect(client.headers.server).toMatch('nginx');
    await bus.publish('n', 1);
    expect(await client.received(1)).toEqual(['n 1']);
    client.leave();
    await site.resolved();
    expect(bus.stats().subscribers).toBe(0);
  });

  it('a client resumes exactly, and hears of the end', async () => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    const port = await proxyTo((await start(plain, () => [log, { endEvent: 'end' }])).port);
    const first = new Client(port);
    await eventually(() => expect(first.lastId).toBeDefined());
    first.leave();
    await bus.publish('missed', 1);
    const second = await new Client(port, { headers: { 'last-event-id': first.lastId! } }).opened();
    await bus.publish('live', 2);
    await bus.close();
    expect((await second.ended()).lines).toEqual(['missed 1', 'live 2', 'end null']);
  });
});
