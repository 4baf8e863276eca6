// All that happens to a message before anyone has it, and so all that can still fail its publish:
// addressing, stamping, hooks, filters and staging. Plain publishes skip this file.

import { checkType } from '../channel/checks.js';
import type { Hub } from './hub.js';
import type { Inbox } from './inbox.js';
import type { Listener } from './listener.js';
import { type Commit, type Entry, type Queue, Route, union } from './route.js';
import type { Message, MessageHeaders } from './types.js';

/** All of a message but its topic. A field with no value is absent. */
export type Contents = Omit<Message<unknown>, 'topic'>;

/** The contents for a publisher's arguments. */
export function contentsOf(payload: unknown, headers: MessageHeaders | undefined): Contents {
  if (headers === undefined) return { payload };
  const valid =
    Object.prototype.toString.call(headers) === '[object Object]' &&
    Object.values(headers).every((value) => typeof value === 'string');
  checkType('headers', valid, 'a plain object of strings');
  return { payload, headers: { ...headers } };
}

/** One publish, to one topic or several. */
export class Post {
  readonly route: Route;
  /** Under the first topic. */
  readonly message: Message<unknown>;
  /** Those who are to get it, which `screen` works out. Of each share, one member does. */
  queues: Queue[] = [];
  shares: Inbox[][] = [];
  listeners: Listener[] = [];
  readonly commits: Commit[] = [];
  readonly #hub: Hub;
  /** If there are several topics, the message under each one that an entry matches. */
  readonly #copies: Map<unknown, Message<unknown>[]> | undefined;

  /** Throws if a topic is malformed. */
  constructor(hub: Hub, topics: readonly string[], contents: Contents) {
    this.#hub = hub;
    if (hub.stamp && contents.id === undefined) {
      contents = { ...contents, id: hub.stamp(), time: Date.now() };
    }
    this.message = { topic: topics[0]!, ...contents };
    if (topics.length === 1) {
      this.route = hub.router.route(this.message.topic);
      return;
    }
    const copies = (this.#copies = new Map<Entry, Message<unknown>[]>());
    for (const topic of new Set(topics)) {
      const message = { topic, ...contents };
      for (const entry of hub.router.route(topic).entries) {
        if (!copies.get(entry)?.push(message)) copies.set(entry, [message]);
      }
    }
    this.route = new Route(union([copies.keys()]));
  }

  /** The message under the first topic that this entry matches. */
  messageFor(entry: unknown): Message<unknown> {
    return this.#copies?.get(entry)?.[0] ?? this.message;
  }

  /** Settles who gets a published message. Throws if nobody may. */
  screen(origin: unknown): void {
    const { queues, listeners, extras } = this.route;
    this.queues = queues;
    this.listeners = listeners;
    if (extras === undefined) return this.#hub.checkOpen();
    this.#askHooks();
    const filtered = this.#willing(extras.filtered);
    const shares = Array.from(extras.groups.values(), (members) => this.#willing(members));
    for (const tap of extras.taps) {
      const topics = this.#copiesFor(tap).map(({ topic }) => topic);
      const commit = tap.stage(this.messageFor(tap), topics, origin);
      if (commit) this.commits.push(commit);
    }
    this.#keepOpen([...queues, ...filtered.map(({ core }) => core)], shares);
  }

  /** Like `screen` for a request, which only responders get. */
  screenRequest(): void {
    this.#askHooks();
    this.#keepOpen([], [this.#willing(this.route.extras?.responders ?? [])]);
  }

  #copiesFor(entry: unknown): Message<unknown>[] {
    return this.#copies?.get(entry) ?? [this.message];
  }

  /** A hook sees each topic it matches, or listing a harmless one first would get past it. */
  #askHooks(): void {
    for (const hook of this.route.extras?.hooks ?? []) {
      for (const message of this.#copiesFor(hook)) hook.ask(message);
    }
  }

  #willing(inboxes: Inbox[]): Inbox[] {
    return inboxes.filter((inbox) => inbox.wants(this.messageFor(inbox)));
  }

  /** Users' code has run, and may have closed anything. */
  #keepOpen(queues: Queue[], shares: Inbox[][]): void {
    this.#hub.checkOpen();
    this.queues = queues.filter((queue) => !queue.closed);
    this.shares = shares
      .map((members) => members.filter(({ core }) => !core.closed))
      .filter((members) => members.length > 0);
  }
}
