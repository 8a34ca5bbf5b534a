import { expect, it } from 'vitest';
import references from '../../math/references.json' with { type: 'json' };
import { Study } from '../../study.ts';
import { Strategy } from './strategy.ts';

it('adapts as the cmaes package does', () => {
  const { generations, mean, sigma, covariance } = references.cma;
  const strategy = new Strategy(3, generations[0].length);
  const final = generations.reduce((from, ranked) => strategy.next(from, ranked), strategy.start([0.5, 0.5, 0.5], 0.2));
  expect(final.sigma).toBeCloseTo(sigma, 6);
  mean.forEach((x, i) => expect(final.mean[i]).toBeCloseTo(x, 6));
  covariance.flat().forEach((x, i) => expect(final.covariance.matrix.flat()[i]).toBeCloseTo(x, 6));
});

it.each([
  [
    'a narrow valley across the axes',
    4,
    1000,
    (x) => (x[0] + x[1] - 0.7) ** 2 + 1e3 * (x[0] - x[1]) ** 2 + (x[2] - x[3]) ** 2,
    1e-8,
  ],
  ['forty parameters, with variances alone', 40, 2500, (x) => x.reduce((total, v) => total + (v - 0.3) ** 2, 0), 1e-3],
])('solves %s', (_, count, maxTrials, lossOf, goal) => {
  const space = Array.from({ length: count }, (_, i) => ({ name: `x${i}`, type: 'float', min: 0, max: 1 }));
  const study = new Study({ space, algorithm: 'cmaes', seed: 1, maxTrials });
  for (let trial = study.ask(); trial; trial = study.ask())
    study.tell(trial.number, lossOf(Object.values(trial.params)));
  expect(study.best.value).toBeLessThan(goal);
});
