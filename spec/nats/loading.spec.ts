import { jetStreamStore, natsTransport } from 'millrace/nats';
import { expect, it, vi } from 'vitest';
import { openPeer } from '../bridge/stage.js';
import { openScene } from '../log/stage.js';
import { describeWith } from '../support/programs.js';
import { serverForTest } from './server.js';

vi.mock('@nats-io/jetstream', () => {
  throw new Error('Not installed');
});

describeWith(['nats-server'], 'without @nats-io/jetstream', () => {
  it('bridges, and says what a store needs', async () => {
    const connection = await (await serverForTest()).connect();
    expect((await openPeer(natsTransport(connection))).link.state).toBe('up');
    await expect(openScene({ store: jetStreamStore(connection) })).rejects.toThrow(
      /cannot load @nats-io\/jetstream; install it/,
    );
  });
});
