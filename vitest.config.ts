import { defineConfig } from 'vitest/config';

const minutes = 60_000;
const realTimeouts = { testTimeout: 5 * minutes, hookTimeout: 10 * minutes };
/** Heal, fill, drain, split and failover: the real tests that `npm test` runs. */
const CORE_REAL_TESTS = ['test/real/{lost-node,new-node,drain,split,failover}.test.ts'];

export default defineConfig({
  test: {
    // The real tests each start JVMs, and two cores carry one cluster at a time.
    fileParallelism: false,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/unit/**/*.test.ts'],
          isolate: false,
          testTimeout: minutes,
          fileParallelism: true,
          maxWorkers: 2,
          sequence: { groupOrder: 1 },
        },
      },
      { test: { name: 'faults', include: ['test/faults/**/*.test.ts'], testTimeout: 10 * minutes } },
      {
        test: {
          name: 'browser',
          include: ['test/browser/**/*.test.ts'],
          testTimeout: 2 * minutes,
          hookTimeout: 10 * minutes,
        },
      },
      {
        test: {
          name: 'parity',
          include: ['test/parity/**/*.test.ts'],
          testTimeout: minutes,
          hookTimeout: 10 * minutes,
        },
      },
      {
        test: {
          name: 'zookeeper',
          include: ['test/zookeeper/**/*.test.ts'],
          testTimeout: 2 * minutes,
          hookTimeout: 10 * minutes,
        },
      },
      { test: { name: 'kubernetes', include: ['test/kubernetes/**/*.test.ts'], ...realTimeouts } },
      { test: { name: 'real-core', include: CORE_REAL_TESTS, ...realTimeouts } },
      { test: { name: 'real', include: ['test/real/**/*.test.ts'], exclude: CORE_REAL_TESTS, ...realTimeouts } },
    ],
  },
});
