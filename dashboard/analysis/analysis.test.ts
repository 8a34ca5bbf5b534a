import { describe, expect, it } from 'vitest';
import { Study } from '../../operator/search/study.ts';
import { INACTIVE, parameterAxis } from './axis.ts';
import { comparisonOf, objectivesOf, winnersOf } from './comparison.ts';
import { crowdedBounds } from './crowded-bounds.ts';
import { failuresByCause } from './failures.ts';
import { importanceOf } from './importance.ts';
import { metricAxis } from './metric-axis.ts';
import { records, studyOf } from './study.ts';
import { CELLS, surfaceOf } from './surface.ts';
import { widerBound } from './wider-bound.ts';

const LOSS = { metric: 'loss', direction: 'minimize' };
const float = (name, min = 0, max = 1, more = {}) => ({ name, type: 'float', min, max, ...more });
const floats = (names, min?, max?) => [...names].map((name) => float(name, min, max));

/** A random search of a function, on a linear scale. */
function searched(space, f, maxTrials = 400, objective = LOSS, seed = 1) {
  const search = new Study({ space, algorithm: 'random', seed, maxTrials, objectives: [objective] });
  for (let trial; (trial = search.ask());) search.tell(trial.number, f(trial.params, trial.number));
  return studyOf({ space, objectives: [objective] }, search.trials, 0, { isLog: false });
}

function importance(study) {
  const work = importanceOf(study);
  for (let step; ;) if ((step = work.next()).done) return step.value;
}

describe('importance', () => {
  const choice = { name: 'a', type: 'choice', values: ['p', 'q', null, [1]] };
  const optimizer = { name: 'a', type: 'choice', values: ['adam', 'sgd'] };

  // The expected values are the total Sobol indices, worked out by hand and scaled to add up to 1.
  it.each([
    ['a sum', floats('abcd'), ({ a, b, c }) => 3 * a + 2 * b + c, [9 / 14, 4 / 14, 1 / 14, 0]],
    ['a product, where neither acts alone', floats('abc', -1, 1), ({ a, b }) => a * b, [0.5, 0.5, 0]],
    [
      "Ishigami's function",
      floats('abcd', -Math.PI, Math.PI),
      ({ a, b, c }) => Math.sin(a) + 7 * Math.sin(b) ** 2 + 0.1 * c ** 4 * Math.sin(a),
      [0.448, 0.356, 0.196, 0],
    ],
    [
      'a log parameter',
      [float('a', 1e-6, 1, { log: true }), float('b')],
      ({ a, b }) => Math.log10(a) / 6 + b,
      [0.5, 0.5],
    ],
    ['a choice', [choice, float('b'), float('c')], ({ a, b }) => (a === 'q') + 1.5 * b, [0.5, 0.5, 0]],
    [
      'a conditional parameter',
      [optimizer, float('b', -1, 1, { when: { a: ['sgd'] } }), float('c')],
      ({ b = 0 }) => b,
      [1 / 3, 2 / 3, 0],
    ],
    ['a sum with one wild loss', floats('abc'), ({ a, b }, n) => (n === 7 ? 1e30 : 2 * a + b), [0.8, 0.2, 0]],
  ])('is right for %s', (_, space, f, expected) => {
    const { shares, fit } = importance(searched(space, f));
    expect(fit).toBeGreaterThan(0.8);
    for (const [index, { name }] of space.entries()) {
      expect(Math.abs(shares.find((each) => each.name === name).share - expected[index]), name).toBeLessThan(0.07);
    }
  });

  it('finds the two that matter of ten, in 60 trials', () => {
    const { shares } = importance(searched(floats('abcdefghij'), ({ c, h }) => 2 * h + c, 60));
    expect(shares.slice(0, 2).map(({ name }) => name)).toEqual(['h', 'c']);
  });

  const noise = (n) => (Math.sin(n * n) * 1e4) % 1;

  it('admits that it explains nothing of noise', () => {
    const { fit, canTell } = importance(searched(floats('ab'), (_, n) => noise(n), 100));
    expect([fit < 0.1, canTell]).toEqual([true, false]);
  });

  it('can seldom tell a noisy effect in 20 trials, but can in 200, or if the effect is plain', () => {
    const canTell = (f, trials, seed?) => importance(searched(floats('abcdef'), f, trials, LOSS, seed)).canTell;
    const noisy = ({ a, b }, n) => 2 * a + b + noise(n + a);
    expect([1, 2, 3, 4, 5, 6].filter((seed) => canTell(noisy, 20, seed)).length).toBeLessThan(3);
    expect([canTell(noisy, 200), canTell(({ a }) => a, 20)]).toEqual([true, true]);
  });

  it('gives ranges that mostly hold the true share, and narrow as trials grow', () => {
    const truth = { a: 9 / 14, b: 4 / 14, c: 1 / 14 };
    const sharesAfter = (trials, seed) =>
      importance(searched(floats('abc'), ({ a, b, c }) => 3 * a + 2 * b + c, trials, LOSS, seed)).shares;
    const few = [1, 2, 3, 4, 5, 6, 7, 8].flatMap((seed) => sharesAfter(20, seed));
    const held = few.filter(({ name, low, high }) => low <= truth[name] && truth[name] <= high);
    expect(held.length / few.length).toBeGreaterThanOrEqual(0.75);
    const width = (shares) => shares.reduce((sum, { low, high }) => sum + high - low, 0) / shares.length;
    expect(width(sharesAfter(200, 1))).toBeLessThan(width(few) / 3);
  });

  it('gives nothing for too few trials, or for equal results', () => {
    expect(importance(searched(floats('ab'), ({ a }) => a, 9))).toBeUndefined();
    expect(importance(searched(floats('ab'), () => 0.1, 30))).toBeUndefined();
  });
});

describe('the hint of a narrow range', () => {
  const hints = (...search) => {
    const study = searched(...search);
    return crowdedBounds(study, importance(study)).map(({ name, side }) => `${name} ${side}`);
  };

  it('names the bound that the best trials lean on, and not an optimum inside', () => {
    expect(hints(floats('ab', 2, 3), ({ a, b }) => a + (b - 2.5) ** 2, 100)).toEqual(['a min']);
    expect(hints(floats('ab', 2, 3), ({ a }) => a, 100, { ...LOSS, direction: 'maximize' })).toEqual(['a max']);
  });

  it('is not misled by a value far outside the space', () => {
    const { space, objectives, trials } = searched(floats('a', 2, 3), ({ a }) => (a - 2.5) ** 2, 30);
    const outside = { number: 30, state: 'Succeeded', params: { a: 1000 }, metrics: { loss: 1 } };
    const study = studyOf({ space, objectives }, [...trials, outside]);
    expect(crowdedBounds(study, { shares: [{ name: 'a', share: 1 }] })).toEqual([]);
  });

  it('says nothing of a bound that is a natural limit', () => {
    expect(hints(floats('ab'), ({ a, b }) => a - b, 200)).toEqual([]);
  });

  const int = (name, min, max, more = {}) => ({ name, type: 'int', min, max, ...more });

  it.each([
    [float('dropout', 0, 0.5), undefined, 0.75],
    [float('dropout', 0.1, 0.8), 0, 1],
    [float('dropout', 1e-9, 0.999), undefined, undefined],
    [float('dropout', 0.15, 0.75, { step: 0.1 }), 0.05, 0.95],
    [float('subsample', 0.5, 1), 0.25, undefined],
    [float('lr', 1e-4, 0.01, { log: true }), 1e-5, 0.1],
    [float('lr', 1e-4, 0.5, { log: true }), 1.4e-6, 1],
    [float('C', 1, 100, { log: true }), 0.1, 1000],
    [float('far from 0', 996, 997), 995.5, 997.5],
    [float('exponent', -6, 0), -9, undefined],
    [float('percentile', 10, 100), 0, undefined],
    [float('layers', 1, 5, { step: 1 }), undefined, 7],
    [int('layers', 2, 10), 1, 14],
    [int('max_depth', -1, 9), undefined, 14],
    [int('min_samples_split', 2, 20), undefined, 29],
    [int('num_leaves', 4, 64), 2, 94],
    [int('width', 8, 128, { log: true, step: 8 }), undefined, 504],
    [float('huge', -1.7e308, 1.7e308), undefined, undefined],
    [{ name: 'normal', type: 'float', mean: 0, stddev: 1 }, undefined, undefined],
  ])('widens %j to a min of %s or a max of %s', (parameter, min, max) => {
    expect([widerBound(parameter, 'min'), widerBound(parameter, 'max')]).toEqual([min, max]);
  });

  it('measures a log parameter on its own scale', () => {
    const space = [float('lr', 1e-6, 1, { log: true })];
    expect(hints(space, ({ lr }) => (Math.log10(lr) + 3) ** 2, 100)).toEqual([]);
    expect(hints(space, ({ lr }) => Math.log10(lr), 100)).toEqual(['lr min']);
  });

  it('says nothing of a parameter with two values', () => {
    expect(hints([{ name: 'a', type: 'int', min: 0, max: 1 }, float('b')], ({ a }) => a, 50)).toEqual([]);
  });
});

describe('the surface over two parameters', () => {
  const surface = (study) => surfaceOf(study, ...study.parameters);
  const at = (cells, x, y) => cells[Math.floor(y * CELLS) * CELLS + Math.floor(x * CELLS)];

  it('is lowest at the optimum, whatever the other parameters add', () => {
    const { heights } = surface(searched(floats('abc'), ({ a, b, c }) => Math.hypot(a - 0.3, b - 0.7) + c / 10));
    const lowest = heights.indexOf(Math.min(...heights));
    expect(Math.hypot((lowest % CELLS) / CELLS - 0.3, lowest / CELLS ** 2 - 0.7)).toBeLessThan(0.08);
  });

  it('never mixes the options of a choice, and has no support where a parameter is inactive', () => {
    const space = [
      { name: 'a', type: 'choice', values: ['p', 'q', 'r'] },
      float('b', 0, 1, { when: { a: ['p', 'q'] } }),
    ];
    const { heights, support } = surface(searched(space, ({ a }) => Number(a === 'q'), 30));
    expect([at(heights, 0.32, 0.5), at(heights, 0.35, 0.5), at(support, 0.7, 0.5)]).toEqual([0, 1, 0]);
  });
});

describe('a comparison', () => {
  const update = (name, objective, results) => ({
    job: { name, space: [], objectives: [objective] },
    trials: results.map((metrics, number) => ({ number, state: 'Succeeded', params: {}, metrics })),
  });
  const ACCURACY = { metric: 'accuracy', direction: 'maximize' };
  const updates = [
    update('a', LOSS, [{ loss: 3 }, { loss: 2 }]),
    update('b', ACCURACY, [{ accuracy: 0.9, loss: 4 }, { accuracy: 0.95 }, { accuracy: 0.8, loss: 1 }]),
    update('c', LOSS, []),
  ];

  it('ranks every job by the chosen objective, wherever it was reported', () => {
    expect([updates, updates.toReversed(), updates.slice(1)].map(objectivesOf)).toEqual([
      [LOSS, ACCURACY],
      [LOSS, ACCURACY],
      [ACCURACY, LOSS],
    ]);
    const ranks = (objective) =>
      comparisonOf(updates, objective).jobs.map(({ results }) => results.map((t) => t.number));
    expect(ranks(LOSS)).toEqual([[1, 0], [2, 0], []]);
    expect(ranks(ACCURACY)).toEqual([[], [1, 0, 2], []]);
    expect(winnersOf(comparisonOf(updates, LOSS)).map(({ job }) => job.name)).toEqual(['b']);
  });

  it("keeps each job's best on the scale", () => {
    const many = Array.from({ length: 50 }, (_, loss) => ({ loss }));
    const { metric } = comparisonOf([update('a', LOSS, many), update('b', LOSS, [{ loss: 1e6 }])], LOSS);
    expect(metric.at(1e6)).toBe(1);
  });
});

describe('the axis of an objective', () => {
  const inliers = [0.2, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8];

  it.each([[[1e30]], [[50]], [[-1e30]], [[1e9, 1e12]], [[Number.MAX_VALUE, -Number.MAX_VALUE]]])(
    'is not flattened by %j',
    (outlying) => {
      const axis = metricAxis(LOSS, [...inliers, ...outlying], {});
      expect([axis.at(0.2), axis.at(0.8), axis.outliers]).toEqual([0, 1, outlying.length]);
      for (const value of outlying) expect(axis.ticks).toContainEqual([axis.at(value), 'off scale']);
    },
  );

  it('fits the outliers in on request', () => {
    expect(metricAxis(LOSS, [...inliers, 50], { showsOutliers: true }).at(50)).toBe(1);
  });

  it('turns logarithmic only for positive values that span decades', () => {
    const decades = [1e-4, 1e-3, 0.01, 0.1, 1, 10];
    expect(metricAxis(LOSS, decades, {})).toMatchObject({ isLog: true, outliers: 0 });
    expect(metricAxis(LOSS, [0, ...decades], { isLog: true }).isLog).toBe(false);
    expect(metricAxis(LOSS, inliers, {}).isLog).toBe(false);
  });

  it.each([[[3]], [[0, 0]], [[1, 1 + 2e-16]], [[-1.7e308, 1.7e308]], [[0, 5e-324]], [[5e-324, 1e308]]])(
    'places %j within its ends',
    (values) => {
      const axis = metricAxis(LOSS, values, {});
      for (const value of values) expect(axis.at(value) >= 0 && axis.at(value) <= 1).toBe(true);
      expect(axis.ticks.length).toBeLessThan(25);
    },
  );
});

describe('the axis of a parameter', () => {
  it('spaces decades evenly on a log scale', () => {
    const { ticks } = parameterAxis(float('lr', 1e-4, 1, { log: true }), []);
    expect(ticks).toEqual(['1e-4', '0.001', '0.01', '0.1', '1'].map((label, i) => [i / 4, label]));
  });

  it('keeps null, "null" and inactive apart', () => {
    const axis = parameterAxis({ name: 'toString', type: 'choice', values: [null, 'null'], when: { a: [1] } }, []);
    const places = [{ toString: null }, { toString: 'null' }, {}].map((params) => axis.positionOf({ params }));
    expect(places).toEqual([0.25, 0.75, INACTIVE]);
  });

  it('ends at the values tried where a prior has no bounds', () => {
    const trials = [-3, 5].map((x) => ({ params: { x } }));
    const axis = parameterAxis({ name: 'x', type: 'float', mean: 0, stddev: 2 }, trials);
    expect(trials.map(axis.positionOf)).toEqual([0, 1]);
  });
});

describe('a study', () => {
  const trials = [
    { state: 'Succeeded', params: { x: 0.1, o: 'sgd' }, metrics: { loss: 5, size: 1 } },
    { state: 'Pruned', params: { x: 0.3, o: 'adam' }, metrics: { loss: 0 } },
    { state: 'Succeeded', params: { x: 0.5, o: 'sgd' }, metrics: { loss: 1, size: 9 } },
    { state: 'Succeeded', params: { x: 0.7, o: 'adam' }, metrics: { loss: 3, size: 1 } },
    { state: 'Failed', params: { x: 0.9, o: 'sgd' }, reason: 'OOMKilled' },
    { state: 'Succeeded', params: { x: 1, o: 'sgd' }, metrics: { loss: 3, size: 1 } },
  ].map((trial, number) => ({ ...trial, number }));
  const space = [float('x'), { name: 'o', type: 'choice', values: ['sgd', 'adam'] }];
  const study = studyOf({ space, objectives: [LOSS], constraints: [{ metric: 'size', max: 2 }] }, trials);
  const numbers = (list) => list.map(({ number }) => number);

  it('has a best so far that pruned, infeasible and equal trials do not move', () => {
    expect(numbers(records(study))).toEqual([0, 3]);
  });
});

it('gives a place of its own to every value that an edit has left outside the space', () => {
  const space = [
    { name: 'x', type: 'float', min: 2, max: 3 },
    { name: 'c', type: 'choice', values: ['kept'] },
    { name: 'late', type: 'int', min: 0, max: 2, backfill: 2 },
  ];
  const trials = [
    { number: 0, state: 'Succeeded', params: { x: 1, c: 'dropped' }, metrics: { loss: 1 } },
    { number: 1, state: 'Succeeded', params: { x: 2, c: 'kept', late: 0 }, metrics: { loss: 2 } },
  ];
  const study = studyOf({ space, objectives: [{ metric: 'loss', direction: 'minimize' }] }, trials);
  expect(study.parameters.map((axis) => study.trials.map((trial) => axis.positionOf(trial)))).toEqual([
    [0, 0.5],
    [0.75, 0.25],
    [1, 0],
  ]);
});

it('puts the values that a scale cannot hold beyond its end, and leaves them out of the importance', () => {
  const space = ['alpha', 'x'].map((name) => ({ name, type: 'float', min: 0.01, max: 1, log: true }));
  const trial = (number, alpha, x, loss) => ({ number, state: 'Succeeded', params: { alpha, x }, metrics: { loss } });
  const inside = Array.from({ length: 20 }, (_, i) => trial(i, (1 + ((i * 7) % 20)) / 20, (i + 1) / 20, i));
  const outside = [0, null, 'auto'].map((alpha, i) => trial(20 + i, alpha, 0.05, 19));
  const study = studyOf({ space, objectives: [{ metric: 'loss', direction: 'minimize' }] }, [...inside, ...outside]);
  const [axis] = study.parameters;
  const labelOf = (each) => axis.ticks.find(([position]) => position === axis.positionOf(each))[1];
  expect(outside.map(labelOf)).toEqual(['0.0', 'null', 'auto']);
  expect(outside.map((each) => axis.positionOf(each)).every((at) => at > 1 && at < axis.max)).toBe(true);
  const steps = importanceOf(study);
  let step = steps.next();
  while (!step.done) step = steps.next();
  expect(step.value).toMatchObject({ trials: 20, shares: [{ name: 'x' }, { name: 'alpha' }] });
});

it('counts a failure under its exception, if it names one', () => {
  const trials = [
    'exited with code 1: ValueError: bad depth',
    'fold 1: exited with code 1: ValueError',
    'exited with code 1: torch.OutOfMemoryError: CUDA out of memory',
    'exited with code 2: no such flag',
  ].map((message) => ({ state: 'Failed', reason: 'NonZeroExit', message }));
  expect(failuresByCause({ NonZeroExit: 4 }, trials)).toEqual([
    ['ValueError', 2],
    ['NonZeroExit', 1],
    ['OutOfMemoryError', 1],
  ]);
});
