import assert from 'node:assert/strict';

/** What a subscriber may count on: every message in order, some in order, or any order. */
export type Order = 'gapless' | 'rising' | 'any';

/** What one subscriber is owed and has got, in constant memory. Messages are rising numbers. */
export class Account {
  owed = 0;
  received = 0;
  /** The sum of what is owed less the sum of what came, which shows a repeat that hides a loss. */
  #balance = 0;
  #last = -1;
  /** Kept for the audit, since the bus would catch what a listener throws. */
  #fault: string | undefined;

  constructor(
    readonly name: string,
    /** Worked out from the number alone, with no help from the bus. */
    readonly wants: (n: number) => boolean,
    readonly order: Order,
  ) {}

  owe(n: number): void {
    if (this.owed++ === 0) this.#last = n - 1;
    this.#balance += n;
  }

  receive(n: number): void {
    if (!this.wants(n)) this.#fault ??= `got ${n}, which it did not ask for`;
    if (this.order !== 'any' && n <= this.#last) this.#fault ??= `got ${n} after ${this.#last}`;
    if (this.order === 'gapless') {
      for (let skipped = this.#last + 1; skipped < n; skipped++) {
        if (this.wants(skipped)) this.#fault ??= `got ${n} without ${skipped}`;
      }
    }
    this.#last = n;
    this.#balance -= n;
    this.received++;
  }

  /** Throws unless all is accounted for. Nothing may be on its way. */
  audit(dropped: number): void {
    const { name, owed, received } = this;
    assert.ok(this.#fault === undefined, `${name} ${this.#fault}`);
    assert.ok(
      owed === received + dropped,
      `${name} was owed ${owed}, but received ${received} and dropped ${dropped}`,
    );
    assert.ok(dropped > 0 || this.#balance === 0, `${name} got one message in place of another`);
  }
}
