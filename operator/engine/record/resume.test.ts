/** A rerun may go on from a checkpoint, or start again. */
import { expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';

const lines = (...points: number[][]) => points.map(([step, loss]) => `epoch=${step} loss=${loss}\n`).join('');

async function evicted(spec = {}) {
  const engine = await EngineHarness.started({ maxTrials: 1, workspace: {}, ...spec });
  await engine.see('0-0', { kind: 'lost', message: 'evicted' }, lines([1, 9], [2, 3], [3, 7], [4, 6]));
  return engine;
}

it.for([
  [
    [3, 5],
    [1, 9, 2, 3, 3, 5],
  ],
  [
    [5, 5],
    [1, 9, 2, 3, 3, 7, 4, 6, 5, 5],
  ],
  [
    [1, 8],
    [1, 8],
  ],
])('keeps the points before a rerun that begins at %j', async ([first, curve]) => {
  const engine = await evicted();
  await engine.see('0-1', engine.exit(''), lines(first));
  expect([engine.trials[0].curve.flat(), engine.trials[0].metrics]).toEqual([curve, { loss: first[1] }]);
});

it.for([
  [3, 3],
  [1, 5],
])('with take: best, counts what a rerun from step %d builds on', async ([step, loss]) => {
  const engine = await evicted({ objectives: [{ take: 'best' }] });
  await engine.see('0-1', engine.exit(''), lines([step, 5]));
  expect(engine.status.best.value).toBe(loss);
});

it('judges a resumed trial by its whole curve, and only once it has reported again', async () => {
  const engine = await EngineHarness.started({ pruning: { algorithm: 'median', minStep: 1 } });
  for (const key of ['0-0', '1-0', '2-0', '3-0']) await engine.see(key, engine.exit(5), lines([1, 5], [2, 5], [3, 5]));
  await engine.see('4-0', { kind: 'lost', message: 'evicted' }, lines([1, 1]));
  await engine.print('4-1', lines([2, 9]));
  expect(engine.running).toEqual(['4-1']);
  await engine.finish('4-1', 1);
  await engine.see('5-0', { kind: 'lost', message: 'evicted' }, lines([1, 9]));
  expect(engine.running).toEqual(['5-1']);
  await engine.print('5-1', lines([2, 9]));
  expect(engine.trials[5]).toMatchObject({
    state: 'Pruned',
    curve: [
      [1, 9],
      [2, 9],
    ],
  });
});
