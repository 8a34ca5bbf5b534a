/** What every algorithm promises. */
import { describe, expect, it } from 'vitest';
import { canonicalJson } from '../../api/json.ts';
import { isActive, valueProblem } from '../../api/space/values.ts';
import { algorithmSchema } from '../../api/spec/algorithm.ts';
import { Study } from '../study.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);

const FINITE = [
  {
    name: 'constructor',
    type: 'choice',
    values: ['sgd', 'adam', null, [64, 32], { a: 1, b: 2 }],
    weights: [1, 2, 1, 0, 1],
  },
  { name: '1', type: 'float', min: 0.1, max: 0.95, step: 0.1, when: { constructor: ['sgd', { b: 2, a: 1 }] } },
  { name: 'nested', type: 'choice', values: [true, false], when: { 1: [0.1, 0.3] } },
  { name: 'model.depth', type: 'int', min: 1, max: 300, log: true },
  { name: 'batch', type: 'choice', values: [64, 16, 32], when: { constructor: ['sgd', null] } },
  { name: 'only', type: 'float', min: 2, max: 2 },
];
const ENDLESS = [
  { name: 'lr', type: 'float', min: 1e-5, max: 1, log: true },
  { name: 'shift', type: 'float', mean: 0, stddev: 2, min: -1 },
  { name: 'decay', type: 'float', mean: 0.01, stddev: 1, log: true },
  { name: 'count', type: 'int', mean: 10, stddev: 3, step: 2 },
];

/** Runs a study to its end with trials in flight, and returns the parameters. */
function run(options, lossOf = (params) => canonicalJson(params).length, parallelism = 1) {
  const study = new Study({ seed: 1, ...options });
  const running = [];
  for (;;) {
    for (let trial; running.length < parallelism && (trial = study.ask());) running.push(trial);
    const trial = running.shift();
    if (!trial) return study.trials.map(({ params }) => params);
    study.tell(trial.number, lossOf(trial.params, trial.number));
  }
}

function expectValid(space, points) {
  for (const params of points) {
    const active = space.filter((parameter) => isActive(parameter, params));
    expect(Object.keys(params).sort()).toEqual(active.map(({ name }) => name).sort());
    expect(active.flatMap((parameter) => valueProblem(parameter, params[parameter.name]) ?? [])).toEqual([]);
    expect(Object.values(params).filter((value) => typeof value === 'number' && !Number.isFinite(value))).toEqual([]);
  }
  expect(new Set(points.map(canonicalJson)).size).toBe(points.length);
}

describe.each(algorithmSchema.unwrap().options)('%s', (algorithm) => {
  const space = algorithm === 'grid' ? FINITE : [...FINITE, ...ENDLESS];

  it('runs every point that keeps the constraints of a finite space, and no other', () => {
    const widths = [
      { name: 'hidden', type: 'int', min: 8, max: 96, step: 8, log: true },
      { name: 'heads', type: 'choice', values: [3, 5, 7] },
      { name: 'kv-heads', type: 'int', min: 1, max: 3, when: { heads: [5] } },
    ];
    const points = run(
      { space: widths, algorithm, spaceConstraints: ['hidden % heads == 0', 'params["kv-heads"] != 2'] },
      undefined,
      3,
    );
    const expected = ['24,3', '48,3', '72,3', '96,3', '40,5,1', '40,5,3', '80,5,1', '80,5,3', '56,7'];
    expect(points.map((params) => Object.values(params).join()).sort()).toEqual(expected.sort());
  });

  if (algorithm !== 'grid') {
    const floats = (count) => range(count).map((i) => ({ name: `x${i}`, type: 'float', min: 0, max: 1 }));
    const total = (params) => Object.values(params).reduce((sum, value) => sum + value);

    it('fills its budget where one random point in millions keeps the constraints', () => {
      const spaceConstraints = [
        `${floats(10)
          .map(({ name }) => name)
          .join(' + ')} <= 1`,
      ];
      const points = run(
        { space: floats(10), algorithm, spaceConstraints, maxTrials: 16, initialTrials: [{ params: { x0: 0.5 } }] },
        total,
      );
      expectValid(floats(10), points);
      expect([points.length, points[0].x0]).toEqual([16, 0.5]);
      expect(Math.max(...points.map(total))).toSatisfy((most) => most > 0.8 && most <= 1);
    });

    it('never suggests the very end of a continuous range, though it is given one or an earlier job had one', () => {
      const space = [floats(1)[0], { name: 'lr', type: 'float', min: 1e-5, max: 1, log: true }];
      const params = { x0: 0, lr: 1 };
      const warmStart = [{ space, trials: [{ number: 0, params, state: 'Succeeded', metrics: { loss: 0 } }] }];
      const [given, ...points] = run(
        { space, algorithm, maxTrials: 50, initialTrials: [{ params }], warmStart },
        ({ x0, lr }) => x0 - lr,
      );
      expect(given).toEqual(params);
      expect(
        points.filter(({ x0, lr }) => !(x0 > 0 && Math.fround(x0) < 1 && lr > 1e-5 && Math.fround(lr) < 1)),
      ).toEqual([]);
    });
  }

  it('keeps to bounds, steps, conditions and weights, and never repeats a point', () => {
    const points = run({ space, algorithm, maxTrials: 40 }, undefined, 3);
    expect(points).toHaveLength(40);
    expectValid(space, points);
    expect(points.map((params) => params.constructor)).not.toContainEqual([64, 32]);
  });

  it('follows from the seed', () => {
    const [first, again, other] = [1, 1, 11].map((seed) => run({ space, algorithm, seed, maxTrials: 12 }));
    expect(again).toEqual(first);
    expect(canonicalJson(other) === canonicalJson(first)).toBe(algorithm === 'grid');
  });

  it('gives eight slots that are freed together eight different points', () => {
    const study = new Study({ space, algorithm, seed: 1 });
    for (const number of range(12)) study.tell(number, study.ask().params['model.depth']);
    expect(new Set(range(8).map(() => canonicalJson(study.ask().params))).size).toBe(8);
  });

  it('runs exactly 12 trials on 12 points, with a budget of 50 and parallelism 5', () => {
    const small = [
      { name: 'kind', type: 'choice', values: ['a', 'b', 'c'], weights: [1, 1e-12, 1] },
      { name: 'n', type: 'int', min: 1, max: 5, mean: 1, stddev: 0.01, when: { kind: ['a'] } },
      { name: 'x', type: 'float', min: 0, max: 0.5, step: 0.1, when: { kind: ['b'] } },
    ];
    const points = run({ space: small, algorithm, maxTrials: 50 }, undefined, 5);
    expect(points).toHaveLength(12);
    expectValid(small, points);
  });

  it('gives only 1, 11, 21, 31 and 41 for 1 to 50 by 10', () => {
    const points = run({ space: [{ name: 'n', type: 'int', min: 1, max: 50, step: 10 }], algorithm }, ({ n }) => -n);
    expect(points.map(({ n }) => n).sort((a, b) => a - b)).toEqual([1, 11, 21, 31, 41]);
  });

  it('runs given values outside the space, and suggests the same whatever their results', () => {
    const wide = [
      { name: 'depth', type: 'int', min: 3, max: 12 },
      { name: 'alpha', type: 'float', min: 0.1, max: 1, log: true, step: 0.1 },
      { name: 'heads', type: 'choice', values: [2, 4, 7] },
      { name: 'extra', type: 'int', min: 1, max: 2, when: { depth: [3, 12] } },
    ];
    const given = [{ depth: 14, alpha: 0 }, { depth: null }, { depth: 4, alpha: 0.25, heads: 1, extra: 1 }];
    const initialTrials = given.map((params) => ({ params }));
    const spec = { space: wide, algorithm, initialTrials, spaceConstraints: ['depth % heads == 0'], maxTrials: 16 };
    const [points, again] = [-100, 100].map((loss) => run(spec, ({ depth }, number) => (number < 3 ? loss : depth)));
    expect(points.slice(0, 3)).toEqual([
      { ...given[0], heads: expect.toBeOneOf([2, 7]) },
      { depth: null, alpha: expect.any(Number), heads: expect.any(Number) },
      given[2],
    ]);
    expectValid(wide, points.slice(3));
    expect([points.length, again]).toEqual([16, points]);
  });

  it('runs initial points that omit inactive parameters, fills in the rest, and allows a repeat', () => {
    const whole = { constructor: 'adam', 'model.depth': 7, only: 2 };
    const given = [
      whole,
      { constructor: 'sgd', 1: 0.3 },
      { constructor: [64, 32] },
      {},
      ...range(12).map(() => ({ constructor: null })),
    ];
    const initialTrials = [...given, whole].map((params) => ({ params }));
    const points = run({ space: FINITE, algorithm, initialTrials, maxTrials: 30 });
    given.forEach((params, i) => expect(points[i]).toMatchObject(params));
    expect(points[given.length]).toEqual(whole);
    expectValid(FINITE, points.slice(1));
    expect(points.slice(3).map((params) => params.constructor)).not.toContainEqual([64, 32]);
  });

  it.each([
    ['equal losses', () => 1],
    ['losses of ±1e300', (_, number) => [1e300, 0.5, -1e300, 1.7e308, 0][number % 5]],
    ['nothing but failures', () => NaN],
    ['a single result', (_, number) => (number === 2 ? 1 : Infinity)],
  ])('goes on after %s', (_, lossOf) => {
    const points = run({ space, algorithm, maxTrials: 24 }, lossOf);
    expect(points).toHaveLength(24);
    expectValid(space, points);
  });

  it('serves 256 parameters and more than 10^30 points without expanding them', () => {
    const wide = range(256).map((i) => ({ name: `p${i}`, type: 'int', min: 0, max: 9 }));
    expectValid(
      wide,
      run({ space: wide, algorithm, maxTrials: 10 }, ({ p0 }) => p0),
    );
  });
});

it.each(['auto', 'tpe'])('%s stays finite when one of several objectives is infinite or huge', (algorithm) => {
  const space = [...FINITE, ...ENDLESS];
  const objectives = [{ metric: 'a' }, { metric: 'b', direction: 'maximize' }, { metric: 'c' }];
  const resultOf = (params, n) => ({ a: [Infinity, 1e308, -1e308, n][n % 4], b: params['model.depth'], c: 0 });
  expectValid(space, run({ space, algorithm, objectives, maxTrials: 24 }, resultOf));
});

it('grid goes in the order listed, the last parameter changing fastest', () => {
  const space = [
    { name: 'a', type: 'choice', values: [3, 1] },
    { name: 'b', type: 'int', min: 1, max: 2 },
  ];
  expect(run({ space, algorithm: 'grid' }).map(({ a, b }) => `${a}${b}`)).toEqual(['31', '32', '11', '12']);
});

it('an unbounded integer never runs out, however narrow its prior', () => {
  const space = [{ name: 'n', type: 'int', mean: 5, stddev: 0.01 }];
  const points = run({ space, algorithm: 'random', maxTrials: 20 });
  expect(points).toHaveLength(20);
  expectValid(space, points);
});
