import { ErrGap } from 'millrace/log';
import { expect, it } from 'vitest';
import { collect, range } from '../../support/stepping.js';
import { ENDED, one, payloads, several } from '../reads.js';
import type { Stage } from '../stage.js';

/** Replaying, following, resuming and looking up. */
export function reading(stage: () => Promise<Stage>): void {
  const open: Stage = async (options) => (await stage())(options);

  it('gives each message an ASCII id and the time of its publish', async () => {
    const { bus, log } = await open();
    const before = Date.now();
    await bus.publish('order.paid', { total: 3 }, { headers: { trace: 'a b' } });
    await bus.publish('order.sent', undefined);
    const after = Date.now();
    const [first, second] = await several(log.read({ from: 'start' }), 2);
    const stamp = { id: expect.stringMatching(/^[!-~]+$/), time: expect.any(Number) };
    expect([first, second]).toStrictEqual([
      { topic: 'order.paid', payload: { total: 3 }, headers: { trace: 'a b' }, ...stamp },
      { topic: 'order.sent', payload: undefined, ...stamp },
    ]);
    expect(first!.id).not.toBe(second!.id);
    expect(first!.time).toBeGreaterThanOrEqual(before);
    expect(second!.time).toBeLessThanOrEqual(after);
  });

  it('holds a message when its publish returns, and is not counted as a subscriber', async () => {
    const { bus, log } = await open();
    expect(await bus.publish('order.paid', 1)).toBe(0);
    expect(await log.info()).toMatchObject({ count: 1 });
  });

  it('ends after the entries that there were, when told not to follow', async () => {
    const { log, publish } = await open();
    expect(await collect(log.read({ from: 'start', follow: false }))).toEqual([]);
    for (const n of range(3)) await publish(n);
    const reader = log.read({ from: 'start', follow: false });
    const { id } = await one(reader);
    await publish(3);
    expect((await collect(reader)).map(({ payload }) => payload)).toEqual([1, 2]);
    expect(await collect(log.read({ after: id, follow: false }))).toHaveLength(3);
  });

  it.for([3, 4])(
    'gives none of %i later entries that replace all there were, when told not to follow',
    async (later) => {
      const { log, publish } = await open({ maxMessages: 3 });
      await publish('a');
      const { lastId } = await log.info();
      await publish('b', 'c');
      const fromStart = log.read({ from: 'start', follow: false });
      const resumed = log.read({ after: lastId, follow: false });
      await publish(...range(later));
      expect(await collect(fromStart)).toEqual([]);
      await expect(resumed.next()).rejects.toMatchObject({ code: 'ERR_GAP' });
    },
  );

  it('keeps only its own topics', async () => {
    const { bus, log, publish } = await open({ bus: { unknownTopics: 'ignore' } });
    await bus.publish('user.created', 0);
    await publish(1);
    expect(await payloads(log.read({ from: 'start' }), 1)).toEqual([1]);
  });

  it('takes any text as its name, a topic or the name of a consumer', async () => {
    const { bus, log } = await open({ name: 'Ünï *.>/{a}:\\ 日本' });
    const topic = 'order.a b.[日本]?$\\';
    await bus.publish(topic, 1);
    expect(await one(log.read({ from: 'start', topics: topic }))).toMatchObject({ topic });
    expect(await one(log.consume('a b.*>/日本'))).toMatchObject({ topic });
  });

  it('is apart from a log of another name', async () => {
    const openOn = await stage();
    const [first, second] = [await openOn({ name: 'a.b' }), await openOn({ name: 'a_b' })];
    await first.publish(1);
    await second.publish(2);
    expect(await payloads(second.log.read({ from: 'start' }), 1)).toEqual([2]);
    const { lastId } = await first.log.info();
    await expect(second.log.read({ after: lastId }).next()).rejects.toThrow(ErrGap);
    expect(await second.log.get(lastId)).toBeUndefined();
  });

  it('begins by default with the first publish after the call', async () => {
    const { bus, log, publish } = await open();
    await publish(0);
    bus.tryPublish('order.paid', 1);
    const reader = log.read();
    bus.tryPublish('order.paid', 2);
    expect(await payloads(reader, 1)).toEqual([2]);
  });

  it('wakes every reader that waits', async () => {
    const { log, publish } = await open();
    const reads = range(5).map(() => payloads(log.read(), 3));
    await publish(0, 1, 2);
    expect(await Promise.all(reads)).toEqual(range(5).map(() => [0, 1, 2]));
  });

  it('replays and then follows, with no gap or repeat while publishing goes on', async () => {
    const { bus, log, publish } = await open();
    await Promise.all(range(300).map((n) => bus.publish('order.paid', n)));
    const read = payloads(log.read({ from: 'start' }), 400);
    await publish(...range(400).slice(300));
    expect(await read).toEqual(range(400));
  });

  it('lets a reader fall far behind and catch up, without holding up a publisher', async () => {
    const { bus, log } = await open();
    const slow = log.read();
    const quick = payloads(log.read(), 1500);
    await Promise.all(range(1500).map((n) => bus.publish('order.paid', n)));
    expect(await quick).toEqual(range(1500));
    expect(await payloads(slow, 1500)).toEqual(range(1500));
  });

  it('resumes after an id, whatever `from` says', async () => {
    const { log, publish } = await open();
    await publish(0, 1, 2);
    const { id } = await one(log.read({ from: 'start' }));
    const readers = [log.read({ after: id, from: 'now' }), log.read({ after: id, from: 'start' })];
    await publish(3);
    for (const reader of readers) expect(await payloads(reader, 3)).toEqual([1, 2, 3]);
  });

  it('resumes after the last id of a log that was empty', async () => {
    const { log, publish } = await open();
    const { lastId, ...rest } = await log.info();
    expect(rest).toEqual({ name: 'orders', count: 0, firstId: undefined });
    await publish(0);
    expect(await payloads(log.read({ after: lastId }), 1)).toEqual([0]);
    expect(await log.get(lastId)).toBeUndefined();
  });

  it.each(['', 'nonsense', '$', '0-0', '1-1', '\n', '9'.repeat(30)])(
    'answers the id %j, which it never gave, with ErrGap',
    async (id) => {
      const { log, publish } = await open();
      await publish(0, 1);
      await expect(log.read({ after: id }).next()).rejects.toThrow(ErrGap);
      expect(await log.get(id)).toBeUndefined();
    },
  );

  it('skips other topics, in the replay and after it', async () => {
    const { bus, log } = await open();
    const publishAll = async (n: number) => {
      for (const event of ['paid', 'sent', 'lost']) await bus.publish(`order.${event}`, event + n);
    };
    await publishAll(0);
    const reader = log.read({ from: 'start', topics: ['*.paid', 'order.paid', /lost$/] });
    expect(await payloads(reader, 2)).toEqual(['paid0', 'lost0']);
    await publishAll(1);
    expect(await payloads(reader, 2)).toEqual(['paid1', 'lost1']);
  });

  it('keeps a publish to several topics once, and shows it under the first that matches', async () => {
    const { bus, log } = await open();
    await bus.publish(['user.seen', 'order.paid', 'order.sent'], 0);
    const all = await one(log.read({ from: 'start' }));
    const sent = await one(log.read({ from: 'start', topics: 'order.sent' }));
    expect([all.topic, sent.topic, sent.id]).toEqual(['order.paid', 'order.sent', all.id]);
    expect(await log.info()).toMatchObject({ count: 1 });
  });

  it('keeps the order that subscribers see, also when a listener publishes', async () => {
    const { bus, log, publish } = await open();
    const subscription = bus.subscribe('order.>');
    bus.on('order.paid', () => bus.publish('order.sent', 'caused'));
    await publish(0, 1);
    expect(await payloads(log.read({ from: 'start' }), 4)).toEqual(
      await payloads(subscription.values(), 4),
    );
  });

  it('finds an entry by its id, and tells the ids at either end', async () => {
    const { log, publish } = await open();
    await publish(0, 1, 2);
    const entries = await several(log.read({ from: 'start' }), 3);
    expect(await Promise.all(entries.map(({ id }) => log.get(id)))).toEqual(entries);
    const ends = { firstId: entries[0]!.id, lastId: entries[2]!.id };
    expect(await log.info()).toEqual({ name: 'orders', count: 3, ...ends });
  });

  it('ends a read quietly when its signal aborts, and serves the next reader', async () => {
    const { log, publish, errors } = await open();
    const leaving = new AbortController();
    const reader = log.read({ signal: leaving.signal });
    await publish(0);
    await one(reader);
    const pending = reader.next();
    leaving.abort();
    expect(await pending).toEqual(ENDED);
    await publish(1);
    const next = log.read();
    await publish(2);
    expect(await payloads(next, 1)).toEqual([2]);
    expect(errors).toEqual([]);
  });
}
