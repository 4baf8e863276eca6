// The program that specs run in a worker thread or a child process. It obeys `do.*` messages.

import { parentPort, workerData } from 'node:worker_threads';
import { PubSub } from 'millrace';
import { bridge, portTransport } from 'millrace/bridge';

const bus = new PubSub();
const counted: unknown[] = [];
let taken = 0;

bus.on('bulk', () => taken++);
bus.on('count', ({ payload }) => void counted.push(payload));
bus.on('do.relayed', () => bus.publish('relayed', counted));
bus.on('do.echo', ({ payload }) => bus.publish('echo', payload));
bus.on('do.tally', () => bus.publish('tally', taken));
bus.on('do.quit', () => void bus.close());
bus.on('do.count', ({ payload }) => {
  for (let n = 0; n < (payload as number); n++) bus.tryPublish('count', n);
});
// The thread stands still, as in a long computation, until the spec writes to the flag.
bus.on('do.block', () => {
  const flag = workerData as Int32Array;
  Atomics.store(flag, 0, 1);
  Atomics.wait(flag, 0, 1);
});

await bridge(bus, portTransport(parentPort ?? process));
await bus.publish('ready', 'ready');
