import { expect } from 'vitest';
import { trialSeconds } from '../../client/display/values.ts';
import { shellJob, until } from '../support/jobs.ts';
import { it } from './harness.ts';

it("counts a lost attempt, and the CPUs that a LimitRange adds, in the status and the namespace's counters", async ({
  ns,
}) => {
  const limits = [{ type: 'Container', defaultRequest: { cpu: '250m' } }];
  await ns.apply({ apiVersion: 'v1', kind: 'LimitRange', metadata: { name: 'limits' }, spec: { limits } });
  const script = 'case $HOSTNAME in *-0-0) trap exit TERM; sleep 600 & wait;; *) sleep 2; echo loss=1;; esac';
  await ns.apply(shellJob('used', script));
  const running = await ns.jobWhen('used', ({ status }) => status?.counts.running === 1);
  const startTime = Date.parse(running.status.trials[0].startTime);
  // Usage is in whole seconds, so the attempt that is lost must last a few.
  await until(() => Date.now() > startTime + 3000);
  await ns.kubectl('delete', 'pods', '-l', 'parzen.dev/attempt=0-0', '--wait=false');

  const { status } = await ns.ended('used');
  const [trial] = status.trials;
  const { seconds, cpuSeconds, gpuSeconds, unmeasured } = status.usage;
  const lostSeconds = seconds - trialSeconds(trial);
  expect(lostSeconds).toBeGreaterThanOrEqual(2);
  expect(lostSeconds).toBeLessThanOrEqual((Date.parse(trial.startTime) - startTime) / 1000 + 1);
  expect([cpuSeconds, gpuSeconds, unmeasured]).toEqual([expect.closeTo(seconds / 4), 0, undefined]);
  const names = ['trial_seconds', 'trial_cpu_seconds', 'trial_gpu_seconds'];
  expect(await Promise.all(names.map((name) => ns.counter(name)))).toEqual([
    expect.closeTo(seconds),
    expect.closeTo(cpuSeconds),
    0,
  ]);
});
