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

it('runs the notebook whose objective closes over 60,000 images', async ({ folder }) => {
  const example = await openExample(folder, 'mnist');
  const check = '[len(x), result.best.value, len(result.best.curve), [trial.error for trial in result.trials]]';
  const { value, printed, shown } = await example.notebook('closure.ipynb', 4, check);
  expect(value).toEqual([60_000, expect.toSatisfy((accuracy) => accuracy > 0.85), 10, [null, null, null, null]]);
  expect(printed).not.toContain('threads');
  expect(shown).toEqual(expect.arrayContaining(['text/html', 'image/png']));
});
