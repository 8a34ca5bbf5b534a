import { describe, expect, it } from 'vitest';
import { CURVE_POINTS, thinCurve, valueFrom } from './curve.ts';
import { Pruner } from './pruner.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);
const ASHA = { algorithm: 'asha', minStep: 1, reductionFactor: 3 };
const MEDIAN = { ...ASHA, algorithm: 'median' };

const flat = (value, steps, stride = 1) => range(steps).map((i) => [(i + 1) * stride, value]);

function prunerOf(pruning, curves, direction = 'minimize') {
  const pruner = new Pruner(pruning, { metric: 'loss', direction });
  curves.forEach((curve, number) => pruner.observe(number, curve));
  return pruner;
}

const EIGHT = range(8).map((i) => flat(i + 1, 30));

describe('asha', () => {
  it('lets the best third pass a rung', () => {
    const verdicts = [0.5, 2.5, 3, 3.5, 9].map((value) => prunerOf(ASHA, EIGHT).shouldPrune(8, flat(value, 1)));
    expect(verdicts).toEqual([false, false, false, true, true]);
  });

  it.each([
    [1, [1, 3, 9, 27]],
    [2, [2, 6, 18]],
    [0, [0, 2, 8, 26]],
  ])('with minStep %i judges only at steps %j', (minStep, rungs) => {
    const fromZero = (curve) => [[0, curve[0][1]], ...curve];
    const pruner = prunerOf({ ...ASHA, minStep }, EIGHT.map(fromZero));
    const bad = fromZero(flat(9, 30));
    expect(range(31).filter((step) => pruner.shouldPrune(8, bad.slice(0, step + 1), step - 1))).toEqual(rungs);
  });

  it('judges a rung that arrived together with later steps, and steps that count in thousands', () => {
    expect(prunerOf(ASHA, EIGHT).shouldPrune(8, flat(9, 5), 2)).toBe(true);
    const pruner = prunerOf(
      ASHA,
      range(8).map((i) => flat(i, 9, 1000)),
    );
    expect(pruner.shouldPrune(8, flat(9, 1, 1000))).toBe(true);
  });
});

it('median stops a trial whose best value so far is worse than the median of the others', () => {
  const pruner = prunerOf({ ...MEDIAN, minStep: 3 }, EIGHT);
  expect(pruner.shouldPrune(8, flat(4.6, 4))).toBe(true);
  expect(pruner.shouldPrune(8, flat(4.4, 4))).toBe(false);
  expect(pruner.shouldPrune(8, flat(9, 2))).toBe(false);
  expect(pruner.shouldPrune(8, flat(9, 4).with(1, [2, 1]))).toBe(false);
});

describe.each([ASHA, MEDIAN])('$algorithm', (pruning) => {
  it('follows the direction of the objective', () => {
    const pruner = prunerOf(pruning, EIGHT, 'maximize');
    expect([0, 9].map((value) => pruner.shouldPrune(8, flat(value, 1)))).toEqual([true, false]);
  });

  it('needs four other trials, and does not count the trial itself', () => {
    expect(prunerOf(pruning, [...EIGHT.slice(0, 3), flat(9, 1)]).shouldPrune(3, flat(9, 1))).toBe(false);
    expect(prunerOf(pruning, [...EIGHT.slice(0, 4), flat(9, 1)]).shouldPrune(4, flat(9, 1))).toBe(true);
  });

  it('spares ties, and empty curves', () => {
    const pruner = prunerOf(pruning, [[], ...range(8).map(() => flat(1, 9))]);
    expect([flat(1, 3), []].map((curve) => pruner.shouldPrune(9, curve))).toEqual([false, false]);
  });

  it('spares a trial that starts behind by little, compared with what the leader gained later', () => {
    const pruner = prunerOf(
      pruning,
      range(8).map((i) => [
        [1, 10 + i / 100],
        [50, i / 100],
      ]),
    );
    expect([20, 50].map((value) => pruner.shouldPrune(8, flat(value, 1)))).toEqual([false, true]);
  });
});

describe('thinCurve', () => {
  it.each([
    ['from 0', (i) => i],
    ['in fractions', (i) => (i + 1) / 16],
    ['in thousands', (i) => 1000 * (i + 1)],
  ])('keeps the ends, the rungs and an even spread of a growing curve that counts %s', (_, stepOf) => {
    const whole = range(3000).map((i) => [stepOf(i), Math.sin(i)]);
    const thinned = whole.reduce((curve, point) => thinCurve([...curve, point], ASHA), []);

    expect(thinned).toEqual(thinCurve(whole, ASHA));
    expect(thinned).toHaveLength(CURVE_POINTS);
    expect([thinned[0], thinned.at(-1)]).toEqual([whole[0], whole.at(-1)]);
    for (const rung of range(15).map((k) => 3 ** k)) expect(valueFrom(thinned, rung)).toBe(valueFrom(whole, rung));
    const widest = Math.max(...thinned.slice(1).map(([step], i) => step - thinned[i][0]));
    expect(widest).toBeLessThan(stepOf(3000) / 15);
  });

  it('stays bounded when every point is a rung', () => {
    expect(
      thinCurve(
        range(200).map((i) => [3 ** i, i]),
        ASHA,
      ),
    ).toHaveLength(CURVE_POINTS);
  });
});
