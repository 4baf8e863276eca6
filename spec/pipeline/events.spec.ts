import { EventEmitter, getEventListeners } from 'node:events';
import { ErrOverflow } from 'millrace';
import { fromEvents } from 'millrace/pipeline';
import { describe, expect, it } from 'vitest';
import { collect, range } from '../support/stepping.js';
import { outcome } from './sources.js';

const anyError: unknown = expect.any(Error);

describe('fromEvents', () => {
  it('holds 1,024 events, then stops listening and fails after them', async () => {
    const emitter = new EventEmitter();
    const events = fromEvents(emitter, 'n');
    for (const value of range(1030)) emitter.emit('n', value);
    expect(emitter.eventNames()).toEqual([]);
    expect(await outcome(events)).toEqual({ values: range(1024), error: new ErrOverflow() });
  });

  it('counts what another policy drops, and keeps its backlog after close', async () => {
    const emitter = new EventEmitter();
    const events = fromEvents(emitter, 'n', { bufferSize: 2, overflow: 'drop-oldest' });
    for (const value of range(5)) emitter.emit('n', value);
    events.close();
    expect([await collect(events), events.dropped]).toEqual([[3, 4], 3]);
  });

  it.each([new Error('emitted'), undefined])('fails on an error event with %s', async (error) => {
    const emitter = new EventEmitter();
    const events = fromEvents(emitter, 'n');
    emitter.emit('n', 1);
    emitter.emit('error', error);
    expect(await outcome(events)).toEqual({ values: [1], error: error ?? anyError });
    expect(emitter.eventNames()).toEqual([]);
  });

  it('yields error events when they are the ones asked for', () => {
    const emitter = new EventEmitter();
    using events = fromEvents(emitter, 'error');
    emitter.emit('error', 'first');
    expect([events.tryReceive()?.value, events.closed]).toEqual(['first', false]);
  });

  it('reads an EventTarget, and stops listening on break', async () => {
    const target = new EventTarget();
    const { signal } = new AbortController();
    const events = fromEvents(target, 'ping', { signal });
    const event = new Event('ping');
    target.dispatchEvent(new Event('error'));
    target.dispatchEvent(event);
    for await (const received of events) {
      expect(received).toBe(event);
      break;
    }
    expect([...getEventListeners(target, 'ping'), ...getEventListeners(signal, 'abort')]).toEqual(
      [],
    );
  });

  it('ends quietly on its signal, whether that fires before or after the call', async () => {
    const emitter = new EventEmitter();
    const controller = new AbortController();
    const early = fromEvents(emitter, 'n', { signal: controller.signal });
    emitter.emit('n', 1);
    controller.abort();
    const late = fromEvents(emitter, 'n', { signal: controller.signal });
    expect(emitter.eventNames()).toEqual([]);
    expect([await collect(early), early.dropped, await collect(late)]).toEqual([[], 1, []]);
  });

  it('takes nothing once an earlier listener has closed it', () => {
    const emitter = new EventEmitter().on('n', () => events.close());
    const events = fromEvents(emitter, 'n');
    emitter.emit('n', 1);
    expect(events.length).toBe(0);
  });

  it('names a bad argument and adds no listener', () => {
    const emitter = new EventEmitter();
    expect(() => fromEvents({} as never, 'n')).toThrow(/^source/);
    expect(() => fromEvents(emitter, 1 as never)).toThrow(/^name/);
    expect(() => fromEvents(emitter, 'n', { overflow: 'block' as never })).toThrow(/^overflow/);
    expect(() => fromEvents(emitter, 'n', { bufferSize: 0 })).toThrow(/bufferSize/);
    expect(emitter.eventNames()).toEqual([]);
  });
});
