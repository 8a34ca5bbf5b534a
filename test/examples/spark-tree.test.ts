import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { openExample } from './harness.ts';

it('cross-validates a pipeline on three folds', async ({ folder }) => {
  const example = await openExample(folder, 'spark-tree');
  const { status } = await example.run('job.yaml', { maxTrials: 1, refit: false });
  const scores = status.trials[0].folds.map(({ metrics }) => metrics.f1);
  expect(scores).toHaveLength(3);
  expect(Math.min(...scores)).toBeGreaterThan(0.8);
  expect(status.trials[0].spread.f1).toBeGreaterThan(0);
});

it('picks a pipeline by a ratio, saves it and loads it back', async ({ folder }) => {
  const example = await openExample(folder, 'spark-tree');
  const { best } = (await example.run('ratio.yaml', { maxTrials: 2 })).status;
  expect(best.value).toBeGreaterThan(0.85);
  const loaded = await example.python(['load.py']);
  expect(loaded).toContain(`maxDepth=${best.params.maxDepth} maxBins=${best.params.maxBins}\n`);
  expect(Number(/(\d+) of 342 right/.exec(loaded)?.[1])).toBeGreaterThan(310);
});
