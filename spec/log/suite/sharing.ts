import { expect, it } from 'vitest';
import { range } from '../../support/stepping.js';
import { one, payloads, several, work } from '../reads.js';
import type { Stage } from '../stage.js';

/** Two buses on one store, as two processes would be. */
export function sharing(stage: () => Promise<Stage>): void {
  async function pair() {
    const open = await stage();
    return [await open(), await open()] as const;
  }

  it('shows both buses every entry once, in one order', async () => {
    const [here, there] = await pair();
    const reads = [here, there].map(({ log }) => several(log.read({ from: 'start' }), 60));
    await Promise.all([here.publish(...range(30)), there.publish(...range(60).slice(30))]);
    const [seenHere, seenThere] = await Promise.all(reads);
    expect(seenHere).toEqual(seenThere);
    const values = seenHere!.map(({ payload }) => payload as number);
    expect([...values.filter((n) => n < 30), ...values.filter((n) => n >= 30)]).toEqual(range(60));
  });

  it('resumes on one bus with an id from the other', async () => {
    const [here, there] = await pair();
    await here.publish(0, 1);
    const entry = await one(here.log.read({ from: 'start' }));
    const resumed = payloads(there.log.read({ after: entry.id }), 2);
    await here.publish(2);
    expect(await resumed).toEqual([1, 2]);
    expect(await there.log.get(entry.id)).toEqual(entry);
    expect(await there.log.info()).toEqual(await here.log.info());
  });

  it("does not hand the other bus's entries to subscribers", async () => {
    const [here, there] = await pair();
    const subscription = there.bus.subscribe('order.>');
    const reader = there.log.read({ from: 'start' });
    await here.publish(0);
    await one(reader);
    expect(subscription.length).toBe(0);
  });

  it('shares the work of a consumer between the buses', async () => {
    const [here, there] = await pair();
    const taken = [here, there].map(({ log }) => work(log.consume('billing'), 10));
    await here.publish(...range(20));
    expect(new Set((await Promise.all(taken)).flat())).toEqual(new Set(range(20)));
  });

  it('gives the other bus what a bus held when it closed', async () => {
    const [here, there] = await pair();
    const options = { ackTimeout: 600_000 };
    await here.publish(0);
    await one(here.log.consume('billing', options));
    const again = one(there.log.consume('billing', options));
    await here.bus.close();
    expect(await again).toMatchObject({ payload: 0, attempt: 2 });
  });

  it('gives the other bus what a stalled one does not acknowledge', async () => {
    const [here, there] = await pair();
    await here.publish(0);
    await one(here.log.consume('billing', { ackTimeout: 100 }));
    const again = await one(there.log.consume('billing', { ackTimeout: 100 }));
    expect(again).toMatchObject({ payload: 0, attempt: 2 });
  });

  it('keeps entries, ids and positions through closing and opening again', async () => {
    const open = await stage();
    const before = await open();
    await before.publish(0, 1, 2);
    const jobs = before.log.consume('billing');
    await work(jobs, 1);
    const job = await one(jobs);
    await before.bus.close();
    await job.ack();
    const { log } = await open();
    expect(await payloads(log.read({ after: job.id }), 1)).toEqual([2]);
    expect(await one(log.consume('billing'))).toMatchObject({ payload: 2, attempt: 1 });
  });
}
