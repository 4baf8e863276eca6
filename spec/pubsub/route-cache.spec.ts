import { expect, it } from 'vitest';
import { Router } from '../../lib/pubsub/router.js';
import { range } from '../support/stepping.js';

let lastId = 0;

function subscribe(router: Router, pattern: string): void {
  router.add({ id: ++lastId, role: 'subscriber', patterns: [pattern], addTo() {}, shut() {} });
}

it('remembers the routes of 8,192 topics, and works out the next one each time', () => {
  const router = new Router('.');
  // With two patterns to join, every route that is worked out is a new object.
  for (const pattern of ['t.*', 't.>']) subscribe(router, pattern);
  const routes = range(8193).map((n) => router.route(`t.${n}`));
  expect(range(8193).filter((n) => router.route(`t.${n}`) !== routes[n])).toEqual([8192]);
  expect(router.route('t.8192').entries).toHaveLength(2);
});

it('forgets only the routes that a new wildcard matches', () => {
  const router = new Router('.');
  for (const pattern of ['*.*', '>']) subscribe(router, pattern);
  const [kept, stale] = [router.route('a.x'), router.route('b.x')];
  subscribe(router, 'b.*');
  expect(router.route('a.x')).toBe(kept);
  expect([stale.entries.length, router.route('b.x').entries.length]).toEqual([2, 3]);
});

it('is right after each of a long run of new wildcards', () => {
  const router = new Router('.');
  const counts = range(100).map(() => {
    subscribe(router, 'a.*');
    return router.route('a.x').entries.length;
  });
  expect(counts).toEqual(range(100).map((n) => n + 1));
});
