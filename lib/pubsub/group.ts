// Members of a group share its messages: each goes to one. Every member has a queue of its own,
// since members may differ in patterns, filter, size and policy.

import type { Operation } from '../channel/waiter.js';
import type { Hub } from './hub.js';
import { type Inbox, overflow } from './inbox.js';
import type { Post } from './post.js';
import type { Place, Publication } from './publication.js';
import type { Message } from './types.js';

/**
 * A message for a group that is full. It stands in line at every member until one has room, for as
 * long as one of them is a member that blocks.
 */
class Parcel implements Operation<Message<unknown>> {
  readonly #places = new Set<Place>();

  constructor(
    readonly hub: Hub,
    readonly message: Message<unknown>,
    readonly publication: Publication,
    readonly waiting: Set<Parcel>,
  ) {
    publication.expect();
    waiting.add(this);
  }

  offer({ core }: Inbox, message: Message<unknown>): void {
    if (core.put(message)) this.complete();
    else this.#places.add(this.publication.enlist(core, message, this));
  }

  complete(): void {
    this.#withdraw();
    this.publication.complete();
  }

  end(place: Place): void {
    this.#places.delete(place);
    const rest = [...this.#places];
    if (rest.some(({ core }) => core.settings.overflow === 'block')) return;
    this.#withdraw();
    // The policy of a member that remains decides, unless that member is closing with the bus.
    const [heir = place] = this.hub.closed ? [] : rest;
    const offered = heir !== place && heir.core.settings.overflow !== 'drop-newest';
    if (offered && heir.core.overflow(heir.value!)) this.publication.complete();
    else this.publication.end(heir);
  }

  fail(place: Place, reason: unknown): void {
    this.#withdraw();
    this.publication.fail(place, reason);
  }

  #withdraw(): void {
    this.waiting.delete(this);
    for (const place of this.#places) place.withdraw();
  }
}

/** The subscriptions that were given one group name, or all the responders of a bus. */
export class Group {
  readonly #hub: Hub;
  readonly #parcels = new Set<Parcel>();
  #members = 0;
  #turn = 0;

  constructor(
    hub: Hub,
    readonly name: string | symbol,
  ) {
    this.#hub = hub;
  }

  /** Gives a message to one of these open members. Returns 1 if one took it at once. */
  share(members: readonly Inbox[], post: Post, publication: Publication | undefined): number {
    const member = this.#pick(members);
    const message = post.messageFor(member);
    if (member.core.put(message)) return 1;
    if (!publication || !members.some(({ core }) => core.wouldBlock())) {
      return overflow(member.core, message);
    }
    const parcel = new Parcel(this.#hub, message, publication, this.#parcels);
    for (const full of members) parcel.offer(full, post.messageFor(full));
    return 0;
  }

  /** Counts a member in, and offers it what waits. Says whether it is the first. */
  join(member: Inbox): boolean {
    const first = this.#members++ === 0;
    this.#hub.groups.set(this.name, this);
    for (const parcel of this.#parcels) {
      const { message, publication } = parcel;
      if (!this.#membersFor(message).includes(member)) continue;
      if (this.#parcels.has(parcel) && !publication.aborted) parcel.offer(member, message);
    }
    return first;
  }

  /** Counts a member out, and hands its backlog to the others. It keeps what they do not match. */
  leave({ core }: Inbox): void {
    if (--this.#members === 0) this.#hub.groups.delete(this.name);
    // One that overflowed has not left: its reader gets the backlog, and then the error.
    if (this.#members === 0 || this.#hub.closed || core.error !== undefined) return;
    const { buffer } = core;
    for (const message of Array.from({ length: buffer.length }, () => buffer.shift())) {
      if (!this.handOver(message)) buffer.push(message);
    }
  }

  /** Gives a leaver's message to a member, if possible one that loses nothing by it. */
  handOver(message: Message<unknown>): boolean {
    const heirs = this.#membersFor(message);
    const { maxWaiting } = this.#hub;
    const safe = heirs.filter(
      ({ core, lossy }) => core.hasRoom() || (!lossy && core.buffer.length < maxWaiting),
    );
    return heirs.length > 0 && this.#pick(safe.length > 0 ? safe : heirs).adopt(message);
  }

  #membersFor(message: Message<unknown>): Inbox[] {
    const { extras } = this.#hub.router.route(message.topic);
    const members = typeof this.name === 'string' ? extras?.groups.get(this) : extras?.responders;
    const willing = members?.filter((member) => member.wants(message)) ?? [];
    return willing.filter(({ core }) => !core.closed);
  }

  /** A member that is waiting, or else the one with room and the shortest backlog. Ties rotate. */
  #pick(members: readonly Inbox[]): Inbox {
    const start = this.#turn++ % members.length;
    let best = members[start]!;
    let shortest = Infinity;
    for (let step = 0; step < members.length; step++) {
      const member = members[(start + step) % members.length]!;
      const { core } = member;
      if (!core.hasRoom()) continue;
      if (core.waiting > 0) return member;
      if (core.buffer.length >= shortest) continue;
      best = member;
      shortest = core.buffer.length;
    }
    return best;
  }
}
