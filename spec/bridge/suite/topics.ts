import fc from 'fast-check';
import { expect, it } from 'vitest';
import { range } from '../../support/stepping.js';
import type { Stage } from '../stage.js';

const SEPARATORS = ['.', ':', '/'] as const;
const AWKWARD = [
  ...Array.from(' ?[]\\^$~%_-#+@"\'{},.:/aA1é日😀\u00a0\u2028\u3000\ufeff\ufffd'),
  '\ud800',
  '\udfff',
];

/** Valid topics, made of what brokers forbid, glob or mangle. */
function awkwardTopics(separator: string): string[] {
  const unit = fc.constantFrom(...AWKWARD.filter((character) => character !== separator));
  const segments = fc.array(fc.string({ unit, minLength: 1, maxLength: 4 }), {
    minLength: 1,
    maxLength: 4,
  });
  const chosen = [['a[1]'], ['a1'], ['a?'], ['a b'], ['~'], ['\ud800'], ['\ud801'], ['$JS', 'API']];
  const largest = [['日'.repeat(1024)], ['😀'.repeat(512)], range(512).map(() => '日')];
  const all = [...chosen, ...largest, ...fc.sample(segments, { seed: 5, numRuns: 100 })];
  return [...new Set(all.map((each) => each.join(separator)))];
}

export function topics(medium: () => Promise<Stage>): void {
  it('sends one copy however many patterns overlap', async () => {
    const patterns = ['a.b.c', 'a.b.c', 'a.*.c', 'a.>', 'a.b.>', 'a', 'z.*'];
    const [a, b] = await (await medium()).pair({ topics: patterns });
    for (const topic of ['a.b.c', 'a', 'a.b', 'z.b', 'z.b.c', 'ab'])
      await a.bus.publish(topic, topic);
    await a.bus.publish('a', 'end');
    expect(await b.before('end')).toEqual(['a.b.c', 'a', 'a.b', 'z.b']);
  });

  it('lets through only what the patterns of both ends match', async () => {
    const [a, b] = await (await medium()).pair({ topics: '*.x' }, { topics: ['a.*', 'end.x'] });
    for (const topic of ['a.x', 'a.y', 'b.x', 'a.x.x']) await a.bus.publish(topic, topic);
    await a.bus.publish('end.x', 'end');
    expect(await b.before('end')).toEqual(['a.x']);
    expect([a.link.dropped, b.link.dropped]).toEqual([0, 0]);
  });

  it('takes a RegExp as a pattern', async () => {
    const [a, b] = await (await medium()).pair({}, { topics: [/\.paid$/g, 'order.>'] });
    const sent = ['order.paid', 'bill.paid', 'bill.paid', 'bill.sent'];
    for (const topic of sent) await a.bus.publish(topic, topic);
    await a.bus.publish('order.end', 'end');
    expect(await b.before('end')).toEqual(sent.slice(0, 3));
  });

  it('delivers a publish to several topics once, under the first that matches', async () => {
    const [a, b] = await (await medium()).pair({}, { topics: ['b', 'c'] });
    const onlyC = b.bus.subscribe('c');
    await a.bus.publish(['a', 'b', 'c'], 1);
    await a.bus.publish(['a', 'd'], 2);
    await a.bus.publish('b', 'end');
    expect(await b.before('end')).toEqual([1]);
    expect(b.seen[0]!.topic).toBe('b');
    expect([onlyC.length, await onlyC.receive()]).toEqual([1, { topic: 'c', payload: 1 }]);
  });

  it.for(SEPARATORS)("matches wildcards on buses that split on '%s'", async (separator) => {
    const spell = (topic: string) => topic.replaceAll('|', separator);
    const options = { bus: { separator }, topics: ['a|*', 'b|c|>'].map(spell) };
    const [a, b] = await (await medium()).pair({ bus: { separator } }, options);
    for (const topic of ['a|x', 'a|x|y', 'a', 'b|c', 'b|c|d|e'])
      await a.bus.publish(spell(topic), topic);
    await a.bus.publish(spell('a|end'), 'end');
    expect(await b.before('end')).toEqual(['a|x', 'b|c|d|e']);
  });

  const subscriptions = {
    'a wildcard': () => ['>'],
    'its own name': (sent: string[]) => sent,
    'its first segment': (sent: string[], separator: string) =>
      sent.map((topic) =>
        topic.includes(separator) ? `${topic.split(separator)[0]}${separator}>` : topic,
      ),
  };
  const cases = SEPARATORS.flatMap((separator) =>
    Object.entries(subscriptions).map(([by, patternsFor]) => ({ separator, by, patternsFor })),
  );

  it.for(cases)(
    'carries every valid topic, split on $separator and matched by $by',
    async ({ separator, patternsFor }) => {
      const sent = awkwardTopics(separator);
      const options = { bus: { separator }, topics: [...patternsFor(sent, separator), 'end'] };
      const [a, b] = await (await medium()).pair(options);
      for (const topic of sent) await a.bus.publish(topic, 0);
      await a.bus.publish('end', 'end');
      await b.before('end');
      expect(b.seen.map(({ topic }) => topic)).toEqual([...sent, 'end']);
      expect([a.statuses, b.statuses]).toEqual([[{ state: 'up' }], [{ state: 'up' }]]);
    },
  );
}
