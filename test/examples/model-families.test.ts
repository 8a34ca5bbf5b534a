import { expect } from 'vitest';
import { it } from '../local/harness.ts';
import { openExample } from './harness.ts';

const PARAMETERS = {
  logistic: ['C'],
  forest: ['n_estimators', 'max_features', 'max_depth'],
  xgboost: ['n_estimators', 'max_depth', 'learning_rate', 'colsample_bytree'],
  lightgbm: ['n_estimators', 'learning_rate', 'colsample_bytree', 'num_leaves'],
};

it('runs every family at once, each with only its own parameters', async ({ folder }) => {
  const example = await openExample(folder, 'model-families');
  const initialTrials = Object.keys(PARAMETERS).map((family) => ({ params: { family } }));
  const { status } = await example.run('job.yaml', { maxTrials: 6, initialTrials });
  expect(status.counts.succeeded).toBe(6);
  const firstEnd = Math.min(...status.trials.map(({ endTime }) => Date.parse(endTime)));
  for (const { params, metrics, startTime } of status.trials) {
    expect(Object.keys(params).sort()).toEqual(['family', ...PARAMETERS[params.family]].sort());
    expect(metrics.accuracy).toBeGreaterThan(0.6);
    expect(Date.parse(startTime)).toBeLessThanOrEqual(firstEnd);
  }
  expect(status.best.value).toBeLessThan(0.2);
});

it("runs the notebook of a random search over scikit-learn's models", async ({ folder }) => {
  const example = await openExample(folder, 'model-families');
  const check = '[len(results), len({type(model) for model in results.param_model}), search.score(x_test, y_test)]';
  const { value } = await example.notebook('random-search.ipynb', 12, check);
  expect(value).toEqual([12, 3, expect.toSatisfy((accuracy) => accuracy > 0.9)]);
});
