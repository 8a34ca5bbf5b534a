import { expect, it, onTestFinished, vi } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { inlineSuggester } from '../../engine/suggest/suggester.ts';
import { SearchPool } from './search-pool.ts';

const spec = checkSpec({ space: [X], algorithm: 'tpe', maxTrials: 100_000, trial: { image: 'i' } }).value;

function requestAfter(length: number) {
  const archived = Array.from({ length }, (_, number) => ({
    number,
    state: 'Succeeded',
    params: { x: number / length },
    metrics: { loss: number % 17 },
  }));
  return { spec, seed: 1, pastJobs: [], archived, listed: [], number: length, wanted: [undefined] };
}

function newPool(onIdle?) {
  const pool = new SearchPool(() => undefined, onIdle);
  onTestFinished(() => pool.close());
  return pool;
}

it('suggests on a thread what the caller would have', async () => {
  const { points } = await newPool().newSuggester().suggest(requestAfter(50));
  expect(points).toEqual((await inlineSuggester(() => 0).suggest(requestAfter(50))).points);
});

it('answers a small job before a huge one that asked first', async () => {
  const pool = newPool();
  const huge = pool.newSuggester();
  const small = pool.newSuggester();
  await small.suggest(requestAfter(1));
  const order = [];
  await Promise.all(
    [
      [huge, 99_000],
      [small, 2],
    ].map(([each, length]) => each.suggest(requestAfter(length)).then(() => order.push(length))),
  );
  expect(order).toEqual([2, 99_000]);
});

it('lets a search that throws harm no other', async () => {
  const pool = newPool();
  await expect(pool.newSuggester().suggest({ ...requestAfter(0), spec: { ...spec, space: null } })).rejects.toThrow();
  expect((await pool.newSuggester().suggest(requestAfter(0))).points).toHaveLength(1);
});

it('says that it is idle only once the last job has gone, light or heavy', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const onIdle = vi.fn();
  const pool = newPool(onIdle);
  const light = pool.newSuggester();
  const heavy = pool.newSuggester();
  await Promise.all([light.suggest(requestAfter(1)), heavy.suggest(requestAfter(3000))]);
  light.close();
  vi.runAllTimers();
  expect(onIdle).not.toHaveBeenCalled();
  heavy.close();
  vi.runAllTimers();
  expect(onIdle).toHaveBeenCalledOnce();
});
