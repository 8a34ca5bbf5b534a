import { expect, it } from 'vitest';
import { UsageCounter } from './usage-counter.ts';

const status = (seconds: number, state = 'Running') => ({
  trials: [{ number: 0, state }],
  usage: { seconds, cpuSeconds: 2 * seconds, gpuSeconds: 0 },
});

it.each([
  ['what was used before a restart', [status(100), status(103), status(110, 'Succeeded')], [0, 6, 14]],
  ['a stale status', [status(0), status(5), status(0), status(5), status(6)], [0, 10, 2]],
  ['the past of a job that is imported', [undefined, { trials: [] }, status(100), status(101)], [0, 2]],
])('does not count %s', (_, [first, ...later], cpuSeconds) => {
  const added = [];
  const counter = new UsageCounter(first, (usage) => added.push(usage.cpuSeconds));
  for (const each of later) counter.note(each);
  expect(added).toEqual(cpuSeconds);
});
