import fc from 'fast-check';
import { escapeSegment, PubSub, unescapeSegment } from 'millrace';
import { describe, expect, it } from 'vitest';
import { range } from '../support/stepping.js';
import { takeMessages, takePayloads } from './backlog.js';

const separators = ['.', ':', '/'] as const;

describe.each(separators)('patterns split by "%s"', (separator) => {
  it.each([
    ['a.b', 'a.b', 1],
    ['a.b', 'a.B', 0],
    ['a', 'a.b', 0],
    ['a.*', 'a.b', 1],
    ['a.*', 'a', 0],
    ['a.*', 'a.b.c', 0],
    ['*.b.*', 'a.b.c', 1],
    ['a.>', 'a', 0],
    ['a.>', 'a.b', 1],
    ['a.>', 'a.b.c', 1],
    ['>', 'a', 1],
    ['注文.*.a b', '注文.🎉.a b', 1],
    ['__proto__.*', '__proto__.constructor', 1],
    ['a', 'toString', 0],
  ])('give a subscriber of %s, for %s, %i copies', (pattern, topic, copies) => {
    const bus = new PubSub<number>({ separator, unknownTopics: 'ignore' });
    bus.subscribe(pattern.replaceAll('.', separator));
    expect(bus.tryPublish(topic.replaceAll('.', separator), 1)).toBe(copies);
  });

  it('treat the other separators as text', () => {
    const bus = new PubSub<number>({ separator });
    bus.subscribe('*');
    expect(bus.tryPublish(`a${separators.join('').replace(separator, '')}b`, 1)).toBe(1);
  });
});

describe('a RegExp pattern', () => {
  it.each([/^a/, /^a/g, /a/y])('%s matches every time and is left untouched', (pattern) => {
    const bus = new PubSub<number>();
    bus.subscribe(pattern);
    expect(['a1', 'a2', 'a3', 'a1'].map((topic) => bus.tryPublish(topic, 1))).toEqual([1, 1, 1, 1]);
    expect(pattern.lastIndex).toBe(0);
  });
});

describe('escapeSegment', () => {
  const awkward = fc.constantFrom(...'.:/*>%\\_~ 02Ea\n\0\x7f\x85'.split(''), '\ud800', '\udc00');
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: awkward }));
  const settings = { seed: 1, numRuns: 1000 };

  it('is undone by unescapeSegment', () => {
    fc.assert(
      fc.property(text, (original) => {
        expect(unescapeSegment(escapeSegment(original))).toBe(original);
      }),
      settings,
    );
  });

  it('makes one literal segment of any text, under every separator', () => {
    fc.assert(
      fc.property(text, text, fc.constantFrom(...separators), (mine, theirs, separator) => {
        const bus = new PubSub<number>({ separator });
        const [anyone, me] = [bus.subscribe('*'), bus.subscribe(escapeSegment(mine))];
        bus.tryPublish(escapeSegment(mine), 1);
        bus.tryPublish(escapeSegment(theirs), 2);
        expect(takePayloads(anyone)).toEqual([1, 2]);
        expect(takePayloads(me)).toEqual(mine === theirs ? [1, 2] : [1]);
      }),
      settings,
    );
  });
});

describe('routing', () => {
  function matches(pattern: string | RegExp, topic: string): boolean {
    if (pattern instanceof RegExp) return pattern.test(topic);
    const source = pattern.replaceAll('.', '\\.').replaceAll('*', '[^.]+').replace('>', '.+');
    return new RegExp(`^${source}$`).test(topic);
  }

  const path = (...segments: string[]) =>
    fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 3 }).map((s) => s.join('.'));
  const pattern = fc.oneof(
    path('a', 'b'),
    path('a', 'b', '*'),
    path('a', 'b', '*').map((start) => `${start}.>`),
    fc.constantFrom<string | RegExp>('>', /^a/, /b$/),
  );
  const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 1, maxLength: 3 });
  const step = fc.oneof(
    fc.record({ join: some(pattern) }),
    fc.record({ leave: fc.nat() }),
    fc.record({ publish: some(path('a', 'b')) }),
    fc.record({ publish: path('a', 'b') }),
  );

  it('agrees with a naive matcher while subscribers come and go', () => {
    fc.assert(
      fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
        const bus = new PubSub<number>();
        const members: { sub: ReturnType<typeof bus.subscribe>; own: (string | RegExp)[] }[] = [];
        for (const next of steps) {
          if ('join' in next) members.push({ sub: bus.subscribe(next.join), own: next.join });
          else if ('leave' in next) members.splice(next.leave % members.length, 1)[0]?.sub.close();
          if (!('publish' in next)) continue;
          const expected = members.map(({ own }) =>
            [next.publish]
              .flat()
              .filter((topic) => own.some((one) => matches(one, topic)))
              .slice(0, 1),
          );
          let outcome: number | string;
          try {
            outcome = bus.tryPublish(next.publish, 1);
          } catch (error) {
            outcome = (error as Error).name;
          }
          expect(outcome).toBe(expected.flat().length || 'ErrTopicNotFound');
          expect(members.map(({ sub }) => takeMessages(sub).map(({ topic }) => topic))).toEqual(
            expected,
          );
        }
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  it('stays right over more topics than the route cache holds', () => {
    const bus = new PubSub<number>({ bufferSize: Infinity });
    const numbers = range(20_000);
    const publishAll = () => numbers.forEach((n) => bus.tryPublish(`${n % 2}.${n}`, n));
    const [all, one] = [bus.subscribe('>'), bus.subscribe('1.7')];
    publishAll();
    one.close();
    const even = bus.subscribe('0.*');
    publishAll();
    expect(takePayloads(all)).toEqual([...numbers, ...numbers]);
    expect(takePayloads(one)).toEqual([7]);
    expect(takePayloads(even)).toEqual(numbers.filter((n) => n % 2 === 0));
  });
});
