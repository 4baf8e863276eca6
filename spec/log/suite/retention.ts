import { ErrGap } from 'millrace/log';
import { expect, it, vi } from 'vitest';
import { range } from '../../support/stepping.js';
import { one, PATIENTLY, payloads, several, work } from '../reads.js';
import type { Scene, Stage } from '../stage.js';

/** Publishes at the pace of another reader, so that this process has seen every entry. */
async function publishSeen({ log, publish }: Scene, values: unknown[]): Promise<void> {
  using witness = log.read();
  for (const value of values) await Promise.all([publish(value), one(witness)]);
}

/** How many entries `onError` has been told were trimmed. */
function losses({ errors }: Scene): number {
  return errors.reduce((sum, { error }) => {
    if (!(error instanceof ErrGap)) throw error;
    return sum + Number(/trimmed (\d+)/.exec(error.message)?.[1]);
  }, 0);
}

/** Trimming by count and age, and the gaps it makes. */
export function retention(stage: () => Promise<Stage>): void {
  const open: Stage = async (options) => (await stage())(options);
  const emptied = ({ log }: Scene) =>
    vi.waitFor(async () => expect(await log.info()).toMatchObject({ count: 0 }), PATIENTLY);

  it('keeps exactly the newest maxMessages entries', async () => {
    const { log, publish } = await open({ maxMessages: 3 });
    await publish(0);
    const { lastId: trimmed } = await log.info();
    await publish(1, 2, 3, 4);
    const entries = await several(log.read({ from: 'start' }), 3);
    expect(entries.map(({ payload }) => payload)).toEqual([2, 3, 4]);
    expect(await log.info()).toMatchObject({ count: 3, firstId: entries[0]!.id });
    expect(await log.get(trimmed)).toBeUndefined();
  });

  it('gives ErrGap exactly when an entry after the id has gone', async () => {
    const { log, publish } = await open({ maxMessages: 3 });
    await publish(0, 1);
    const [first, second] = await several(log.read({ from: 'start' }), 2);
    await publish(2, 3, 4);
    await expect(log.read({ after: first!.id }).next()).rejects.toThrow(ErrGap);
    expect(await payloads(log.read({ after: second!.id }), 3)).toEqual([2, 3, 4]);
  });

  it('drops entries after maxAge with no further publish, and keeps its place', async () => {
    const scene = await open({ maxAge: 200 });
    const { log, publish } = scene;
    const { lastId: beginning } = await log.info();
    await publish(0, 1);
    const { lastId } = await log.info();
    await emptied(scene);
    expect(await log.info()).toMatchObject({ firstId: undefined, lastId });
    expect(await log.get(lastId)).toBeUndefined();
    await expect(log.read({ after: beginning }).next()).rejects.toThrow(ErrGap);
    const resumed = log.read({ after: lastId }).next();
    await log.close();
    expect(await resumed).toMatchObject({ done: true });
  });

  it('fails a reader that is overtaken, while one that keeps up goes on', async () => {
    const scene = await open({ maxMessages: 3 });
    const slow = scene.log.read();
    await publishSeen(scene, [0]);
    await one(slow);
    await publishSeen(scene, [1, 2, 3, 4]);
    await expect(slow.next()).rejects.toThrow(ErrGap);
  });

  it('fails a reader whose next entry has grown too old', async () => {
    const scene = await open({ maxAge: 100 });
    const slow = scene.log.read();
    await scene.publish(0);
    await emptied(scene);
    await scene.log.close();
    await expect(slow.next()).rejects.toThrow(ErrGap);
  });

  it('never lets other topics overtake a reader that has caught up', async () => {
    const scene = await open({ maxMessages: 3 });
    const rare = scene.log.read({ topics: 'order.lost' });
    await scene.bus.publish('order.lost', 'first');
    await one(rare);
    await publishSeen(scene, range(10));
    await scene.bus.publish('order.lost', 'second');
    expect(await payloads(rare, 1)).toEqual(['second']);
  });

  it('fails a filtered reader that has missed one of its own', async () => {
    const scene = await open({ maxMessages: 3 });
    const rare = scene.log.read({ topics: 'order.lost' });
    await scene.bus.publish('order.lost', 'missed');
    await publishSeen(scene, range(5));
    await expect(rare.next()).rejects.toThrow(ErrGap);
  });

  it('starts a new consumer at the oldest entry, with no word of earlier ones', async () => {
    const { log, publish, errors } = await open({ maxMessages: 2 });
    await publish(0, 1, 2, 3);
    expect(await work(log.consume('billing'), 2)).toEqual([2, 3]);
    expect(errors).toEqual([]);
  });

  it('reports entries trimmed before a consumer got them, and goes on', async () => {
    const scene = await open({ maxMessages: 2 });
    const jobs = scene.log.consume('billing');
    await scene.publish(0);
    await work(jobs, 1);
    await scene.publish(1, 2, 3, 4, 5);
    expect(await work(jobs, 2)).toEqual([4, 5]);
    expect(losses(scene)).toBe(3);
  });

  it('reports an entry trimmed between its delivery and its acknowledgement', async () => {
    const scene = await open({ maxMessages: 2 });
    const jobs = scene.log.consume('billing');
    await scene.publish(0);
    await (await one(jobs)).nack();
    await scene.publish(1, 2);
    expect(await work(jobs, 2)).toEqual([1, 2]);
    void jobs.next();
    await vi.waitFor(() => expect(losses(scene)).toBe(1), PATIENTLY);
  });
}
