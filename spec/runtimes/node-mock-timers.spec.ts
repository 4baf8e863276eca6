import { stat } from 'node:fs/promises';
import { mock } from 'node:test';
import { expect, onTestFinished, test } from 'vitest';

test("Flat-out channels and event streams run under node:test's timers, mocked before the import", async () => {
  mock.timers.enable({ apis: ['setImmediate', 'setInterval'] });
  onTestFinished(() => mock.timers.reset());
  const { Channel } = await import('millrace');
  const { sseResponse } = await import('millrace/sse');

  const channel = new Channel<number>();
  let answered = false;
  void stat('.').then(() => (answered = true));
  for (let round = 0; !answered && round < 5_000_000; round++) {
    await Promise.all([channel.send(1), channel.receive()]);
  }
  expect(answered).toBe(true);

  const response = sseResponse(new Request('http://127.0.0.1'), [{ topic: 'n', payload: 1 }]);
  expect(await response.text()).toContain('event: n\ndata: 1\n\n');
});
