import { EventEmitter } from 'node:events';
import { fromEvents, map } from 'millrace/pipeline';
import { expect, it, vi } from 'vitest';
import { quiesce, range } from '../support/stepping.js';

it('has map make one call at a time by default', async () => {
  const call = vi.fn(() => new Promise(() => {}));
  using results = map(range(3), call);
  void results.values().next();
  await quiesce();
  expect(call).toHaveBeenCalledTimes(1);
});

it('keeps fromEvents open with 1,024 unread events, and closes it at the next', () => {
  const emitter = new EventEmitter();
  using events = fromEvents(emitter, 'data');
  for (const n of range(1024)) emitter.emit('data', n);
  expect([events.length, events.closed]).toEqual([1024, false]);
  emitter.emit('data', 1024);
  expect([events.length, events.closed]).toEqual([1024, true]);
});
