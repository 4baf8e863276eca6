import { expect, it } from 'vitest';
import { range } from '../../support/stepping.js';
import { openPeer, type Peer, type Stage } from '../stage.js';

/** A capital opens a link and a small letter closes it. S survives. */
const ORDERS = ['SAa', 'ASa', 'AaS', 'SABab', 'SABba', 'ASBab', 'ASBba', 'ABSab', 'ABSba', 'AaSBb'];

export function closing(medium: () => Promise<Stage>): void {
  it.for(['link', 'bus'] as const)('sends what is queued when the %s closes', async (part) => {
    const [a, b] = await (await medium()).pair();
    const filler = 'x'.repeat(1000);
    for (const n of range(3000)) a.bus.tryPublish('data', n, { headers: { filler } });
    a.bus.tryPublish('data', 'end');
    await a[part].close();
    expect([a.link.state, a.link.dropped]).toEqual(['closed', 0]);
    expect(a.statuses).toEqual([{ state: 'up' }, { state: 'closed' }]);
    expect(await b.before('end')).toEqual(range(3000));
  });

  it('passes nothing once closed, and leaves the client fit for a new link', async () => {
    const [a, b] = await (await medium()).pair();
    await Promise.all([a.link.close(), a.link.close()]);
    await a.bus.publish('data', 'unsent');
    const successor = await openPeer(a.transport);
    await successor.bus.publish('data', 'hello');
    expect(await b.before('hello')).toEqual([]);
    await b.bus.publish('data', 'end');
    await successor.before('end');
    expect(a.seen.map(({ payload }) => payload)).toEqual(['unsent']);
  });

  it.for(ORDERS)(
    'leaves a link working while others on its client come and go: %s',
    async (order) => {
      const stage = await medium();
      const far = await stage.join();
      const transport = await stage.connect();
      const peers = new Map<string, Peer>();
      for (const step of order) {
        if (step < 'a') peers.set(step, await openPeer(transport, { topics: ['a.>', 'b'] }));
        else await peers.get(step.toUpperCase())!.link.close();
      }
      const survivor = peers.get('S')!;
      await survivor.bus.publish('b', 'hello');
      await far.before('hello');
      await far.bus.publish('a.x', 1);
      await far.bus.publish(['a.y', 'b'], 2);
      await far.bus.publish('b', 'end');
      expect(far.link.dropped).toBe(0);
      expect(await survivor.before('end')).toEqual(['hello', 1, 2]);
      expect(survivor.statuses).toEqual([{ state: 'up' }]);
    },
  );
}
