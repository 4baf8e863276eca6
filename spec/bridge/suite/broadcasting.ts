import { expect, it } from 'vitest';
import { range } from '../../support/stepping.js';
import type { Stage } from '../stage.js';

export function broadcasting(medium: () => Promise<Stage>): void {
  it("gives each of three peers every message once, in its publisher's order", async () => {
    const stage = await medium();
    const peers = await Promise.all(range(3).map(() => stage.join()));
    for (const n of range(300)) {
      for (const [index, { bus }] of peers.entries()) await bus.publish(`from.${index}`, n);
    }
    for (const [index, { bus }] of peers.entries()) await bus.publish('end', `end ${index}`);
    for (const peer of peers) {
      for (const index of range(3)) {
        await peer.before(`end ${index}`);
        const from = peer.seen.filter(({ topic }) => topic === `from.${index}`);
        expect(from.map(({ payload }) => payload)).toEqual(range(300));
      }
    }
  });

  it('goes on between two peers when a third leaves', async () => {
    const stage = await medium();
    const [a, b] = await stage.pair();
    await (await stage.join()).bus.close();
    await a.bus.publish('data', 'end');
    expect(await b.before('end')).toEqual([]);
    expect([a.statuses, b.statuses]).toEqual([[{ state: 'up' }], [{ state: 'up' }]]);
  });
}
