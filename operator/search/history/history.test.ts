import { expect, it } from 'vitest';
import { Rng } from '../math/rng.ts';
import { Domain } from '../space/domain.ts';
import { encodeTrial } from './encoded-trial.ts';
import { History } from './history.ts';
import { TOP_RESULTS } from './top-results.ts';

const domain = new Domain([{ name: 'x', type: 'float', min: 0, max: 1e6 }]);
const numbersOf = (entries) => entries.map(({ number }) => number);

function historyOf(results, goals) {
  const history = new History(domain);
  results.forEach((metrics, number) => {
    history.record(encodeTrial({ number, state: metrics ? 'Succeeded' : 'Running', metrics }, [number], goals));
  });
  return history;
}

it('gives samplers a bounded view of 100,000 trials, with the best, the latest and the early ones in it', () => {
  const rng = new Rng(1);
  const results = Array.from({ length: 100_000 }, (_, number) =>
    number % 100 === 7 ? undefined : { loss: rng.uniform() },
  );
  const history = historyOf(results, { objectives: [{ metric: 'loss' }] });
  const losses = results.flatMap((metrics) => metrics?.loss ?? []).sort((a, b) => a - b);

  expect(history.best().map((entry) => entry.losses[0])).toEqual(losses.slice(0, TOP_RESULTS));
  expect(history.running(64)).toHaveLength(64);
  const bestAndSample = numbersOf(history.bestAndSample(150));
  expect(bestAndSample.length).toBeLessThanOrEqual(150);
  expect(bestAndSample).toEqual(expect.arrayContaining([history.best()[0].number, 99_999]));
  expect(Math.min(...numbersOf(history.finishedSample(100)))).toBeLessThan(3000);
});

it('ranks the front first, then dominated trials, then those that miss a constraint by least', () => {
  const goals = { objectives: [{ metric: 'a' }, { metric: 'b' }], constraints: [{ metric: 'size', max: 10 }] };
  const rows = [
    [0, 0, 99],
    [5, 5, 1],
    [0, 0, 11],
    [1, 4, 1],
    [4, 1, 10],
  ];
  const best = numbersOf(
    historyOf(
      rows.map(([a, b, size]) => ({ a, b, size })),
      goals,
    ).best(),
  );
  expect(best.slice(0, 2).sort()).toEqual([3, 4]);
  expect(best.slice(2)).toEqual([1, 2, 0]);
});
