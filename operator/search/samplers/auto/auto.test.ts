import { describe, expect, it } from 'vitest';
import { weaklyDominates } from '../../math/pareto.ts';
import { Rng } from '../../math/rng.ts';
import { deviation } from '../../math/scalars.ts';
import { withForecasts } from './forecast.ts';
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

it('a pruned trial is expected to gain what similar finished trials gained', () => {
  const entry = (state, ...values) => ({
    state,
    losses: [-values.at(-1)],
    curve: values.map((value, i) => [i + 1, value]),
  });
  const entries = [entry('succeeded', 50, 70, 80), entry('pruned', 40), entry('pruned', 60, 75)];
  const forecasts = withForecasts(entries, { metric: 'accuracy', direction: 'maximize' });
  expect(forecasts.map(({ losses }) => -losses[0])).toEqual([80, 70, 80]);
});
