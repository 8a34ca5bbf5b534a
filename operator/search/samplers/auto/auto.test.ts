import { describe, expect, it } from 'vitest';
import { weaklyDominates } from '../../math/pareto.ts';
import { Rng } from '../../math/rng.ts';
import { deviation } from '../../math/scalars.ts';
import { Forecaster } from '../../pruning/forecast.ts';
import { Domain } from '../../space/domain.ts';
import { Improvement } from './improvement.ts';
import { warpAlongFront, warpExcesses, warpLosses } from './warp.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);

describe.each([
  ['warpLosses', warpLosses],
  ['warpAlongFront', (losses) => warpAlongFront(losses, Math.max(...losses))],
  ['warpExcesses', warpExcesses],
])('%s', (_, warpOf) => {
  it.each([
    [[1]],
    [[2, 2, 2]],
    [[0, 0, 0, 0, 5]],
    [[-1, 3, 3, 3, 3]],
    [[0.1, 0.2, 0.3, 0.4, 1e300]],
    [[-1.7e308, -1e300, 0, 1e300, 1.7e308]],
    [[0, 5e-324, 1e-320, 1e300]],
  ])('keeps the order of %j, with variance 1 unless all are equal', (losses) => {
    const targets = losses.map(warpOf(losses));
    expect(targets).toEqual(targets.toSorted((a, b) => a - b));
    expect(deviation(targets)).toBeCloseTo(new Set(losses).size > 1 ? 1 : 0, 9);
  });

  it('does not let one huge loss hide the differences among the others', () => {
    const losses = [0.1, 0.2, 0.3, 0.4, 1e300];
    const [best, second] = losses.map(warpOf(losses));
    expect(second - best).toBeGreaterThan(0.1);
  });
});

it('warpLosses keeps the differences among the better half when nearly all of the rest diverged', () => {
  const losses = [0.1, 0.2, 0.3, 0.4, 1e300, 1e300, 1e300];
  const [best, second] = losses.map(warpLosses(losses));
  expect(second - best).toBeGreaterThan(0.05);
});

it.each([1, 2, 3, 4])('the expected gain in hypervolume matches a simulation in %i objectives', (count) => {
  const rng = new Rng(count);
  const vector = (draw) => range(count).map(draw);
  const front = range(7).map(() => vector(() => 0.2 + 0.7 * rng.uniform()));
  const predictions = vector((k) => ({ mean: 0.3 + 0.05 * k, variance: 0.01 }));
  const gained = range(40_000).filter(() => {
    const outcome = vector((k) => predictions[k].mean + 0.1 * rng.normal());
    const probe = vector(() => rng.uniform());
    return weaklyDominates(outcome, probe) && !front.some((point) => weaklyDominates(point, probe));
  });
  const exact = Math.exp(
    new Improvement(
      front,
      vector(() => 1),
    ).log(predictions),
  );
  expect(Math.abs(exact - gained.length / 40_000)).toBeLessThan(0.005);
});

describe('a forecast', () => {
  const domain = new Domain([{ name: 'x', type: 'float', min: 0, max: 1 }]);
  const entry = (state, x, ...values) => ({
    state,
    point: [x],
    losses: [-values.at(-1)],
    curve: values.map((value, i) => [i + 1, value]),
  });
  const forecasts = (...entries) => {
    const forecaster = new Forecaster(entries, { metric: 'accuracy', direction: 'maximize' }, domain);
    return entries.map((each) => forecaster.forecastOf(each));
  };
  const fastStarters = [entry('succeeded', 0, 70, 72, 74), entry('succeeded', 0.1, 68, 70, 72)];
  const slowStarters = [entry('succeeded', 0.9, 40, 60, 78), entry('succeeded', 1, 38, 60, 80)];

  it('follows the trials with similar parameters', () => {
    const [fast, slow] = forecasts(
      entry('pruned', 0.05, 36),
      entry('pruned', 0.95, 36),
      ...fastStarters,
      ...slowStarters,
    );
    expect(-fast.losses[0]).toBeLessThan(55);
    expect(-slow.losses[0]).toBeGreaterThan(75);
  });

  it('is less sure far from the finished trials, and leaves those alone', () => {
    const pruned = [entry('pruned', 0.05, 50), entry('pruned', 0.6, 50)];
    const [near, far, ...rest] = forecasts(...pruned, ...fastStarters, entry('succeeded', 0.2, 60, 70, 73));
    const ratio = ({ band }) => (74 + band.high) / (74 + band.low);
    expect(ratio(far)).toBeGreaterThan(ratio(near));
    expect(rest.slice(0, 2)).toEqual(fastStarters);
  });

  it('never beats the best finished trial', () => {
    expect(forecasts(entry('pruned', 1, 60, 79), ...slowStarters)[0].losses).toEqual([-80]);
  });

  it.each([
    ['no finished trial', []],
    ['equal results', [entry('succeeded', 0, 5, 5), entry('succeeded', 1, 5, 5)]],
    ['huge results', [entry('succeeded', 0, -1.7e308, 1.7e308), entry('succeeded', 1, 1.7e308, -1.7e308)]],
  ])('is a finite number with %s', (_, finished) => {
    expect(forecasts(entry('pruned', 0.5, 1), ...finished)[0].losses[0]).toSatisfy(Number.isFinite);
  });
});
