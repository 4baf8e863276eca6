// Every kind of subscriber, with random options, behind one interface.

import { ErrClosed, ErrOverflow, type Message, type PubSub, select } from 'millrace';
import type { Overflow, Subscription } from 'millrace';
import { microtasks } from '../support/stepping.js';
import { Account, type Order } from './account.js';
import type { Dice } from './dice.js';
import { FEED, isHasty, type Lane, LANES, SOLO, topicOf } from './lanes.js';

export interface Subscriber {
  readonly account: Account;
  /** Whether a message published now is owed to it. */
  isOpen(): boolean;
  dropped(): number;
  leave(): void;
}

type Kind = (bus: PubSub<number>, dice: Dice, id: number) => Subscriber;
type Take = (message: Message<number>) => Promise<void> | undefined;

const POLICIES: Overflow[] = ['block', 'block', 'drop-newest', 'drop-oldest', 'error'];

function interestOf(dice: Dice, name: string, lane: Lane, order: Order) {
  const filter = dice.oneIn(4) ? ({ payload }: { payload: number }) => payload % 3 > 0 : undefined;
  const wants = (n: number) => lane.topics.includes(topicOf(n)) && (!filter || n % 3 > 0);
  // A topic of its own, which the bus has to forget when it leaves.
  const patterns = [...lane.patterns, `own.${name}`];
  return { account: new Account(name, wants, order), patterns, filter };
}

function queueOf(dice: Dice, policies: Overflow[]) {
  const lane = dice.pick(LANES);
  const overflow = dice.pick(policies);
  const bufferSize = dice.pick(overflow === 'block' ? [0, 1, 8, 64] : [1, 8, 64, 500]);
  const whole = overflow === 'error' || (overflow === 'block' && !lane.topics.some(isHasty));
  const order: Order = whole ? 'gapless' : 'rising';
  return { lane, order, options: { overflow, bufferSize } };
}

/** Some take a pause now and then, so that their buffers fill. */
function takerFor(dice: Dice, account: Account): Take {
  const slow = dice.oneIn(2);
  return ({ payload }) => {
    account.receive(payload);
    return slow && account.received % 32 === 0 ? microtasks(100) : undefined;
  };
}

function reading(
  name: string,
  read: (source: Subscription<number>, take: Take) => Promise<void>,
): Kind {
  return (bus, dice, id) => {
    const { lane, order, options } = queueOf(dice, POLICIES);
    const { account, patterns, filter } = interestOf(dice, `${name}-${id}`, lane, order);
    const controller = new AbortController();
    const source = bus.subscribe(patterns, { ...options, filter, signal: controller.signal });
    read(source, takerFor(dice, account)).catch((error: unknown) => {
      if (!(options.overflow === 'error' && error instanceof ErrOverflow)) throw error;
    });
    const leave = dice.pick([
      () => source.close(),
      () => source[Symbol.dispose](),
      () => controller.abort(),
      () => void source.values().return!(),
    ]);
    return { account, isOpen: () => !source.closed, dropped: () => source.dropped, leave };
  };
}

const loop = reading('loop', async (source, take) => {
  for await (const message of source) {
    const pause = take(message);
    if (pause) await pause;
  }
});

const batches = reading('batches', async (source, take) => {
  for await (const batch of source.batches({ max: 16 }))
    await Promise.all(batch.flatMap((message) => take(message) ?? []));
});

const selecting = reading('select', async (source, take) => {
  for (let got; !(got = await select({ source })).done;) await take(got.value);
});

const receiving = reading('receive', async (source, take) => {
  try {
    for (;;) await take(await source.receive());
  } catch (error) {
    if (!(error instanceof ErrClosed)) throw error;
  }
});

const pool: Kind = (bus, dice, id) => {
  const { lane, order, options } = queueOf(dice, ['block', 'drop-newest', 'drop-oldest']);
  const concurrency = dice.pick([1, 4]);
  const { account, patterns, filter } = interestOf(
    dice,
    `pool-${id}`,
    lane,
    concurrency > 1 ? 'any' : order,
  );
  const handle = bus.handle(patterns, takerFor(dice, account), { ...options, filter, concurrency });
  let droppedInAll: number | undefined;
  const dropped = () =>
    droppedInAll ??
    bus.subscriptions().find((info) => info.patterns.includes(patterns.at(-1)!))!.dropped;
  return {
    account,
    isOpen: () => droppedInAll === undefined,
    dropped,
    leave() {
      // Closing drops what publishers wait to give it, and by then the bus no longer lists it.
      const [own, before] = [dropped(), bus.stats().dropped];
      handle.close();
      droppedInAll = own + bus.stats().dropped - before;
    },
  };
};

const listener: Kind = (bus, dice, id) => {
  const lane = dice.oneIn(2) ? SOLO : dice.pick(LANES);
  const { account, patterns, filter } = interestOf(dice, `listener-${id}`, lane, 'gapless');
  const once = dice.oneIn(5);
  const take = takerFor(dice, account);
  const handle = bus.on(patterns, take, { filter, once });
  const leave = dice.pick([() => handle.close(), () => bus.off(undefined, take)]);
  return { account, isOpen: () => !once || account.owed === 0, dropped: () => 0, leave };
};

const next: Kind = (bus, dice, id) => {
  const { account, patterns, filter } = interestOf(dice, `next-${id}`, dice.pick(LANES), 'gapless');
  const controller = new AbortController();
  const { signal } = controller;
  bus.next(patterns, { filter, signal }).then(takerFor(dice, account), (error: unknown) => {
    if (error !== signal.reason) throw error;
  });
  return {
    account,
    isOpen: () => account.owed === 0,
    dropped: () => 0,
    leave: () => controller.abort(),
  };
};

/** A group of three that replaces a member now and then, and must lose nothing by that. */
const group: Kind = (bus, dice, id) => {
  const { account, patterns, filter } = interestOf(dice, `group-${id}`, FEED, 'any');
  const members: Subscription<number>[] = [];
  let open = true;
  const join = async () => {
    const member = bus.subscribe(patterns, {
      group: account.name,
      filter,
      bufferSize: dice.pick([0, 2, 16]),
    });
    members.push(member);
    const take = takerFor(dice, account);
    for await (const message of member) {
      await take(message);
      if (!open || !dice.oneIn(200)) continue;
      members.splice(members.indexOf(member), 1);
      void join();
      break;
    }
  };
  for (let count = 0; count < 3; count++) void join();
  return {
    account,
    isOpen: () => open,
    dropped: () => members.reduce((sum, member) => sum + member.dropped, 0),
    leave() {
      open = false;
      for (const member of members) member.close();
    },
  };
};

export const KINDS = [
  loop,
  loop,
  batches,
  selecting,
  receiving,
  pool,
  listener,
  listener,
  next,
  group,
];
