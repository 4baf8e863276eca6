import { describe, expect, it, onTestFinished } from 'vitest';
import { startRedis } from '../../redis/server.js';
import { describeWith } from '../../support/programs.js';
import { eventually, ownDemo, post, relayTo } from './process.js';

const PASSWORD = 'hunter2';

const urlOf = (port: number, password = PASSWORD) => `redis://:${password}@127.0.0.1:${port}`;

async function ownRedis(settings: Record<string, string> = {}) {
  const redis = await startRedis({ requirepass: PASSWORD, ...settings });
  onTestFinished(() => redis.close());
  return redis;
}

/** What a demo that cannot start says, above its usage. */
async function complaintOf(...parameters: string[]): Promise<string | undefined> {
  const { status, stderr } = await (await ownDemo(0, ...parameters)).ended;
  expect(status).toBe(1);
  expect(stderr).toMatch(/^.*\nUsage.*\n$/);
  expect(stderr).not.toContain(PASSWORD);
  return stderr.split('\n')[0];
}

describe("the demo's --redis option", () => {
  it.each([`redis://:${PASSWORD}@127.0.0.1:port`, `:${PASSWORD}@127.0.0.1`])(
    'refuses the malformed %s without quoting it',
    async (url) => {
      expect(await complaintOf('--redis', url)).toMatch(/^--redis takes a URL/);
    },
  );

  it('leaves the password out of a URL that lacks its option', async () => {
    expect(await complaintOf(urlOf(0))).toContain("'redis://127.0.0.1:0'");
  });
});

describeWith(['redis-server'], "the demo's connection to Redis", () => {
  it('names the host and the cause when the server is down', async () => {
    const redis = await ownRedis();
    await redis.kill();
    expect(await complaintOf('--redis', urlOf(redis.port))).toBe(
      `Cannot connect to Redis at 127.0.0.1:${redis.port} (ECONNREFUSED)`,
    );
  });

  it('says that a password is wrong', async () => {
    const { port } = await ownRedis({ requirepass: 'another' });
    expect(await complaintOf('--redis', urlOf(port))).toMatch(/\(it answered WRONGPASS\)$/);
  });

  it('does not pass on a refusal that quotes the password', async () => {
    const { port } = await ownRedis({ 'rename-command': 'HELLO HOWDY' });
    expect(await complaintOf('--redis', urlOf(port))).toMatch(/\(it answered ERR\)$/);
  });

  it('gives up on a server that never answers', async () => {
    const relay = await relayTo((await ownRedis()).port);
    relay.silence();
    expect(await complaintOf('--redis', urlOf(relay.port))).toMatch(/\(no answer in \d+ ms\)$/);
  });

  it('is let go when the port is taken, and on a signal', async () => {
    const url = urlOf((await ownRedis()).port);
    const { child, port, ended } = await ownDemo(0, '--redis', url);
    expect(await complaintOf('--redis', url, '--port', String(port))).toMatch(/is taken/);

    const stream = await fetch(`http://127.0.0.1:${port}/events?room=a`);
    const reading = stream.text().catch(() => {});
    await post(port, 'a', 'hello');
    child.kill('SIGINT');
    expect(await ended).toEqual({ status: 0, stderr: '' });
    await reading;
  });

  it('refuses posts during an outage, and recovers by itself', async () => {
    const relay = await relayTo((await ownRedis()).port);
    const { child, port, ended } = await ownDemo(0, '--redis', urlOf(relay.port));
    await post(port, 'a', 'before');

    relay.refuse();
    relay.cut();
    await eventually(() => relay.refused).toBeGreaterThan(1);
    await expect(post(port, 'a', 'during')).rejects.toThrow(/The server failed/);
    relay.allow();
    await eventually(() => post(port, 'a', 'after').then(() => 'taken')).toBe('taken');

    const history = await fetch(`http://127.0.0.1:${port}/messages?room=a`);
    expect(await history.json()).toMatchObject({
      messages: [{ text: 'before' }, { text: 'after' }],
    });
    child.kill('SIGTERM');
    const { status, stderr } = await ended;
    expect(status).toBe(0);
    expect(stderr.match(/^Lost Redis|is back$/gm)).toEqual(['Lost Redis', 'is back']);
    expect(stderr).not.toContain(PASSWORD);
  });
});
