import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

function nodeJob(folder, objective: string, spec: object) {
  copyFileSync(join(import.meta.dirname, '../../dist/trial-runner/node/index.js'), join(folder.path, 'trial.mjs'));
  folder.write('train.mjs', `import { report, run, split } from './trial.mjs'; await run(${objective});`);
  return shellJob('node', '', { ...spec, trial: { command: [process.execPath, 'train.mjs'] } });
}

it('gives each trial the same folds, and the refit every row', async ({ folder }) => {
  const objective = `() => {
    const [train, validation] = split(9);
    return { loss: validation.reduce((bits, row) => bits + 2 ** row, 0), trained: train.length };
  }`;
  const { status } = await folder.run(
    nodeJob(folder, objective, { maxTrials: 2, validation: { folds: 3 }, refit: true }),
  );
  const [first, second] = status.trials.map(({ folds }) => folds.map(({ metrics }) => metrics.loss));
  expect(first[0] + first[1] + first[2]).toBe(2 ** 9 - 1);
  expect(second).toEqual(first);
  expect(status.best.metrics.trained).toBe(6);
  expect(status.refit.metrics).toMatchObject({ trained: 9, loss: 0 });
});

it('makes a curve of reports, beside an epoch and a progress bar', async ({ folder }) => {
  const objective = `() => {
    for (const step of [10, 20]) {
      process.stdout.write('Epoch 7: 50%');
      report(step, { loss: 60 / step, epoch: 0 });
    }
  }`;
  const { status } = await folder.run(nodeJob(folder, objective, { pruning: {} }));
  expect(status.trials[0].curve.flat()).toEqual([10, 6, 20, 3]);
  expect(status.best.value).toBe(3);
});

it("shows a trial's error in its status", async ({ folder }) => {
  const { status } = await folder.run(nodeJob(folder, `() => { throw new RangeError('too deep'); }`, {}));
  expect(status.trials[0]).toMatchObject({ state: 'Failed', message: expect.stringContaining('RangeError: too deep') });
});
