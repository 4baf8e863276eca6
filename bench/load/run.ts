import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Remote } from '../harness/remote.js';
import type { Account, Crowd } from './crowd.js';
import type { Published } from './events.js';
import type { Plan } from './plan.js';
import type { Progress } from './progress.js';
import type { Server } from './server.js';

/** Node keeps up to 1,000 HTTP parsers for reuse. The warm-up fills that pool, or it would show. */
const warmUpClients = 1_200;
/** How long, in ms, a run may take beyond its duration. */
const overtime = 120_000;

/** What a load run found. Memory is the server's, in bytes. */
export interface Outcome extends Account {
  readonly published: Published;
  /** How many stalled clients had the server's writes blocked when publishing ended. */
  readonly blocked: number;
  readonly heapPerClient: number;
  readonly rssPerClient: number;
  readonly heapBefore: number;
  readonly heapAfter: number;
  /** How much of the change between those two is code that V8 compiled or discarded. */
  readonly codeGrowth: number;
}

/** Starts a server and its clients, puts the load on it, and stops both. */
export async function runLoad(plan: Plan, progress: Progress): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-load-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const server = new Remote<Server>('the server', new URL('server.js', import.meta.url));
  const crowd = new Remote<Crowd>('the crowd', new URL('crowd.js', import.meta.url));
  const limit = plan.duration * 1000 + overtime;
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise<never>((_, reject) => {
    const advice = 'try a lower --rate or fewer --clients';
    timer = setTimeout(() => reject(new Error(`not done in ${limit / 1000} s; ${advice}`)), limit);
  });
  try {
    const measured = measure({ server, crowd }, join(folder, 'socket'), plan, progress);
    return await Promise.race([measured, overdue]);
  } finally {
    clearTimeout(timer);
    server.stop();
    crowd.stop();
  }
}

async function measure(
  { server, crowd }: { server: Remote<Server>; crowd: Remote<Crowd> },
  socketPath: string,
  plan: Plan,
  progress: Progress,
): Promise<Outcome> {
  const address = await server.call('listen', socketPath);
  const wave = async (load: Plan, announce: (step: string) => void) => {
    announce(`connecting ${load.clients} clients`);
    await crowd.call('join', address, load);
    announce("filling the stalled clients' sockets");
    await server.call('clog');
    announce(`publishing for ${load.duration} s`);
    await crowd.call('startRoaming', load);
    const published = await server.call('run', load);
    announce('catching up');
    await crowd.call('stopRoaming', published);
    const { memory, blocked } = await server.call('inspect');
    const account = await crowd.call('finish', published);
    return { published, memory, blocked, account, rested: await server.call('rest') };
  };

  progress.step('warming up');
  const cold = await server.call('rest');
  const clients = Math.min(plan.clients, warmUpClients);
  const warmUp = await wave({ ...plan, clients, duration: 2, rate: 10 }, () => {});
  const { lost, repeated } = warmUp.account;
  if (lost + repeated > 0) throw new Error(`the warm-up lost ${lost} and repeated ${repeated}`);

  const { published, memory, blocked, account, rested } = await wave(plan, (step) =>
    progress.step(step),
  );
  return {
    ...account,
    published,
    blocked,
    heapPerClient: (memory.heap - warmUp.rested.heap) / plan.clients,
    // The process keeps the pages that the warm-up took, and these clients use them again.
    rssPerClient: (memory.rss - cold.rss) / plan.clients,
    heapBefore: warmUp.rested.heap,
    heapAfter: rested.heap,
    codeGrowth: rested.code - warmUp.rested.code,
  };
}
