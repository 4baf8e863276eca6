// A select makes up to three passes over its cases: poll, enlist and withdraw. It polls all before
// it enlists any, so it cannot pair with itself.

import { liveSignalOf } from './abort.js';
import { type Case, caseOf, type Outcome, type Selection, Timing } from './cases.js';
import { checkBoolean, checkObject } from './checks.js';
import { refuse, succeed, wake } from './pace.js';
import type { AbortOptions, ReceiveChannel, SendCase, TimeoutCase } from './types.js';

/** A channel to receive from, a value to send, a time limit, or nothing, which is skipped. */
export type SelectCase = ReceiveChannel<unknown> | SendCase | TimeoutCase | null | undefined;

type OutcomeOf<Key, Listed> =
  Listed extends ReceiveChannel<infer T>
    ? { key: Key; value: T; done: false } | { key: Key; value: undefined; done: true }
    : Listed extends SendCase | TimeoutCase
      ? { key: Key; value: undefined; done: false }
      : never;

/** The case that took effect, narrowed by `key`. `done` means a closed and drained channel. */
export type Selected<Cases> = {
  [Key in keyof Cases]-?: OutcomeOf<`${Key & (string | number)}`, Cases[Key]>;
}[keyof Cases];

/** Options of `select`. */
export interface SelectOptions extends AbortOptions {
  /** Picks the first ready case in the object's order, where the default is a uniform pick. */
  ordered?: boolean | undefined;
}

function liveCases(listed: Record<string, unknown>): Case[] {
  checkObject('cases', listed);
  const cases: Case[] = [];
  for (const key of Object.keys(listed)) {
    const entry = listed[key];
    if (entry != null) cases.push(caseOf(key, entry));
  }
  return cases;
}

/** Tries the cases in a random order, shuffling only as far as it gets. */
function poll(cases: Case[], ordered = false): Outcome | undefined {
  checkBoolean('ordered', ordered);
  for (let tried = 0; tried < cases.length; tried++) {
    const pick = ordered ? tried : tried + Math.floor(Math.random() * (cases.length - tried));
    const candidate = cases[pick]!;
    cases[pick] = cases[tried]!;
    cases[tried] = candidate;
    const outcome = candidate.poll();
    if (outcome !== undefined) return outcome;
  }
  return undefined;
}

function enlist(cases: Case[], signal: AbortSignal | undefined): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const selection: Selection = {
      signal,
      choose(outcome) {
        withdraw(cases);
        wake(resolve, outcome);
      },
      fail(error) {
        withdraw(cases);
        wake(reject, error);
      },
    };
    try {
      for (const candidate of cases) candidate.enlist(selection);
    } catch (error) {
      selection.fail(error);
    }
  });
}

function withdraw(cases: Case[]): void {
  for (const candidate of cases) candidate.withdraw();
}

/**
 * Waits until one of the cases can happen, and makes exactly that one happen.
 *
 * ```ts
 * const got = await select({ job: jobs, sent: out.sending(x), idle: timeout(500) });
 * if (got.key === 'job' && !got.done) work(got.value);
 * ```
 *
 * If the chosen channel was closed with an error, rejects with that error; if the chosen case
 * sends to a closed channel, with `ErrClosed`.
 *
 * Cancelling is safe: a select that rejects with the signal's reason took and sent nothing.
 */
export function select<Cases extends { [Key in keyof Cases]: SelectCase }>(
  cases: Cases,
  options?: SelectOptions,
): Promise<Selected<Cases>>;
export function select(listed: Record<string, unknown>, options?: SelectOptions): Promise<Outcome> {
  try {
    const cases = liveCases(listed);
    const signal = liveSignalOf(options);
    const outcome = poll(cases, options?.ordered);
    if (outcome !== undefined) return succeed(outcome);
    if (cases.length === 0) {
      if (!signal) throw new TypeError('select would wait for ever: give it a case or a signal');
      cases.push(new Timing('', Infinity));
    }
    return enlist(cases, signal);
  } catch (error) {
    return refuse(error);
  }
}

/** Like `select`, but gives `undefined` where that would wait: Go's `default` case. */
export function trySelect<Cases extends { [Key in keyof Cases]: SelectCase }>(
  cases: Cases,
  options?: Pick<SelectOptions, 'ordered'>,
): Selected<Cases> | undefined;
export function trySelect(
  listed: Record<string, unknown>,
  options: SelectOptions = {},
): Outcome | undefined {
  checkObject('options', options);
  return poll(liveCases(listed), options.ordered);
}
