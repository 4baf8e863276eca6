import { bridge } from 'millrace/bridge';
import { expect, it } from 'vitest';
import { range } from '../../support/stepping.js';
import { eventually, type Stage } from '../stage.js';

export function relaying(medium: () => Promise<Stage>): void {
  it('passes messages on between the links of one bus', async () => {
    const [left, right] = [await medium(), await medium()];
    const [a, middle] = await left.pair({ bus: { stamp: true } });
    await bridge(middle.bus, await right.connect());
    const b = await right.join();
    for (const n of range(200)) await a.bus.publish('data', n, { headers: { n: `${n}` } });
    await a.bus.publish('data', 'there');
    await b.before('there');
    expect(b.seen).toEqual(a.seen);
    await b.bus.publish('data', 'back');
    for (const peer of [a, middle, b])
      expect(await peer.before('back')).toEqual([...range(200), 'there']);
  });

  it('never loops in a cycle of links', async () => {
    const stages = [await medium(), await medium(), await medium()];
    const peers = await Promise.all(stages.map((stage) => stage.join()));
    for (const [index, { bus }] of peers.entries())
      await bridge(bus, await stages[(index + 1) % 3]!.connect());
    const copies = (of: unknown) =>
      peers.map(({ seen }) => seen.filter(({ payload }) => payload === of).length);
    // Each round trails the one before it, both ways round, so it would find a message that looped.
    for (const round of range(4)) {
      await peers[0]!.bus.publish('data', round);
      await eventually(() => expect(copies(round)).toEqual([1, 2, 2]));
    }
    expect(copies(0)).toEqual([1, 2, 2]);
  });
}
