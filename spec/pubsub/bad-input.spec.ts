import { ErrInvalidTopic, ErrTopicNotFound, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';

/** Gets a value past the compiler, as a JavaScript caller would. */
const unchecked = (value: unknown) => value as never;

const malformed: [string, string, RegExp][] = [
  ['no text', '', /empty/],
  ['a leading separator', '.a', /empty/],
  ['a trailing separator', 'a.', /empty/],
  ['a doubled separator', 'a..b', /empty/],
  ['a line break', 'a\nb', /control/],
  ['a null character', 'a\0', /control/],
  ['a delete character', 'a\x7f', /control/],
  ['a next-line character', 'a\x85', /control/],
  ['1,025 characters', 'a'.repeat(1025), /1,?024/],
  ['> before the end', 'a.>.b', />|wildcard/],
  ['> inside a segment', 'a.b>', /segment|wildcard/],
  ['* inside a segment', 'user:*', /segment|wildcard/],
  ['a doubled *', 'a.**', /segment|wildcard/],
];

describe('a malformed topic', () => {
  it.each(malformed)('with %s cannot be subscribed to or declared', (_, pattern, cause) => {
    const bus = new PubSub<number>();
    for (const attempt of [
      () => bus.subscribe(['good', pattern]),
      () => bus.on(['good', pattern], () => {}),
      () => new PubSub({ topics: [pattern] }),
    ]) {
      expect(attempt).toThrow(ErrInvalidTopic);
      expect(attempt).toThrow(cause);
    }
    expect(() => bus.tryPublish('good', 1)).toThrow(ErrTopicNotFound);
  });

  it.each<[string, string, RegExp]>([
    ...malformed,
    ['the wildcard *', 'a.*', /wildcard/],
    ['the wildcard >', 'a.>', /wildcard/],
  ])('with %s cannot be published to', async (_, topic, cause) => {
    const bus = new PubSub<number>({ unknownTopics: 'ignore' });
    const sub = bus.subscribe(['>', 'a.*', 'a.>', /(?:)/]);
    await expect(bus.publish(topic, 1)).rejects.toThrow(ErrInvalidTopic);
    await expect(bus.publish(['good', topic], 1)).rejects.toThrow(cause);
    expect(() => bus.tryPublish(topic, 1)).toThrow(ErrInvalidTopic);
    expect(sub.length).toBe(0);
  });

  it('starts only beyond 1,024 characters', () => {
    const bus = new PubSub<number>();
    const longest = `${'a.'.repeat(511)}aa`;
    bus.subscribe(longest);
    expect(bus.tryPublish(longest, 1)).toBe(1);
  });

  it.each([
    [[], ErrInvalidTopic],
    [undefined, TypeError],
    [null, TypeError],
    [7, TypeError],
    [{}, TypeError],
    [['a', 7], TypeError],
    [[['a']], TypeError],
  ])('such as %j is refused by every call', async (topic, kind) => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('>');
    expect(() => bus.subscribe(unchecked(topic))).toThrow(kind);
    expect(() => bus.on(unchecked(topic), () => {})).toThrow(kind);
    expect(() => bus.tryPublish(unchecked(topic), 1)).toThrow(kind);
    await expect(bus.publish(unchecked(topic), 1)).rejects.toThrow(kind);
    await expect(bus.publish(unchecked(topic), 1)).rejects.toThrow(/topic/);
    expect(sub.length).toBe(0);
  });
});

describe('a bad option', () => {
  const naming = (option: string) =>
    expect.objectContaining({
      name: expect.stringMatching(/^(Type|Range)Error$/),
      message: expect.stringContaining(option),
    });
  const buffering: [string, object][] = [
    ['bufferSize', { bufferSize: -1 }],
    ['bufferSize', { bufferSize: 1.5 }],
    ['bufferSize', { bufferSize: NaN }],
    ['bufferSize', { bufferSize: '8' }],
    ['bufferSize', { bufferSize: 0, overflow: 'drop-oldest' }],
    ['overflow', { overflow: 'drop' }],
    ['options', unchecked(16)],
  ];

  it.each<[string, object]>([
    ...buffering,
    ['separator', { separator: '-' }],
    ['separator', { separator: '' }],
    ['maxWaiting', { maxWaiting: -1 }],
    ['unknownTopics', { unknownTopics: 'allow' }],
    ['onError', { onError: 'log' }],
    ['topics', { topics: 7 }],
  ])('of the bus is named: %s in %j', (option, options) => {
    expect(() => new PubSub(options)).toThrow(naming(option));
  });

  it.each<[string, object]>([...buffering, ['filter', { filter: 1 }], ['signal', { signal: {} }]])(
    'of subscribe is named and subscribes nobody: %s in %j',
    (option, options) => {
      const bus = new PubSub<number>();
      expect(() => bus.subscribe('a', options)).toThrow(naming(option));
      expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
    },
  );

  it.each([
    ['listener', undefined, {}],
    ['filter', () => {}, { filter: 1 }],
    ['signal', () => {}, { signal: new AbortController() }],
  ])('of on is named and adds no listener: %s', (option, listener, options) => {
    const bus = new PubSub<number>();
    expect(() => bus.on('a', unchecked(listener), unchecked(options))).toThrow(naming(option));
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
  });

  it.each<[string, object]>([
    ['signal', { signal: {} }],
    ['headers', { headers: 'trace' }],
    ['headers', { headers: { attempt: 1 } }],
  ])('of publish is named and delivers nothing: %s in %j', async (option, options) => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    await expect(bus.publish('a', 1, options)).rejects.toThrow(naming(option));
    expect(sub.length).toBe(0);
  });

  it('of close is named and leaves the bus open', async () => {
    const bus = new PubSub<number>({ topics: ['a'] });
    await expect(bus.close({ signal: unchecked({}) })).rejects.toThrow(naming('signal'));
    expect(bus.tryPublish('a', 1)).toBe(0);
  });
});
