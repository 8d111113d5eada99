import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // Tests mostly wait for perl and the C compiler, so no core is kept free for vitest itself.
    maxWorkers: availableParallelism(),
    maxConcurrency: 2,
  },
});
