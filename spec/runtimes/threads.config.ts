import { defineConfig } from 'vitest/config';
import config from '../../vitest.config.js';

export default defineConfig({
  ...config,
  test: {
    ...config.test,
    include: ['spec/runtimes/fake-timers.spec.ts'],
    pool: 'threads',
    // A thread takes no V8 flag.
    execArgv: [],
  },
});
