import assert from 'node:assert/strict';
import { PubSub } from 'millrace';
import { quiesce } from '../support/stepping.js';
import { Dice } from './dice.js';
import { isHasty, topicOf } from './lanes.js';
import { KINDS, type Subscriber } from './subscribers.js';

const SUBSCRIBERS = 10;
/** One subscriber is replaced for about this many messages. */
const TURNOVER = 100;
/** How many publishes may wait at once. Subscribers come and go while they do. */
const IN_FLIGHT = 8;
/** How many messages pass between two audits. */
const ROUND = 5000;

/** Messages through one bus, with subscribers coming and going. */
export class Traffic {
  readonly #dice: Dice;
  readonly #errors: unknown[] = [];
  readonly #bus = new PubSub<number>({
    unknownTopics: 'ignore',
    onError: (error) => this.#errors.push(error),
  });
  readonly #present: Subscriber[] = [];
  /** Those that have left since the last audit. */
  readonly #departed: Subscriber[] = [];
  /** The totals of those that left before it. */
  readonly #past = { owed: 0, received: 0, dropped: 0 };
  #messages = 0;
  #requests = 0;
  #joined = 0;
  /** The sum of what the publishes returned. */
  #taken = 0;

  constructor(seed: number) {
    this.#dice = new Dice(seed);
    while (this.#present.length < SUBSCRIBERS) this.#join();
  }

  async runTo(total: number): Promise<void> {
    while (this.#messages < total) {
      const end = Math.min(total, this.#messages + ROUND);
      const publisher = async () => {
        while (this.#messages < end) {
          if (this.#dice.oneIn(TURNOVER)) this.#replaceOne();
          const count = await this.#publish(this.#messages++);
          this.#taken += count;
        }
      };
      const publishers = Array.from({ length: 1 + this.#dice.below(IN_FLIGHT) }, publisher);
      await Promise.all([...publishers, this.#ask()]);
      await this.#audit();
    }
  }

  async finish(): Promise<Record<string, number>> {
    for (const subscriber of this.#present) subscriber.leave();
    this.#departed.push(...this.#present.splice(0));
    await this.#audit();
    assert.deepEqual([this.#bus.stats().subscribers, this.#bus.topics()], [0, []]);
    await this.#bus.close();
    return {
      messages: this.#messages,
      requests: this.#requests,
      subscribers: this.#joined,
      ...this.#past,
    };
  }

  #join(): void {
    this.#present.push(this.#dice.pick(KINDS)(this.#bus, this.#dice, this.#joined++));
  }

  #replaceOne(): void {
    const leaver = this.#present.splice(this.#dice.below(SUBSCRIBERS), 1)[0]!;
    leaver.leave();
    this.#departed.push(leaver);
    this.#join();
  }

  #publish(n: number): number | Promise<number> {
    for (const subscriber of this.#present) {
      if (subscriber.account.wants(n) && subscriber.isOpen()) subscriber.account.owe(n);
    }
    const topic = topicOf(n);
    if (isHasty(topic)) return this.#bus.tryPublish(topic, n);
    return this.#bus.publish(topic, n, n % 101 === 0 ? { headers: { n: `${n}` } } : undefined);
  }

  /** Requests on a topic that subscribers have too. None of those may see them. */
  async #ask(): Promise<void> {
    const responder = this.#bus.respond('feed.a', ({ payload }) => -payload);
    for (let count = 0; count < 10; count++) {
      const n = ++this.#requests;
      assert.equal(await this.#bus.request('feed.a', n), -n);
    }
    responder.close();
  }

  async #audit(): Promise<void> {
    const everyone = [...this.#departed, ...this.#present];
    const received = () => everyone.reduce((sum, { account }) => sum + account.received, 0);
    for (let before = -1; before < (before = received());) await quiesce();
    assert.deepEqual(this.#errors, []);

    for (const subscriber of everyone) subscriber.account.audit(subscriber.dropped());
    for (const leaver of this.#departed.splice(0)) {
      this.#past.owed += leaver.account.owed;
      this.#past.received += leaver.account.received;
      this.#past.dropped += leaver.dropped();
    }
    const { subscribers: _, ...counts } = this.#bus.stats();
    assert.deepEqual(counts, {
      published: this.#messages + this.#requests,
      delivered: this.#taken + this.#requests,
      dropped: this.#present.reduce((sum, each) => sum + each.dropped(), this.#past.dropped),
      waiting: 0,
    });
  }
}
