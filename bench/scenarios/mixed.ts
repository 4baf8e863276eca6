// A service that uses many features at once, so that no call site in a library sees just one shape.
import type { Scenario } from '../harness/workload.js';
import { lacks } from './contestant.js';
import type { Filter, Lossy, Service, Take } from './service.js';
import { Tally } from './tally.js';
import { timed } from './timing.js';
import { cycle, matching, weigh } from './traffic.js';
import type { Notice } from './traffic.js';

/** A visitor subscribes before this place in each cycle, and leaves before that one. */
const [arrival, departure] = [16, 48];
/** The size of the subscriptions that overflow in every cycle. */
const smallSize = 4;
/** How many samples of the mixed workload come before a warmed one. */
const warmingSamples = 8;

const traced: Filter = ({ headers }) => headers !== undefined;
const large: Filter = ({ payload }) => typeof payload === 'number' && payload > 20;

/** What each subscriber must receive in a cycle, and what it has received. */
class Accounts {
  readonly #accounts: { readonly tally: Tally; readonly due: readonly number[] }[] = [];

  /** How many messages are delivered in a cycle. */
  get deliveries(): number {
    return this.#accounts.reduce((sum, { due }) => sum + due.length, 0);
  }

  /** Opens an account, and returns what a subscriber calls with each message. */
  open(due: readonly Notice[]): Take {
    const tally = new Tally();
    this.#accounts.push({ tally, due: due.map(weigh) });
    return (notice) => tally.add(weigh(notice));
  }

  async reach(cycles: number): Promise<void> {
    for (const { tally, due } of this.#accounts) await tally.reach(cycles * due.length);
  }

  verify(cycles: number): void {
    for (const { tally, due } of this.#accounts) {
      tally.verify(due.length, cycles, (index) => due[index]!);
    }
  }
}

/** Adds the subscribers that stay, and that must get all they match. */
function addResidents(service: Service, accounts: Accounts): void {
  const open = (pattern: string, filter: Filter = () => true): Take =>
    accounts.open(matching(pattern).filter(filter));

  const patterns = ['>', 'order.>', 'order.paid.eu', '*.*.asia', 'user.*.eu', 'log.line.*'];
  for (const pattern of patterns) service.read(pattern, open(pattern));
  service.read('>', open('>', traced), traced);
  service.read('metric.>', open('metric.>', large), large);
  service.listen('metric.*.*', open('metric.*.*'));
  service.listen('user.joined.asia', open('user.joined.asia'));
  service.listen('order.>', open('order.>', traced), traced);
  service.pool('order.>', 4, open('order.>'));
  service.group('user.>', 3, open('user.>'));
  service.batches('*.*.eu', open('*.*.eu'));
  service.select('cart.>', 'log.>', accounts.open([...matching('cart.>'), ...matching('log.>')]));
}

/**
 * Adds a subscription for each policy that loses messages, and returns what empties them. They are
 * read only between cycles, so that what they lose does not depend on any contestant's scheduling.
 */
function addLaggards(service: Service, accounts: Accounts): () => void {
  const laggard = (pattern: string, overflow: Lossy): (() => void) => {
    const offered = matching(pattern);
    const take = accounts.open(
      overflow === 'drop-oldest' ? offered.slice(-smallSize) : offered.slice(0, smallSize),
    );
    // An overflow ends an 'error' subscription, so it loses one message and is offered no more.
    const due = overflow === 'error' ? 1 : offered.length - smallSize;
    let empty = service.hold(pattern, smallSize, overflow);
    return () => {
      const dropped = empty(take);
      if (dropped !== due) throw new Error(`'${overflow}' dropped ${dropped}, and not ${due}`);
      if (overflow === 'error') empty = service.hold(pattern, smallSize, overflow);
    };
  };
  const laggards = [
    laggard('metric.>', 'drop-oldest'),
    laggard('log.>', 'drop-newest'),
    laggard('cart.>', 'error'),
  ];
  return () => laggards.forEach((empty) => empty());
}

/** One publisher, and subscribers of every kind, of which some come and go. Timed per delivery. */
export const mixed: Scenario = (contestant, effort) => {
  const service = contestant.service?.() ?? lacks('service');
  const accounts = new Accounts();
  addResidents(service, accounts);
  const emptyLaggards = addLaggards(service, accounts);
  const visit = accounts.open(matching('*.*.eu', cycle.slice(arrival, departure)));

  const run = async (count: number): Promise<void> => {
    let leave: (() => void) | undefined;
    for (let sent = 0; sent < count; sent++) {
      const place = sent % cycle.length;
      if (place === arrival) leave = service.read('*.*.eu', visit);
      if (place === departure) leave?.();
      const published = service.publish(cycle[place]!);
      if (published) await published;
      if (place === cycle.length - 1) emptyLaggards();
    }
    await accounts.reach(count / cycle.length);
  };
  const verify = (count: number): void => accounts.verify(count / cycle.length);
  return timed({ run, verify, deliveries: accounts.deliveries / cycle.length }, effort);
};

/** A scenario in a process that has run the mixed workload first, if its contestant can run that. */
export function afterMixed(scenario: Scenario): Scenario {
  return async (contestant, effort, venue) => {
    if (contestant.service) {
      const sample = await mixed(contestant, effort, venue);
      for (let taken = 0; taken < warmingSamples; taken++) await sample();
    }
    return scenario(contestant, effort, venue);
  };
}
