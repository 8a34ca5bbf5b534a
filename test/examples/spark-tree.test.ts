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

it('cross-validates a part of a grid in one session, and saves the best pipeline', async ({ folder }) => {
  const example = await openExample(folder, 'spark-tree');
  const printed = await example.python(['cross_validate.py']);
  const tried = [...printed.matchAll(/^(maxDepth=\d+ maxBins=\d+) f1=(\S+)$/gm)];
  expect(new Set(tried.map(([, params]) => params)).size).toBe(8);
  const [[, best, f1]] = tried.toSorted((a, b) => Number(b[2]) - Number(a[2]));
  expect(Number(f1)).toBeGreaterThan(0.9);
  expect(await example.python(['load.py'])).toContain(`${best}\n`);
});
