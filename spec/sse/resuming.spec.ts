import fc from 'fast-check';
import { ErrClosed, PubSub } from 'millrace';
import { type LogStore, openLog } from 'millrace/log';
import { describe, expect, it, vi } from 'vitest';
import { memoryStore } from '../../lib/log/memory-store.js';
import { quiesce, range } from '../support/stepping.js';
import { Body, fakeIntervals, watchedBus } from './body.js';

describe('a client of a log', () => {
  it('starts from now, and can resume though it was cut before its first event', async () => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    await bus.publish('before', 0);
    const first = new Body(log);
    await first.step();
    await first.leave();
    await bus.publish('missed', 1);
    const second = await new Body(log, {}, first.lastId).follow();
    await bus.publish('live', 2);
    await quiesce();
    expect([first.lines, second.lines]).toEqual([[], ['missed 1', 'live 2']]);
    await second.leave();
  });

  it('resumes on another server that shares the store', async () => {
    const journal = await memoryStore.open('all', { maxMessages: 10, maxAge: Infinity });
    const store: LogStore = { shared: true, open: async () => journal };
    const [here, there] = [watchedBus().bus, watchedBus().bus];
    const first = await new Body(await openLog(here, 'all', { store })).follow();
    await here.publish('seen', 1);
    await quiesce();
    await first.leave();
    await here.publish('missed', 2);
    const second = new Body(await openLog(there, 'all', { store }), {}, first.lastId);
    await there.close();
    expect([first.lines, (await second.all()).lines]).toEqual([['seen 1'], ['missed 2']]);
  });

  it('gets each of its entries once, however publishes, reads and cuts interleave', async () => {
    const steps = fc.array(fc.constantFrom('mine', 'other', 'large', 'read', 'cut', 'turn'), {
      maxLength: 40,
      size: 'max',
    });
    const property = fc.asyncProperty(steps, async (script) => {
      await using bus = new PubSub();
      const log = await openLog(bus, 'all');
      const options = { topics: 'mine.*' };
      const published: string[] = [];
      const seen: unknown[] = [];
      let client = new Body(log, options);
      await client.step();
      let { lastId } = client;
      for (const [n, step] of script.entries()) {
        if (step === 'other') await bus.publish('other', n);
        else if (step === 'read') void client.step();
        else if (step === 'turn') await quiesce();
        else if (step === 'cut') {
          await client.leave();
          seen.push(...client.names);
          lastId = client.lastId ?? lastId;
          client = new Body(log, options, lastId);
        } else {
          published.push(`mine.${n}`);
          await bus.publish(`mine.${n}`, 'x'.repeat(step === 'large' ? 70_000 : 1));
        }
      }
      await log.close();
      expect([...seen, ...(await client.all()).names]).toEqual(published);
    });
    await fc.assert(property, { seed: 4, numRuns: 150 });
  });

  it("is moved past other topics' entries by a heartbeat, so trimming them costs it nothing", async () => {
    fakeIntervals();
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all', { maxMessages: 3 });
    const first = await new Body(log, { topics: 'mine' }).follow();
    for (const n of range(10)) await bus.publish('other', n);
    vi.advanceTimersByTime(15_000);
    await quiesce();
    await first.leave();
    await bus.publish('mine', 1);
    const second = new Body(log, { topics: 'mine' }, first.lastId);
    await log.close();
    expect((await second.all()).lines).toEqual(['mine 1']);
  });

  it.for(['malformed', 'huge', 'foreign', 'future', 'trimmed'] as const)(
    'gets one reset for a %s id, and can resume from that',
    async (kind) => {
      const { bus, onError } = watchedBus();
      const log = await openLog(bus, 'all', { maxMessages: 2 });
      const earlier = await openLog(bus, 'earlier');
      const { lastId: trimmed } = await log.info();
      for (const n of range(5)) await bus.publish('old', n);
      const { lastId: foreign } = await earlier.info();
      const ids = { malformed: '-', huge: 'a'.repeat(1e6), future: `${trimmed}99` };
      const client = await new Body(log, {}, { ...ids, foreign, trimmed }[kind]).follow();
      const again = new Body(log, {}, client.lastId);
      await bus.publish('live', 1);
      await log.close();
      expect((await again.all()).lines).toEqual(['live 1']);
      await quiesce();
      expect(client.lines).toEqual(['reset null', 'live 1']);
      expect(onError).not.toHaveBeenCalled();
    },
  );

  it('gets one reset when it is overtaken, and then live events', async () => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all', { maxMessages: 4 });
    const client = new Body(log);
    await client.step();
    await bus.publish('first', 0);
    await quiesce();
    for (const n of range(2000)) await bus.publish('lost', n);
    await client.follow();
    await bus.publish('live', 1);
    await quiesce();
    expect(client.lines.filter((line) => line !== 'first 0')).toEqual(['reset null', 'live 1']);
    await client.leave();
  });

  it('keeps its place when the store fails for good, and the failure is reported', async () => {
    const failure = new ErrClosed('The connection to the store is closed');
    const store: LogStore = {
      shared: false,
      async open(...parameters) {
        const journal = await memoryStore.open(...parameters);
        return Object.assign(journal, { range: () => Promise.reject(failure) });
      },
    };
    const { bus, onError } = watchedBus();
    const log = await openLog(bus, 'all', { store });
    const { lastId } = await log.info();
    await bus.publish('missed', 1);
    const client = await new Body(log, { endEvent: 'end' }, lastId).all();
    await quiesce();
    expect(client).toMatchObject({ events: [], lastId });
    expect(onError.mock.calls).toEqual([[failure, undefined]]);
  });
});

describe('a Last-Event-ID with no log behind it', () => {
  it('gets reset from a subscription, ahead of its messages', async () => {
    const { bus } = watchedBus();
    const subscription = bus.subscribe('>');
    await bus.publish('n', 1);
    subscription.close();
    expect((await new Body(subscription, {}, 'x').all()).lines).toEqual(['reset null', 'n 1']);
  });

  it('is left to the maker of any other source', async () => {
    const client = await new Body([{ topic: 'n', payload: 1, id: 'y' }], {}, 'x').all();
    expect(client.events).toEqual([{ event: 'n', data: '1', id: 'y' }]);
  });
});
