// Topics that were declared by name, and the two rules a declaration can bring.

import { checkBoolean, checkObject } from '../channel/checks.js';
import { ErrExclusive, quote } from './errors.js';
import type { Hub } from './hub.js';
import { checkTopic, isLiteral } from './patterns.js';
import type { Commit, Entry, Route, Tap } from './route.js';
import { matcher } from './trie.js';
import type { Message, Pattern, TopicOptions } from './types.js';

const isSubscriber = ({ role }: Entry): boolean => role === 'subscriber';

/** Makes its patterns known, so that publishing to them is no mistake. */
export class Declaration implements Entry, Tap {
  readonly id: number;
  readonly role = 'declaration';
  closed = false;
  readonly #hub: Hub;

  constructor(
    hub: Hub,
    readonly patterns: readonly Pattern[],
    readonly exclusive = false,
    readonly replayLast = false,
  ) {
    this.id = hub.nextId();
    this.#hub = hub;
  }

  addTo(route: Route): void {
    route.known = true;
    if (this.replayLast) route.extend().taps.push(this);
  }

  stage(message: Message<unknown>): Commit {
    return () => {
      if (!this.closed) this.#hub.declarations.retain(message);
      return undefined;
    };
  }

  shut(): void {
    this.closed = true;
    this.#hub.remove(this);
  }
}

/** The topics of one bus that `topic()` declared. */
export class Declarations {
  readonly #hub: Hub;
  readonly #byName = new Map<Pattern, Declaration>();
  /** The latest message of each topic that replays, the oldest first. */
  readonly #latest = new Map<Pattern, Message<unknown>>();

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  /** Whether `replay` may have anything to give. */
  get retaining(): boolean {
    return this.#latest.size > 0;
  }

  declare(name: string, options: TopicOptions = {}): Declaration {
    const hub = this.#hub;
    hub.checkOpen();
    checkTopic(name, hub.router.separator);
    checkObject('options', options);
    const exclusive = checkBoolean('exclusive', options.exclusive ?? false);
    const replayLast = checkBoolean('replayLast', options.replayLast ?? false);
    let declaration = this.#byName.get(name);
    if (!declaration) {
      if (exclusive && this.#subscribersOn(name).length > 1) throw new ErrExclusive(name);
      this.#byName.set(name, (declaration = new Declaration(hub, [name], exclusive, replayLast)));
      hub.add(declaration);
    } else if (declaration.exclusive !== exclusive || declaration.replayLast !== replayLast) {
      throw new TypeError(
        `The topic ${quote(name)} is declared with exclusive: ${declaration.exclusive} and ` +
          `replayLast: ${declaration.replayLast}; pass the same options, or close it first`,
      );
    }
    return declaration;
  }

  /** Forgets a topic, and ends the subscribers that have no other pattern. */
  close(name: string): void {
    this.#byName.get(name)?.shut();
    this.#byName.delete(name);
    this.#latest.delete(name);
    for (const subscriber of this.#subscribersOn(name)) {
      if (subscriber.patterns.every((pattern) => pattern === name)) subscriber.shut();
    }
  }

  /** Forgets every topic. */
  clear(): void {
    this.#byName.clear();
    this.#latest.clear();
  }

  /** Throws if a new subscriber would be the second on an exclusive topic. */
  admit({ patterns }: Entry): void {
    if (this.#byName.size === 0) return;
    for (const name of patterns as string[]) {
      if (!this.#byName.get(name)?.exclusive) continue;
      if (this.#subscribersOn(name).length > 0) throw new ErrExclusive(name);
    }
  }

  retain(message: Message<unknown>): void {
    this.#latest.delete(message.topic);
    this.#latest.set(message.topic, message);
  }

  /** Gives a new subscriber the latest message of each replaying topic that it matches. */
  replay(patterns: readonly Pattern[], take: (message: Message<unknown>) => void): void {
    const matches = matcher(patterns, this.#hub.router.separator);
    const named = patterns.length === 1 && isLiteral(patterns[0]!);
    const latest = named ? [this.#latest.get(patterns[0]!)] : [...this.#latest.values()];
    for (const message of latest) {
      // A listener may publish a newer one meanwhile, and then gets that one live.
      if (!message || message !== this.#latest.get(message.topic)) continue;
      const { topic } = message;
      const hidden = this.#byName.get(topic)!.exclusive && !patterns.includes(topic);
      if (!hidden && matches(topic)) take(message);
    }
  }

  #subscribersOn(name: string): Entry[] {
    return this.#hub.router.entriesOn(name).filter(isSubscriber);
  }
}
