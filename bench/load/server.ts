// The program under load: a bus, a log and `serveSSE`, all with their default options.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapCodeStatistics } from 'node:v8';
import { PubSub } from 'millrace';
import { openLog } from 'millrace/log';
import { serveSSE } from 'millrace/sse';
import { liveMemory } from '../harness/memory.js';
import type { Memory } from '../harness/memory.js';
import { expose } from '../harness/remote.js';
import { bulkyPath, now } from './events.js';
import type { Address, Payload, Published, Topic } from './events.js';
import type { Plan } from './plan.js';
import { untilNone } from './until.js';

/** What a log keeps by default. */
const logSize = 10_000;
const texts = { tick: 'x'.repeat(50), bulk: 'x'.repeat(16 * 1024) };
/** Sockets that have taken this many bulk events, 4 MiB, are not going to block. */
const mostBulk = 256;
/** A socket may block only because its client is busy, so this many rounds must find all blocked. */
const blockedRounds = 8;

const bus = new PubSub<Payload>();
const log = await openLog(bus, 'load');
const bulkyResponses = new Set<ServerResponse>();
let streams = 0;
let published: Published = { tick: 0, bulk: 0 };

async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const bulky = request.url === bulkyPath;
  if (bulky) bulkyResponses.add(response);
  streams++;
  await serveSSE(request, response, log, { topics: bulky ? ['tick', 'bulk'] : 'tick' });
  streams--;
  bulkyResponses.delete(response);
}

function publish(topic: Topic, due = now()): Promise<number> {
  return bus.publish(topic, { sequence: ++published[topic], due, text: texts[topic] });
}

/** How many of the stalled clients' responses have a write that the kernel has not taken. */
function blocked(): number {
  return [...bulkyResponses].filter(({ writableLength }) => writableLength > 0).length;
}

const server = {
  async listen(socketPath: string): Promise<Address> {
    const create = () => createServer((request, response) => void serve(request, response));
    const tcp = create().listen(0, '127.0.0.1');
    await Promise.all([once(tcp, 'listening'), once(create().listen(socketPath), 'listening')]);
    return { port: (tcp.address() as AddressInfo).port, socketPath };
  },

  /** Waits for every stream to end, refills the log with entries of one size, and measures. */
  async rest(): Promise<Memory & { code: number }> {
    const left = await untilNone(() => streams);
    if (left > 0) throw new Error(`serveSSE has not settled for ${left} clients that have left`);
    for (let count = 0; count < logSize; count++) await publish('tick');
    published = { tick: 0, bulk: 0 };
    const memory = await liveMemory();
    const { code_and_metadata_size, bytecode_and_metadata_size } = getHeapCodeStatistics();
    return { ...memory, code: code_and_metadata_size + bytecode_and_metadata_size };
  },

  /** Publishes bulk until the writes to every stalled client block. */
  async clog(): Promise<void> {
    for (let rounds = 0; rounds < blockedRounds && published.bulk < mostBulk;) {
      await publish('bulk');
      await sleep(25);
      rounds = blocked() === bulkyResponses.size ? rounds + 1 : 0;
    }
  },

  /** Publishes ticks to a timetable, so that a server that falls behind shows it as latency. */
  async run({ duration, rate }: Plan): Promise<Published> {
    const start = now();
    for (let count = 1; count <= duration * rate; count++) {
      const due = start + (count * 1000) / rate;
      while (now() < due) await sleep(due - now());
      await publish('tick', due);
    }
    return published;
  },

  /** The state of the server while its clients are still there. */
  async inspect(): Promise<{ memory: Memory; blocked: number }> {
    return { memory: await liveMemory(), blocked: blocked() };
  },
};

/** What this program can be asked. */
export type Server = typeof server;

expose(server);
