import { ErrTopicNotFound } from 'millrace';
import type { Job } from 'millrace/log';
import { expect, it, vi } from 'vitest';
import { one, PATIENTLY } from '../reads.js';
import type { Stage } from '../stage.js';

/** Refuses every job until the reader ends, and keeps them in the array that it returns. */
function refuseAll(jobs: AsyncIterable<Job>): Job[] {
  const seen: Job[] = [];
  void (async () => {
    for await (const job of jobs) {
      seen.push(job);
      await job.nack();
    }
  })();
  return seen;
}

/** What becomes of an entry after `maxDeliveries`. */
export function deadLetters(stage: () => Promise<Stage>): void {
  const open: Stage = async (options) => (await stage())(options);

  it('publishes an entry to the topic after its last delivery, with where it came from', async () => {
    const { bus, log, errors } = await open();
    const letter = bus.next('dead');
    await bus.publish('order.paid', { total: 3 }, { headers: { trace: 'a' } });
    const seen = refuseAll(log.consume('billing', { maxDeliveries: 3, deadLetter: 'dead' }));
    expect(await letter).toEqual({
      topic: 'dead',
      payload: { total: 3 },
      headers: {
        trace: 'a',
        'dead-letter-log': 'orders',
        'dead-letter-consumer': 'billing',
        'dead-letter-topic': 'order.paid',
        'dead-letter-id': (await log.info()).lastId,
      },
    });
    expect(seen.map(({ attempt }) => attempt)).toEqual([1, 2, 3]);
    expect(errors).toEqual([]);
  });

  it('counts a delivery that timed out, and buries each entry once', async () => {
    const { bus, log, publish } = await open();
    const letters = bus.subscribe('dead').values();
    const jobs = log.consume('billing', { ackTimeout: 100, maxDeliveries: 1, deadLetter: 'dead' });
    let delivery = one(jobs);
    for (const payload of [0, 1]) {
      await publish(payload);
      expect(await delivery).toMatchObject({ payload, attempt: 1 });
      delivery = jobs.next().then(({ value }) => value as Job);
      expect(await one(letters)).toMatchObject({ payload });
    }
  });

  it('does not wait out the delay of the last nack', async () => {
    const { bus, log, publish } = await open();
    const letter = bus.next('dead');
    await publish(0);
    const jobs = log.consume('billing', { maxDeliveries: 1, deadLetter: 'dead' });
    await (await one(jobs)).nack({ delay: 600_000 });
    void jobs.next();
    expect(await letter).toMatchObject({ payload: 0 });
  });

  it('reports the entry to onError when there is no topic', async () => {
    const { log, publish, errors } = await open();
    await publish('secret');
    refuseAll(log.consume('billing', { maxDeliveries: 2 }));
    await vi.waitFor(() => expect(errors).toHaveLength(1), PATIENTLY);
    expect(errors[0]!.message).toMatchObject({ topic: 'order.paid', payload: 'secret' });
    expect(String(errors[0]!.error)).toMatch(/billing.*maxDeliveries/);
    expect(String(errors[0]!.error)).not.toContain('secret');
  });

  it('reports a dead letter that fails in its own log, and sends it round no more', async () => {
    const { log, publish, errors } = await open();
    await publish(0);
    const seen = refuseAll(log.consume('billing', { maxDeliveries: 1, deadLetter: 'order.dead' }));
    await vi.waitFor(() => expect(errors).toHaveLength(1), PATIENTLY);
    expect(seen.map(({ topic }) => topic)).toEqual(['order.paid', 'order.dead']);
    expect(await log.info()).toMatchObject({ count: 2 });
  });

  it('reports a burial that fails, and tries it again', async () => {
    const { bus, log, publish, errors } = await open();
    await publish(0);
    const jobs = log.consume('billing', { ackTimeout: 100, maxDeliveries: 1, deadLetter: 'dead' });
    const seen = refuseAll(jobs);
    await vi.waitFor(() => expect(errors[0]?.error).toBeInstanceOf(ErrTopicNotFound), PATIENTLY);
    expect(await bus.next('dead')).toMatchObject({ payload: 0 });
    expect(seen).toHaveLength(1);
  });
}
