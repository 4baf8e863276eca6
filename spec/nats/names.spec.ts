import { jetStreamStore, natsTransport } from 'millrace/nats';
import { expect, it } from 'vitest';
import { openPeer } from '../bridge/stage.js';
import { one } from '../log/reads.js';
import { openScene } from '../log/stage.js';
import { describeWith } from '../support/programs.js';
import { stage } from './stage.js';

const PREFIXES = [
  'a',
  'A',
  'a.bus',
  'a.log',
  'a*',
  '*',
  '>',
  'a b',
  'a_b',
  'a%002a',
  '$JS',
  '../a',
];

describeWith(['nats-server'], 'names on NATS', () => {
  it('keeps the bridges and logs of different prefixes apart', async () => {
    const { admin } = await stage();
    const all = await Promise.all(
      [...PREFIXES, '\ud800', '\ud801'].map(async (prefix) => ({
        prefix,
        sender: await openPeer(natsTransport(admin, { prefix })),
        receiver: await openPeer(natsTransport(admin, { prefix })),
        scene: await openScene({ store: jetStreamStore(admin, { prefix }) }),
      })),
    );
    for (const { prefix, sender, scene } of all) {
      await sender.bus.publish('bus.log.orders', prefix);
      await scene.publish(prefix);
    }
    for (const { prefix, sender, receiver, scene } of all) {
      await sender.bus.publish('end', 'end');
      expect(await receiver.before('end')).toEqual([prefix]);
      expect(await scene.log.info()).toMatchObject({ count: 1 });
      expect([...receiver.errors, ...scene.errors]).toEqual([]);
    }
  });

  it('gives streams and durables short names that differ in more than case', async () => {
    const { admin, manager } = await stage();
    const store = jetStreamStore(admin, { prefix: '日'.repeat(100) });
    const names = ['orders', 'Orders', '本'.repeat(100), `${'本'.repeat(99)}語`];
    for (const name of names) {
      const { log, publish } = await openScene({ store, name });
      await publish(name);
      for (const consumer of names) {
        expect(await one(log.consume(consumer))).toMatchObject({ payload: name, attempt: 1 });
      }
    }
    const streams = await manager.streams.names().next();
    const durables = (await manager.consumers.list(streams[0]!).next()).map(({ name }) => name);
    for (const labels of [streams, durables]) {
      expect(new Set(labels.map((label) => label.toLowerCase())).size).toBe(names.length);
      for (const label of labels) expect(label).toMatch(/^[\w-]{33,98}$/);
    }
  });

  it('fits the longest topic under the longest prefix in a control line', async () => {
    const { admin } = await stage();
    const transport = natsTransport(admin, { prefix: '日'.repeat(100) });
    const topics = '本'.repeat(1024);
    const sender = await openPeer(transport, { topics });
    const receiver = await openPeer(transport, { topics });
    await sender.bus.publish(topics, 'long');
    expect(await receiver.before('long')).toEqual([]);
    expect(sender.statuses).toEqual([{ state: 'up' }]);
  });
});
