/** That the algorithms which learn do so. The margins are wide: bench/search measures by how much. */
import { describe, expect, it } from 'vitest';
import { Rng } from '../math/rng.ts';
import { mean } from '../math/scalars.ts';
import { Study } from '../study.ts';

const SPACE = ['x', 'y', 'z'].map((name) => ({ name, type: 'float', min: 0, max: 1 }));
const bowl = ({ x, y, z }) => (x - 0.8) ** 2 + (y - 0.3) ** 2 + (z - 0.15) ** 2;

function run(options, resultOf) {
  const study = new Study({ space: SPACE, ...options });
  for (let trial = study.ask(); trial; trial = study.ask()) study.tell(trial.number, resultOf(trial.params));
  return study;
}

const overSeeds = (options, resultOf, score) =>
  mean([1, 2, 3].map((seed) => score(run({ ...options, seed }, resultOf))));
const bestValue = (study) => study.best.value;

describe.each([
  ['auto', 30],
  ['tpe', 80],
  ['cmaes', 200],
])('%s', (algorithm, maxTrials) => {
  const options = { algorithm, maxTrials };

  it('ends much nearer the optimum than random search, when maximising too', () => {
    const objectives = [{ metric: 'score', direction: 'maximize' }];
    const random = overSeeds({ maxTrials, algorithm: 'random' }, bowl, bestValue);
    expect(-overSeeds({ ...options, objectives }, (params) => -bowl(params), bestValue)).toBeLessThan(random / 3);
  });

  it('fails less often than random search where part of the space gives NaN', () => {
    const failures = ({ trials }) => trials.filter(({ state }) => state === 'Failed').length;
    const resultOf = (params) => (params.y > 0.6 ? NaN : bowl(params));
    expect(overSeeds(options, resultOf, failures)).toBeLessThan(0.6 * 0.4 * maxTrials);
  });

  it('fails less often than random search even where the best points lie next to the failing ones', () => {
    const failures = ({ trials }) => trials.filter(({ state }) => state === 'Failed').length;
    const resultOf = (params) => (params.x > 0.5 ? NaN : bowl(params));
    expect(overSeeds(options, resultOf, failures)).toBeLessThan(0.5 * maxTrials);
  });

  it('finds the best point that meets a constraint', () => {
    const constraints = [{ metric: 'size', max: 40 }];
    const best = overSeeds({ ...options, constraints }, (p) => ({ loss: bowl(p), size: 100 * p.x }), bestValue);
    expect(best).toBeGreaterThanOrEqual(0.16);
    expect(best).toBeLessThan(0.2);
  });

  it('learns an unordered choice and the parameter that depends on it', () => {
    const space = [
      { name: 'kind', type: 'choice', values: ['a', 'b', 'c', 'd'] },
      { name: 'x', type: 'float', min: 0, max: 1, when: { kind: ['c'] } },
      { name: 'y', type: 'float', min: 0, max: 1 },
    ];
    const resultOf = ({ x, y }) => (x === undefined ? 1 : (x - 0.2) ** 2) + (y - 0.7) ** 2;
    expect(overSeeds({ ...options, space }, resultOf, bestValue)).toBeLessThan(0.005);
  });

  it('starts from the best of an earlier job whose ranges, parameters and metric differ, but never reports it', () => {
    const space = [
      { ...SPACE[1], min: -1 },
      { ...SPACE[0], max: 2 },
      { name: 'old', type: 'int', min: 1, max: 3 },
    ];
    const objectives = [{ metric: 'accuracy', direction: 'maximize' }];
    const past = run({ space, objectives, algorithm: 'tpe', seed: 1, maxTrials: 100 }, (p) => -bowl({ ...p, z: 0.15 }));
    const warmStart = [{ space, objectives, trials: past.trials }];
    const study = new Study({ space: SPACE, algorithm, seed: 2, warmStart });
    expect(study.best).toBeUndefined();
    expect(bowl({ ...study.ask().params, z: 0.15 })).toBeLessThan(0.02);
  });

  it('recovers from a misleading earlier job', () => {
    const { trials } = run({ algorithm: 'tpe', seed: 1, maxTrials: 40 }, (params) => -bowl(params));
    expect(overSeeds({ ...options, warmStart: [{ space: SPACE, trials }] }, bowl, bestValue)).toBeLessThan(0.01);
  });
});

it('auto finds the three parameters that matter among thirty, in thirty trials', () => {
  const idle = Array.from({ length: 27 }, (_, i) => ({ ...SPACE[0], name: `idle${i}` }));
  expect(overSeeds({ space: [...idle, ...SPACE], maxTrials: 30 }, bowl, bestValue)).toBeLessThan(0.01);
});

describe.each([
  ['auto', 50],
  ['tpe', 100],
])('%s', (algorithm, maxTrials) => {
  it('spreads along the front of two objectives', () => {
    const objectives = [{ metric: 'cost' }, { metric: 'gain', direction: 'maximize' }];
    const resultOf = (p) => ({ cost: p.x, gain: Math.sqrt(p.x) - 3 * bowl({ ...p, x: 0.8 }) });
    const front = run({ algorithm, maxTrials, objectives, seed: 1 }, resultOf).paretoFront;
    const near = front.filter(({ metrics }) => Math.sqrt(metrics.cost) - metrics.gain < 0.05);
    expect(new Set(near.map(({ value }) => Math.min(3, Math.floor(4 * value)))).size).toBe(4);
  });

  const lateFailures = ({ trials }) => trials.slice(30).filter(({ state }) => state === 'Failed').length / 30;

  it('comes close to a border beyond which trials crash, and then seldom crosses it', () => {
    const options = { algorithm, maxTrials: 60, space: SPACE.slice(0, 1) };
    const resultOf = ({ x }) => (x < 0.55 ? -x : NaN);
    expect(overSeeds(options, resultOf, lateFailures)).toBeLessThan(0.25);
    expect(overSeeds(options, resultOf, bestValue)).toBeLessThan(-0.545);
  });

  it('learns that a pair of good choices crashes', () => {
    const choices = ['a', 'b'].map((name) => ({ name, type: 'choice', values: ['p', 'q', 'r', 's'] }));
    const options = { algorithm, maxTrials: 60, space: [...choices, SPACE[0]] };
    const resultOf = ({ a, b, x }) => (a + b === 'pp' ? NaN : (x - 0.3) ** 2 - Number(a === 'p') - Number(b === 'p'));
    expect(overSeeds(options, resultOf, lateFailures)).toBeLessThan(0.25);
    expect(overSeeds(options, resultOf, bestValue)).toBeLessThan(-0.99);
  });

  it('is not scared away from the optimum by failures that strike at random', () => {
    const rng = new Rng(1);
    const resultOf = (params) => (rng.uniform() < 0.3 ? NaN : bowl(params));
    expect(overSeeds({ algorithm, maxTrials }, resultOf, bestValue)).toBeLessThan(0.005);
  });

  it('finds an optimum at the edge of a range', () => {
    const options = { algorithm, maxTrials, space: SPACE.slice(0, 2) };
    expect(overSeeds(options, ({ x, y }) => x + 1 - y, bestValue)).toBeLessThan(1e-4);
  });

  it('overcomes a prior that is four deviations off', () => {
    const space = [{ name: 'x', type: 'float', mean: 0, stddev: 1 }];
    expect(run({ space, algorithm, maxTrials, seed: 1 }, ({ x }) => Math.abs(x - 4)).best.value).toBeLessThan(0.1);
  });
});
