import { expect, it } from 'vitest';
import { EngineHarness } from '../../test/support/engine-harness.ts';
import { summaryOf } from './summary.ts';

it.each([
  [undefined, undefined],
  [{ seconds: 12, cpuSeconds: 0, gpuSeconds: 0 }, 'Usage: 12s of trial time'],
  [
    { seconds: 3600, cpuSeconds: 90_000, gpuSeconds: 7200, unmeasured: 3 },
    'Usage: 1h of trial time, 1d1h of CPU time, 2h of GPU time, without 3 unmeasured attempts',
  ],
])('shows the usage %j, and what is missing from it', async (usage, line) => {
  const { job } = await EngineHarness.started();
  expect(/^Usage.*/m.exec(summaryOf({ ...job, status: { ...job.status, usage } }))?.[0]).toBe(line);
});
