import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/services/**'],
    testTimeout: 300_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // Loading the source anew for each file would take a tenth of the time.
    isolate: false,
    unstubEnvs: true,
  },
});
