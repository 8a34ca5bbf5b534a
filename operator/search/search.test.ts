import { describe, expect, it } from 'vitest';
import { algorithmSchema } from '../api/spec/algorithm.ts';
import { searchSpecSchema } from '../api/spec/spec.ts';
import { Rng } from './math/rng.ts';
import { Search } from './search.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);

const space = [
  { name: 'kind', type: 'choice', values: ['a', 'b', { x: 1, y: 2 }] },
  { name: 'x', type: 'float', min: 0, max: 1, step: 0.001 },
  { name: 'n', type: 'int', min: 1, max: 99, when: { kind: ['a', 'b'] } },
];

function specOf(fields) {
  return { ...searchSpecSchema.parse({ space, ...fields }), seed: 7 };
}

/** Some fail, some are pruned, many tie. */
function ended({ number, params }, canPrune = true) {
  const loss = Math.round(50 * ((params.x - 0.3) ** 2 + (params.n ?? 50) / 200)) / 50;
  const curve = [1, 2, 3].map((step) => [step, loss + 3 - step]);
  if (number % 7 === 3) return { number, params, state: 'Failed' };
  if (number % 5 === 1 && canPrune)
    return { number, params, state: 'Pruned', metrics: { loss: loss + 2 }, curve: curve.slice(0, 1) };
  return { number, params, state: 'Succeeded', metrics: { loss, cost: 1 - params.x, size: params.n ?? 0 }, curve };
}

function reversedKeys(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(reversedKeys);
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, child]) => [key, reversedKeys(child)])
      .reverse(),
  );
}

function shuffled(trials, rng) {
  return trials
    .map((trial) => [rng.uniform(), reversedKeys(trial)])
    .sort(([a], [b]) => a - b)
    .map(([, trial]) => trial);
}

function randomHistory(spec, count) {
  const search = new Search({ ...spec, algorithm: 'random' });
  return range(count).map((number) => ended({ number, params: search.suggest(number) }, spec.objectives.length === 1));
}

const ALGORITHMS = algorithmSchema.unwrap().options;
const TRADEOFF = { objectives: [{ metric: 'loss' }, { metric: 'cost' }], constraints: [{ metric: 'size', max: 60 }] };

describe.each([
  ...ALGORITHMS.map((algorithm) => [algorithm, { algorithm }, false]),
  ...['auto', 'tpe'].map((algorithm) => [
    `${algorithm} with two objectives and a constraint`,
    { algorithm, ...TRADEOFF },
    false,
  ]),
  ...['auto', 'cmaes'].map((algorithm) => [`${algorithm} with a warm start`, { algorithm }, true]),
])('%s', (_, fields, isWarm) => {
  const spec = specOf(fields);

  it.each([
    ['short', 0, 30],
    ['long', 2090, 14],
  ])('after a restart on a %s history, suggests what it would have suggested', (_, length, steps) => {
    const rng = new Rng('schedule');
    const past = isWarm ? [{ spec, trials: randomHistory(spec, 30) }] : [];
    const search = new Search(spec, past);
    const trials = new Map();
    const record = (trial) => {
      trials.set(trial.number, trial);
      search.observe(trial);
    };
    // A few old trials are still running, and some numbers are left out.
    for (const trial of randomHistory(spec, length)) {
      if (trial.number % 97 !== 5) record(trial.number % 700 === 2 ? { ...trial, state: 'Stopped' } : trial);
    }
    for (const number of range(steps).map((step) => length + step)) {
      const params = search.suggest(number);
      if (number % 4 === 3) {
        const restarted = new Search(
          reversedKeys(spec),
          past.map((job) => ({ ...job, trials: shuffled(job.trials, rng) })),
        );
        for (const trial of shuffled([...trials.values()], rng)) restarted.observe(trial);
        expect(restarted.suggest(number)).toEqual(params);
      }
      record({ number, params, state: 'Pending' });
      const open = [...trials.values()].filter(({ state }) => state === 'Pending' || state === 'Stopped');
      if (open.length > 3) record(ended(open[rng.below(open.length)], spec.objectives.length === 1));
    }
  });

  it('makes the same suggestions again after forgetting them', () => {
    const search = new Search(spec);
    for (const trial of randomHistory(spec, 14)) search.observe(trial);
    const plan = (finish) =>
      range(8).map((i) => {
        const trial = { number: 14 + i, params: search.suggest(14 + i), state: 'Pending' };
        search.observe(finish(trial));
        return trial.params;
      });
    const first = plan((trial) => trial);
    search.forgetFrom(14);
    plan((trial) => ended(trial, false));
    search.forgetFrom(14);
    expect(plan((trial) => trial)).toEqual(first);
  });
});

it('ignores an earlier job with no results or no parameter in common', () => {
  const spec = specOf({});
  const other = specOf({ space: [{ name: 'other', type: 'int', min: 0, max: 9 }] });
  const past = [
    { spec, trials: [{ number: 0, params: { kind: 'a', x: 0, n: 1 }, state: 'Failed' }] },
    { spec: other, trials: [{ number: 0, params: { other: 1 }, state: 'Succeeded', metrics: { loss: 0 } }] },
  ];
  expect(new Search(spec, past).suggest(0)).toEqual(new Search(spec).suggest(0));
});

it("moves an earlier job's best point to the nearest one of this space", () => {
  const spec = specOf({
    space: [
      { name: 'x', type: 'int', min: 0, max: 10 },
      { name: 'batch', type: 'choice', values: [16, 64, 256] },
      { name: 'kind', type: 'choice', values: ['new'] },
    ],
  });
  const before = specOf({
    space: [
      { name: 'kind', type: 'choice', values: ['old'] },
      { name: 'batch', type: 'int', min: 1, max: 99 },
      { name: 'x', type: 'float', min: 0, max: 99 },
    ],
  });
  const trials = [{ number: 4, params: { kind: 'old', batch: 50, x: 12.5 }, state: 'Succeeded', metrics: { loss: 0 } }];
  expect(new Search(spec, [{ spec: before, trials }]).suggest(0)).toEqual({ x: 10, batch: 64, kind: 'new' });
});

it("takes an earlier job's result outside its space only where this space has its values", () => {
  const spaceOf = (max, values) => [
    { name: 'depth', type: 'int', min: 3, max },
    { name: 'kind', type: 'choice', values },
  ];
  const trials = [
    { depth: -1, kind: 'a' },
    { depth: 14, kind: 'c' },
    { depth: 5, kind: 'b' },
  ].map((params, number) => ({ number, params, state: 'Succeeded', metrics: { loss: number } }));
  const past = [{ spec: specOf({ space: spaceOf(8, ['a', 'b']) }), trials }];
  const firstIn = (space) => new Search(specOf({ space }), past).suggest(0);
  expect(firstIn(spaceOf(8, ['a', 'b']))).toEqual(trials[2].params);
  expect(firstIn(spaceOf(20, ['a', 'b', 'c']))).toEqual(trials[1].params);
});
