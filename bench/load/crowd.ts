// The program that holds the clients of the load run, and keeps account of what each receives.
import { createHash } from 'node:crypto';
import { createHistogram } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expose } from '../harness/remote.js';
import { Client } from './client.js';
import { bulkyPath } from './events.js';
import type { Address, Published } from './events.js';
import { longestAbsence, longestStay, tenthOf } from './plan.js';
import type { Plan } from './plan.js';
import { untilNone } from './until.js';

/** How many connect at once. It is below the smallest usual listen backlog, 128. */
const joiningAtOnce = 100;
/** How long, in ms, clients stay after the last event, so that a late repeat is seen too. */
const lingering = 500;

/** What all the clients saw, summed. */
export interface Account {
  readonly received: number;
  readonly lost: number;
  readonly repeated: number;
  readonly resets: number;
  /** Events missed in the gaps that resets announced. */
  readonly skipped: number;
  readonly resumes: number;
  readonly cuts: number;
  /** Of the steady clients, in ms. */
  readonly latency: { readonly p50: number; readonly p99: number; readonly max: number };
}

/** In microseconds. */
const latencies = createHistogram();
const roaming = new Map<Client, NodeJS.Timeout>();
let steady: Client[] = [];
let stalled: Client[] = [];
let reconnecting: Client[] = [];

const everyone = (): Client[] => [...steady, ...stalled, ...reconnecting];

function sum<T>(items: Iterable<T>, amountOf: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += amountOf(item);
  return total;
}

async function admit(count: number, create: () => Client): Promise<Client[]> {
  const clients = Array.from({ length: count }, create);
  for (let first = 0; first < count; first += joiningAtOnce) {
    await Promise.all(clients.slice(first, first + joiningAtOnce).map((client) => client.join()));
  }
  return clients;
}

/** Leaves and comes back for ever. The times depend on `seed` alone, not on any other client. */
function roam(client: Client, seed: string, step = 0): void {
  const share = createHash('sha256').update(`${seed} ${step}`).digest().readUInt32BE() / 2 ** 32;
  const present = step % 2 === 0;
  const move = (): void => {
    if (present) client.leave();
    else client.reconnect();
    roam(client, seed, step + 1);
  };
  roaming.set(client, setTimeout(move, share * (present ? longestStay : longestAbsence)));
}

/** Whatever has not come when this gives up is for the ledgers to count as lost. */
async function catchUp(clients: readonly Client[], published: Published): Promise<void> {
  await untilNone(() =>
    sum(clients, ({ ledgers }) => sum(ledgers, ([topic, ledger]) => ledger.owed(published[topic]))),
  );
}

function settleAccount(clients: readonly Client[], published: Published): Account {
  const entries = clients.flatMap(({ ledgers }) => [...ledgers]);
  for (const [topic, ledger] of entries) ledger.passOver(published[topic]);
  return {
    received: sum(entries, ([, { received }]) => received),
    lost: sum(entries, ([, { lost }]) => lost),
    repeated: sum(entries, ([, { repeated }]) => repeated),
    resets: sum(clients, ({ resets }) => resets),
    skipped: sum(entries, ([, { skipped }]) => skipped),
    resumes: sum(clients, ({ resumes }) => resumes),
    cuts: sum(clients, ({ cuts }) => cuts),
    latency: {
      p50: latencies.percentile(50) / 1000,
      p99: latencies.percentile(99) / 1000,
      max: latencies.max / 1000,
    },
  };
}

const crowd = {
  /** Connects a new crowd, of which a tenth then stop reading. */
  async join({ port, socketPath }: Address, { clients }: Plan): Promise<void> {
    const loopback = { host: '127.0.0.1', port };
    const bulky = { socketPath, path: bulkyPath };
    const record = (ms: number): void => latencies.record(Math.max(Math.round(ms * 1000), 1));
    const tenth = tenthOf(clients);
    latencies.reset();
    steady = await admit(clients - 2 * tenth, () => new Client(loopback, ['tick'], record));
    reconnecting = await admit(tenth, () => new Client(loopback, ['tick']));
    stalled = await admit(tenth, () => new Client(bulky, ['tick', 'bulk']));
    for (const client of stalled) client.stall();
  },

  /** Sets a tenth to leaving and coming back. */
  startRoaming({ seed }: Plan): void {
    for (const [index, client] of reconnecting.entries()) roam(client, `${seed} ${index}`);
  },

  /** Brings the roamers back for good, and waits until all but the stalled have caught up. */
  async stopRoaming(published: Published): Promise<void> {
    for (const [client, timer] of roaming) {
      clearTimeout(timer);
      client.reconnect();
    }
    roaming.clear();
    await catchUp([...steady, ...reconnecting], published);
  },

  /** Lets the stalled clients catch up. Then all leave. */
  async finish(published: Published): Promise<Account> {
    for (const client of stalled) client.wake();
    await catchUp(stalled, published);
    await sleep(lingering);
    for (const client of everyone()) client.leave();
    return settleAccount(everyone(), published);
  },
};

/** What this program can be asked. */
export type Crowd = typeof crowd;

expose(crowd);
