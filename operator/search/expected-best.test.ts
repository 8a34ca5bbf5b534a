import { expect, it } from 'vitest';
import { expectedBest } from './expected-best.ts';
import { Rng } from './math/rng.ts';

const space = [{ name: 'x', type: 'float', min: 0, max: 1 }];
const spec = { space, objectives: [{ metric: 'loss', direction: 'minimize' }] };

/** The optimum is at 0.8. Trial 12, at 0.3, gets `luck` as well. */
function trialsWith(noise, luck, sign = 1) {
  const rng = new Rng(1);
  return Array.from({ length: 40 }, (_, number) => {
    const x = number / 40;
    const loss = sign * ((x - 0.8) ** 2 + noise * rng.normal() - (number === 12 ? luck : 0));
    return { number, state: 'Succeeded', params: { x }, metrics: { loss } };
  });
}

it.each([
  ['minimize', 1],
  ['maximize', -1],
])('sees through a lucky value, told to %s', (direction, sign) => {
  const { lucky, expected } = expectedBest(
    { space, objectives: [{ metric: 'loss', direction }] },
    trialsWith(0.08, 0.5, sign),
  );
  expect(lucky.number).toBe(12);
  expect(Math.abs(expected.params.x - 0.8)).toBeLessThan(0.2);
});

it('says nothing of exact results, equal ones, or a few', () => {
  const equal = trialsWith(0, 0).map((trial) => ({ ...trial, metrics: { loss: 1 } }));
  for (const trials of [trialsWith(0, 0), equal, trialsWith(0.08, 0.5).slice(0, 14)])
    expect(expectedBest(spec, trials)).toBeUndefined();
});

it('leaves out a result outside the space, and says nothing if that is the best', () => {
  const withOutside = (loss) => [
    ...trialsWith(0.08, 0.5),
    { number: 40, state: 'Succeeded', params: { x: null }, metrics: { loss } },
  ];
  expect(expectedBest(spec, withOutside(9))).toEqual(expectedBest(spec, trialsWith(0.08, 0.5)));
  expect(expectedBest(spec, withOutside(-9))).toBeUndefined();
});

it('names no trial that was pruned or breaks a constraint', () => {
  const trials = trialsWith(0.08, 0.5).map((trial) => ({
    ...trial,
    state: trial.number > 27 && trial.number < 34 ? 'Pruned' : 'Succeeded',
    metrics: { ...trial.metrics, size: trial.params.x },
  }));
  const { expected } = expectedBest({ ...spec, constraints: [{ metric: 'size', max: 0.84 }] }, trials);
  expect(expected.number).toSatisfy((number) => number > 20 && number <= 27);
});

it('says nothing if a point gave the same value twice, unless another did not', () => {
  const trials = trialsWith(0.08, 0.5);
  const same = { ...trials[3], number: 40 };
  const other = { ...trials[4], number: 41, metrics: { loss: trials[4].metrics.loss + 0.05 } };
  expect(expectedBest(spec, [...trials, same])).toBeUndefined();
  expect(expectedBest(spec, [...trials, same, other]).lucky.number).toBe(12);
});

it('says nothing of the tiny differences between the last trials of a search that has converged', () => {
  for (let seed = 0; seed < 20; seed++) {
    const rng = new Rng(seed);
    const trials = Array.from({ length: 30 }, (_, number) => {
      const x = number < 14 ? number / 14 : 0.6 + 0.004 * rng.normal();
      return { number, state: 'Succeeded', params: { x }, metrics: { loss: (x - 0.6) ** 2 * (x > 0.6 ? 9 : 1) } };
    });
    expect(expectedBest(spec, trials)).toBeUndefined();
  }
});
