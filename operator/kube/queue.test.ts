import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { WorkQueue } from './queue.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function queueOf(work, concurrency = 2) {
  const calls = [];
  const began = Date.now();
  const record = (key) => {
    calls.push(`${key}@${Date.now() - began}`);
    return work(key);
  };
  return {
    calls,
    queue: new WorkQueue(record, { concurrency, isUrgent: (key) => key === 'urgent', onError: () => undefined }),
  };
}

const taking = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms, Infinity));

it('never works on a key twice at once, and merges what is added meanwhile', async () => {
  const { queue, calls } = queueOf(() => taking(100));
  queue.add('a');
  await vi.advanceTimersByTimeAsync(10);
  for (const key of ['a', 'a', 'b']) queue.add(key);
  await vi.runAllTimersAsync();
  expect(calls.map((call) => call[0])).toEqual(['a', 'b', 'a']);
  expect(Number(calls[2].slice(2))).toBeGreaterThanOrEqual(100);
});

it('backs a failing key off, without holding up the others', async () => {
  const { queue, calls } = queueOf(async (key) => (key === 'bad' ? Promise.reject(new Error()) : Infinity), 1);
  queue.add('bad');
  queue.add('good');
  await vi.advanceTimersByTimeAsync(60_000);
  expect([calls[1].split('@')[0], calls.length < 20]).toEqual(['good', true]);
});

it('starts an urgent key at once, though every place is taken and others wait', async () => {
  const { queue, calls } = queueOf(() => taking(1000), 4);
  for (const key of 'abcdefgh') queue.add(key);
  await vi.advanceTimersByTimeAsync(10);
  queue.add('urgent');
  await vi.advanceTimersByTimeAsync(10);
  expect(calls.map((call) => call.split('@')[0])).toEqual(['a', 'b', 'c', 'd', 'urgent']);
});

it('waits out a delay that is too long for one timer', async () => {
  const { queue, calls } = queueOf(async () => 2 ** 40);
  queue.add('a');
  await vi.advanceTimersByTimeAsync(86_400_000);
  expect(calls).toHaveLength(1);
});
