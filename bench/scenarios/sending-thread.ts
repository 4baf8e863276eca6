// The worker thread of the port workload. It is told on its own port which orders to send, and the
// contestant sends them on another.
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import type { MessagePort } from 'node:worker_threads';
import { lacks, loadContestant } from './contestant.js';
import { sendOrders } from './orders.js';

/** What the thread is started with. */
export interface Assignment {
  readonly contestant: string;
  readonly port: MessagePort;
}

/** The places in a lap from `from` up to, but not including, `to`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

const { contestant, port } = workerData as Assignment;
const send = await ((await loadContestant(contestant)).port ?? lacks('port')).connect(port);
parentPort!.postMessage('ready');
for await (const [{ from, to }] of on(parentPort!, 'message') as AsyncIterable<[Span]>) {
  await sendOrders(send, from, to);
}
