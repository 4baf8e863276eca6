// What a channel must do, said with arrays and linear searches so that it is plainly right.

export type Policy = 'block' | 'drop-newest' | 'drop-oldest' | 'error';

/** How one case of an operation ended: the values it read, or why it moved none. */
export type Result = number[] | 'sent' | 'done' | 'closed' | 'failed' | 'overflow' | 'aborted';

/** A send of all of `values`, or a read of up to `max`. */
export type Case =
  { channel: ModelChannel; values: number[] } | { channel: ModelChannel; max: number };

/** Every call is a choice among cases; all but `select` have just one. */
export class ModelCall {
  outcome: { index: number; result: Result } | undefined;
  /** Set by a cancel, even one too late to decide: a batch then takes nothing more. */
  cancelled = false;

  constructor(readonly cases: Case[]) {}

  /** Performs the first ready case, or else joins the queue of each. */
  start(): void {
    const ready = this.cases.find((each) => each.channel.isReady(each));
    if (ready) ready.channel.perform(this, ready);
    if (this.outcome) return;
    for (const each of this.cases) each.channel.waiters.push({ call: this, wish: each });
  }

  /** The first ending decides, so an abort that comes after a transfer changes nothing. */
  end(wish: Case, result: Result): void {
    this.outcome ??= { index: this.cases.indexOf(wish), result };
    for (const { channel } of this.cases) {
      channel.waiters = channel.waiters.filter(({ call }) => call !== this);
    }
  }
}

export class ModelChannel {
  readonly buffer: number[] = [];
  readonly dropped: number[] = [];
  waiters: { call: ModelCall; wish: Case }[] = [];
  ending: 'done' | 'failed' | 'overflow' | undefined;

  constructor(
    readonly bufferSize: number,
    readonly overflow: Policy,
  ) {}

  isReady(wish: Case): boolean {
    if (this.ending) return true;
    if ('max' in wish) return this.#available > 0;
    return wish.values.length === 0 || this.overflow !== 'block' || !this.isFull;
  }

  get isFull(): boolean {
    return this.#receivers.length === 0 && this.buffer.length >= this.bufferSize;
  }

  perform(call: ModelCall, wish: Case): void {
    if ('max' in wish) return call.end(wish, this.#available ? this.#take(wish.max) : this.ending!);
    if (this.ending) return call.end(wish, 'closed');
    while (wish.values.length > 0) {
      if (this.isFull && this.overflow === 'block') return;
      if (this.isFull && this.overflow === 'error') {
        this.close('overflow');
        return call.end(wish, 'overflow');
      }
      this.#put(wish.values.shift()!);
    }
    call.end(wish, 'sent');
  }

  close(ending: 'done' | 'failed' | 'overflow'): void {
    if (this.ending) return;
    this.ending = ending;
    for (const { call, wish } of this.#senders) call.end(wish, 'closed');
    for (const { call, wish } of this.#receivers) call.end(wish, ending);
  }

  get #receivers() {
    return this.waiters.flatMap(({ call, wish }) => ('max' in wish ? [{ call, wish }] : []));
  }

  get #senders() {
    return this.waiters.flatMap(({ call, wish }) => ('values' in wish ? [{ call, wish }] : []));
  }

  get #available(): number {
    return this.buffer.length + this.#senders.length;
  }

  #put(value: number): void {
    const [receiver] = this.#receivers;
    if (receiver) {
      const values = [value];
      receiver.call.end(receiver.wish, values);
      queueMicrotask(() => {
        if (!receiver.call.cancelled) values.push(...this.#take(receiver.wish.max - 1));
      });
      return;
    }
    this.buffer.push(value);
    if (this.buffer.length <= this.bufferSize) return;
    this.dropped.push((this.overflow === 'drop-oldest' ? this.buffer.shift() : this.buffer.pop())!);
  }

  #take(max: number): number[] {
    const values: number[] = [];
    const limit = Math.min(max, this.#available);
    while (values.length < limit && this.#available > 0) {
      const [sender] = this.#senders;
      if (sender) this.buffer.push(sender.wish.values.shift()!);
      if (sender?.wish.values.length === 0) sender.call.end(sender.wish, 'sent');
      values.push(this.buffer.shift()!);
    }
    return values;
  }
}
