import { ErrClosed, ErrTopicNotFound } from 'millrace';
import { ErrGap } from 'millrace/log';
import { expect, it } from 'vitest';
import { collect, range } from '../../support/stepping.js';
import { ENDED, one } from '../reads.js';
import type { Stage } from '../stage.js';

/** The end of a log, by its own `close` or its bus's. */
export function closing(stage: () => Promise<Stage>): void {
  const open: Stage = async (options) => (await stage())(options);

  it.each(['log', 'bus'] as const)('lets readers drain when the %s closes', async (closed) => {
    const scene = await open();
    const idle = scene.log.read();
    const busy = collect(scene.log.read());
    for (const n of range(200)) scene.bus.tryPublish('order.paid', n);
    await scene[closed].close();
    for (const entries of [await busy, await collect(idle)]) {
      expect(entries.map(({ payload }) => payload)).toEqual(range(200));
    }
    expect(scene.log.closed).toBe(true);
    expect(scene.errors).toEqual([]);
  });

  it('holds up the close of its bus when it began to close first', async () => {
    const { bus, log } = await open();
    const order: string[] = [];
    const written = bus.publish('order.paid', 1).then(() => order.push('written'));
    void log.close();
    await bus.close();
    order.push('closed');
    await written;
    expect(order).toEqual(['written', 'closed']);
  });

  it('serves readers that have yet to find their start', async () => {
    const { log, publish } = await open();
    await publish(0, 1);
    const all = log.read({ from: 'start' });
    const none = [log.read(), log.read({ from: 'start', topics: 'order.lost' })];
    const lost = log.read({ after: 'nonsense' });
    await log.close();
    expect(await collect(all)).toMatchObject([{ payload: 0 }, { payload: 1 }]);
    expect(await Promise.all(none.map(collect))).toEqual([[], []]);
    await expect(lost.next()).rejects.toThrow(ErrGap);
  });

  it('lets a publish that is under way finish', async () => {
    const { bus, log } = await open();
    const published = bus.publish('order.paid', 0);
    await bus.close();
    expect(await published).toBe(0);
    expect(log.closed).toBe(true);
  });

  it('ends consumers at once, and still takes the acknowledgement of a job in hand', async () => {
    const { log, publish, errors } = await open();
    const waiting = log.consume('mail');
    await publish(0, 1);
    const busy = log.consume('billing');
    const job = await one(busy);
    const pending = waiting.next();
    await log.close();
    expect([await pending, await busy.next()]).toEqual([ENDED, ENDED]);
    await job.ack();
    expect(errors).toEqual([]);
  });

  it('refuses every later call, records no more, and is harmless twice', async () => {
    const { bus, log } = await open();
    const { lastId } = await log.info();
    const closed = log.close();
    expect(() => log.read()).toThrow(ErrClosed);
    expect(() => log.consume('billing')).toThrow(ErrClosed);
    await expect(log.get(lastId)).rejects.toThrow(ErrClosed);
    await expect(log.info()).rejects.toThrow(ErrClosed);
    await expect(bus.publish('order.paid', 0)).rejects.toThrow(ErrTopicNotFound);
    await Promise.all([closed, log.close()]);
  });
}
