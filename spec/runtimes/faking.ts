// The ways in which a user's tests may fake time, each with a millrace that is freshly imported.
import { isMainThread } from 'node:worker_threads';
import { vi } from 'vitest';

type FakeOptions = NonNullable<Parameters<typeof vi.useFakeTimers>[0]>;
type Faked = NonNullable<FakeOptions['toFake']>;

const TIMERS: Faked = ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'];
const IMMEDIATES: Faked = ['setImmediate', 'clearImmediate'];
/** vitest fakes `nextTick` only in its pool of threads. */
const MICROTASKS: Faked = isMainThread ? ['queueMicrotask'] : ['queueMicrotask', 'nextTick'];
const EVERYTHING: Faked = [...TIMERS, ...IMMEDIATES, ...MICROTASKS, 'performance', 'hrtime'];

const choices: Record<string, FakeOptions> = {
  'the default fakes': {},
  'fake timers alone': { toFake: TIMERS },
  'a fake setImmediate': { toFake: [...TIMERS, ...IMMEDIATES] },
  'a fake performance': { toFake: [...TIMERS, 'performance'] },
  [`everything fake, with ${MICROTASKS.join(' and ')},`]: { toFake: EVERYTHING },
};

async function importAfresh() {
  vi.resetModules();
  return {
    ...(await import('millrace')),
    ...(await import('millrace/pipeline')),
    ...(await import('millrace/log')),
    ...(await import('millrace/sse')),
    ...(await import('millrace/bridge')),
  };
}

export type Millrace = Awaited<ReturnType<typeof importAfresh>>;

export const setups = Object.entries(choices).flatMap(([choice, options]) =>
  ['before', 'after'].map((order) => ({
    title: `With ${choice} installed ${order} the import`,
    /** Installs a new fake clock, as a `beforeEach` would. */
    fake: (): void => void vi.useFakeTimers(options),
    async load(): Promise<Millrace> {
      if (order === 'before') vi.useFakeTimers(options);
      return importAfresh();
    },
  })),
);
