import { EventSource } from 'eventsource';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { startRedis } from '../../redis/server.js';
import { launchBrowser } from '../../support/browser.js';
import { describeWith, stop } from '../../support/programs.js';
import type { Relay } from '../../support/relay.js';
import { range } from '../../support/stepping.js';
import { BROKEN_LINK, enter, openRoom, texts } from './page.js';
import { type DemoProcess, eventually, ownDemo, post, relayTo } from './process.js';

const ROOM = 'moving';

/** Two servers on one Redis, and a relay that leads to the first. */
interface Site {
  readonly first: DemoProcess;
  readonly second: DemoProcess;
  readonly relay: Relay;
}

/** The texts that a client has had. */
type Read = () => Promise<string[]> | string[];

async function openSite(): Promise<Site> {
  const redis = await startRedis();
  onTestFinished(() => redis.close());
  const start = () => ownDemo(0, '--redis', `redis://127.0.0.1:${redis.port}`);
  const [first, second] = await Promise.all([start(), start()]);
  return { first, second, relay: await relayTo(first.port) };
}

/** Posts ten texts to each server, to all at the same time. */
async function chat(stage: string, ...servers: DemoProcess[]): Promise<string[]> {
  const lists = servers.map(({ port }) => range(10).map((index) => `${stage} ${port} ${index}`));
  await Promise.all(servers.map(({ port }, index) => post(port, ROOM, ...lists[index]!)));
  return lists.flat();
}

/** The client has each text once, in the order of the log. */
async function expectAll(read: Read, sent: string[], { port }: DemoProcess): Promise<void> {
  const response = await fetch(`http://127.0.0.1:${port}/messages?room=${ROOM}`);
  const { messages } = (await response.json()) as { messages: { text: string }[] };
  const logged = messages.map(({ text }) => text);
  expect(logged.toSorted()).toEqual(sent.toSorted());
  await eventually(read).toEqual(logged);
}

const MOVES = {
  async 'is cut before its first message'({ first, second, relay }: Site, read: Read) {
    relay.silence();
    const sent = await chat('held up', first, second);
    relay.retarget(second.port);
    relay.cut();
    relay.allow();
    await expectAll(read, sent, second);
  },

  async 'is moved to and fro in the middle of traffic'({ first, second, relay }: Site, read: Read) {
    const sent: string[] = [];
    for (const [round, target] of [second, first, second].entries()) {
      sent.push(...(await chat(`before ${round}`, first, second)));
      const during = chat(`during ${round}`, first, second);
      await post(target.port, 'elsewhere', 'not for this room');
      relay.retarget(target.port);
      relay.cut();
      sent.push(...(await during), ...(await chat(`after ${round}`, first, second)));
      await expectAll(read, sent, target);
    }
  },

  async 'loses its server to SIGKILL'({ first, second, relay }: Site, read: Read) {
    const sent = await chat('before', first, second);
    await expectAll(read, sent, first);
    // The first server has confirmed half of these, and dies without having passed any on.
    relay.silence();
    sent.push(...(await chat('held up', first, second)));
    const [during] = await Promise.all([chat('during', second), stop(first.child, 'SIGKILL')]);
    relay.retarget(second.port);
    relay.cut();
    relay.allow();
    sent.push(...during, ...(await chat('after', second)));
    await expectAll(read, sent, second);
  },
};

vi.setConfig({ testTimeout: 60_000 });

describeWith(['redis-server'], 'an eventsource client of two demos on one Redis log', () => {
  it.each(Object.entries(MOVES))('gets every message once when it %s', async (_, move) => {
    const site = await openSite();
    const source = new EventSource(`http://127.0.0.1:${site.relay.port}/events?room=${ROOM}`);
    onTestFinished(() => source.close());
    const got: string[] = [];
    const onReset = vi.fn();
    source.addEventListener('reset', onReset);
    source.addEventListener('message', ({ data }) => {
      got.push((JSON.parse(data as string) as { payload: { text: string } }).payload.text);
    });
    await eventually(() => source.readyState).toBe(EventSource.OPEN);

    await move(site, () => got);

    const before = [...got];
    await post(site.second.port, ROOM, 'live');
    await eventually(() => got).toEqual([...before, 'live']);
    expect(onReset).not.toHaveBeenCalled();
  });
});

describeWith(['redis-server', 'chromium'], 'a page of two demos on one Redis log', () => {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser.close());

  it.each(Object.entries(MOVES))('shows every message once when it %s', async (_, move) => {
    const site = await openSite();
    const page = await openRoom(browser, ROOM, site.relay.port, BROKEN_LINK);
    // After a reset the page would load the history, and so hide what its stream had missed.
    const reloads: string[] = [];
    page.on('request', (request) => {
      if (request.method() === 'GET' && request.url().includes('/messages')) {
        reloads.push(request.url());
      }
    });

    await move(site, () => texts(page));

    const before = await texts(page);
    await enter(page, 'Message', 'live');
    await eventually(() => texts(page)).toEqual([...before, 'live']);
    expect([reloads, await page.locator('.notice').count()]).toEqual([[], 0]);
  });
});
