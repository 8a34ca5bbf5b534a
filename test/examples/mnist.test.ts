import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { openExample } from './harness.ts';
import { points } from './manifests.ts';

it('tunes a script that knows nothing of Parzen', async ({ folder }) => {
  const example = await openExample(folder, 'mnist');
  const initialTrials = points({ penalty: 'l1', regParam: 1 }, { penalty: 'l2', regParam: 0.001 });
  const { status } = await example.run('job.yaml', { maxTrials: 4, initialTrials });
  expect(status.counts.succeeded).toBe(4);
  // So strong a penalty zeroes every weight, and one digit in ten is right.
  expect(status.baseline.value).toBe(0.1);
  expect(status.best.value).toBeGreaterThan(0.85);
});
