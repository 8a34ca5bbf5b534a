import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { openExample } from './harness.ts';
import { points } from './manifests.ts';

it('saves the best model, trained on every row, and loads it back', async ({ folder }) => {
  const example = await openExample(folder, 'save-model');
  const { status, stderr } = await example.run('job.yaml', {
    maxTrials: 2,
    initialTrials: points({ C: 10, gamma: 0.01 }),
  });
  expect(status.best.value).toBeGreaterThan(0.9);
  expect(stderr).toContain('Baseline: trial 0');
  const loaded = await example.python(['load.py']);
  expect(Number(/^C=(\S+)/.exec(loaded)?.[1])).toBe(status.best.params.C);
  expect(loaded).toContain('trained on 178 wines\npredicted [0 1 2], actual [0 1 2]');
});
