import { defineConfig } from 'vitest/config';
import config from '../../vitest.config.js';

export default defineConfig({
  ...config,
  test: {
    ...config.test,
    include: [process.env.SPEC_FILE!],
    pool: 'threads',
    // A thread takes no V8 flag.
    execArgv: [],
  },
});
