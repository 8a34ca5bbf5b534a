import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { startMlflow } from '../mlflow/server.ts';
import { openExample } from './harness.ts';
import { points } from './manifests.ts';

it('beats the untuned model, on the validation rows and on the held-out ones', async ({ folder, onTestFinished }) => {
  const mlflow = await startMlflow();
  onTestFinished(mlflow.stop);
  const example = await openExample(folder, 'spark-lightgbm');
  await example.python(['session.py']);
  const initialTrials = points({ alpha: 0.5, learningRate: 0.05 });
  const { status, stderr } = await example.run('job.yaml', { maxTrials: 2, parallelism: 2, initialTrials }, mlflow.env);
  const { r2, mse, rmse, mae } = status.best.metrics;
  expect(r2).toBeGreaterThan(status.baseline.value);
  expect(rmse ** 2).toBeCloseTo(mse);
  expect(mae).toBeLessThan(rmse);
  expect(status.refit.metrics.r2).toBeGreaterThan(status.refit.metrics.baseline_r2);
  expect(stderr).toContain('the best gains');
  expect((await mlflow.runs('spark-lightgbm'))['spark-lightgbm-1'].metrics).toEqual({ r2, mse, rmse, mae });
});

it('takes a CSV that has gaps and text, as California housing has', async ({ folder }) => {
  const example = await openExample(folder, 'spark-lightgbm');
  const args = ['train.py', '--csv=../penguins/penguins.csv', '--label=body_mass_g'];
  const printed = await example.python(args, { TRIAL_PARAMS: '{"alpha":0.5}', TRIAL_TRAIN_RATIO: '0.8' });
  expect(JSON.parse(/^\{"r2".*/m.exec(printed)![0]).r2).toBeGreaterThan(0.6);
});

it("runs the notebook on threads, in the caller's SparkSession", async ({ folder, onTestFinished }) => {
  const mlflow = await startMlflow();
  onTestFinished(mlflow.stop);
  const example = await openExample(folder, 'spark-lightgbm');
  const check = '{**scores, "run": f"{result.name}-{result.best.number}", "best": result.best.value}';
  const { value, printed } = await example.notebook('spark-session.ipynb', 4, check, mlflow.env);
  expect(printed).toContain('run on threads of this process');
  expect(value.tuned).toBeGreaterThan(value.untuned);
  expect((await mlflow.runs('spark-lightgbm'))[value.run].metrics).toEqual({ r2: value.best });
});
