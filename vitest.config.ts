import { defineConfig } from 'vitest/config';

const minutes = (count: number) => count * 60_000;

export default defineConfig({
  test: {
    // By default one core stays free, which on two cores halves the speed.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['{operator,client,cli,dashboard,trial-runner/node}/**/*.test.ts', 'test/simulation/**/*.test.ts'],
          testTimeout: minutes(2),
          isolate: false,
        },
      },
      { test: { name: 'local', include: ['test/local/**/*.test.ts'], testTimeout: minutes(2) } },
      ...['browser', 'mlflow', 'parsers', 'examples', 'package'].map((name) => ({
        test: { name, include: [`test/${name}/**/*.test.ts`], testTimeout: minutes(10), hookTimeout: minutes(10) },
      })),
      ...['cluster', 'nodes', 'manual'].map((name) => ({
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          testTimeout: minutes(8),
          // An addon's controller is built when it is first installed.
          hookTimeout: minutes(name === 'cluster' ? 8 : 20),
          fileParallelism: false,
          maxConcurrency: 4,
        },
      })),
    ],
  },
});
