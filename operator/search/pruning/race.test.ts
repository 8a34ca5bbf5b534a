import { expect, it } from 'vitest';
import { raceBands } from './race.ts';

const entry = (state: string, loss: number, ...folds: number[]) => ({
  state,
  losses: [loss],
  curve: folds.map((value, i) => [i + 1, value]),
});

it("trusts a loser's estimate the more, the more folds it ran, and never hopes for more than the best", () => {
  const best = [entry('succeeded', 3, 1, 2, 7, 2), entry('succeeded', 4, 3, 2, 9, 2)];
  const bandOf = (trial) => raceBands(best)(trial).band;
  const error = (folds: number) => Math.sqrt((2 / 3) * (1 / folds - 1 / 4));
  expect(bandOf(entry('pruned', 6, 4))).toEqual({
    low: expect.closeTo(6 - error(1)),
    high: expect.closeTo(6 + error(1)),
  });
  expect(bandOf(entry('pruned', 3.1, 1, 2, 7))).toEqual({ low: 3, high: expect.closeTo(3.1 + error(3)) });
  expect(bandOf(best[1])).toBeUndefined();
});
