import { expect, it } from 'vitest';
import { Router } from '../../lib/pubsub/router.js';
import { range } from '../support/stepping.js';

it('remembers the routes of 8,192 topics, and works out the next one each time', () => {
  const router = new Router('.');
  // With two patterns to join, every route that is worked out is a new object.
  for (const [id, pattern] of ['t.*', 't.>'].entries()) {
    router.add({ id, role: 'subscriber', patterns: [pattern], addTo() {}, shut() {} });
  }
  const routes = range(8193).map((n) => router.route(`t.${n}`));
  expect(range(8193).filter((n) => router.route(`t.${n}`) !== routes[n])).toEqual([8192]);
  expect(router.route('t.8192').entries).toHaveLength(2);
});
