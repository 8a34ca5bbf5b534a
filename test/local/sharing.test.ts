/** Local trials share the machine's GPUs and cores. A script stands in for nvidia-smi. */
import { chmodSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { trialSeconds } from '../../client/display/values.ts';
import { HANG, shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const UNSET = { CUDA_VISIBLE_DEVICES: undefined, OMP_NUM_THREADS: undefined, MKL_NUM_THREADS: undefined };

/** Fails if another trial holds one of its devices. Trial 0 goes on until trial 1 has begun, so they do overlap. */
const HOLD_DEVICES = `echo "$CUDA_VISIBLE_DEVICES" >seen-$TRIAL_NUMBER; devices=$(echo "$CUDA_VISIBLE_DEVICES" | tr , ' ')
  mkdir $devices || exit 1; until [ -e seen-1 ]; do sleep 0.02; done; sleep 0.1; rmdir $devices; echo loss=1`;

const gpuJob = (count: number, script = HOLD_DEVICES, spec = {}) =>
  shellJob('gpus', script, {
    maxTrials: 6,
    parallelism: 4,
    ...spec,
    trial: { resources: { limits: { 'nvidia.com/gpu': count } } },
  });

const seen = (folder, number: number) => readFileSync(join(folder.path, `seen-${number}`), 'utf8').trim();

function withNvidiaSmi(folder, script: string) {
  chmodSync(join(folder.path, folder.write('nvidia-smi', `#!/bin/sh\n${script}\n`)), 0o755);
  return { ...UNSET, PATH: `${folder.path}:${process.env.PATH}` };
}

it('gives each trial its own devices out of CUDA_VISIBLE_DEVICES, and makes the others wait', async ({ folder }) => {
  const { status } = await folder.run(gpuJob(2), { env: { CUDA_VISIBLE_DEVICES: '4,5,GPU-a1,7,8' } });
  expect([status.counts.succeeded, seen(folder, 0), seen(folder, 1)]).toEqual([6, '4,5', 'GPU-a1,7']);
  const seconds = status.trials.reduce((sum, trial) => sum + trialSeconds(trial), 0);
  expect(status.usage).toEqual({
    seconds: expect.closeTo(seconds),
    cpuSeconds: 0,
    gpuSeconds: expect.closeTo(2 * seconds),
  });
});

it('asks nvidia-smi if that variable is unset', async ({ folder }) => {
  const { status } = await folder.run(gpuJob(1), { env: withNvidiaSmi(folder, 'echo 0; echo 1') });
  expect([status.counts.succeeded, seen(folder, 0), seen(folder, 1)]).toEqual([6, '0', '1']);
});

it('stops the trials that wait for a device when the job ends', async ({ folder }) => {
  const { status } = await folder.run(gpuJob(1, HANG, { timeout: 1 }), { env: { CUDA_VISIBLE_DEVICES: '0' } });
  expect(status.trials.map(({ state, startTime }) => [state, Boolean(startTime)])).toEqual([
    ['Stopped', true],
    ...Array(3).fill(['Stopped', false]),
  ]);
});

it('runs with no GPU, and says so once', async ({ folder }) => {
  const job = gpuJob(1, 'echo "${CUDA_VISIBLE_DEVICES-unset}" >seen-0; echo loss=1');
  const { code, stderr } = await folder.run(job, { env: withNvidiaSmi(folder, 'exit 9') });
  expect([code, seen(folder, 0), stderr.match(/no GPU/g).length]).toEqual([0, 'unset', 1]);
});

it('refuses a trial that could never get its devices', async ({ folder }) => {
  const { code, stderr } = await folder.run(gpuJob(2), { env: { CUDA_VISIBLE_DEVICES: '0' } });
  expect([code, stderr]).toEqual([2, expect.stringContaining('asks for 2 GPUs, and only 1')]);
});

const share = Math.max(1, Math.floor(availableParallelism() / 2));

it.for([
  [2, {}, `${share} ${share}`],
  [1, {}, 'unset unset'],
  [2, { OMP_NUM_THREADS: '9' }, '9 unset'],
  [2, { MKL_NUM_THREADS: '9' }, `${share} 9`],
])('at parallelism %i with %j, the thread counts are %s', async ([parallelism, env, expected], { folder }) => {
  const script = 'echo "${OMP_NUM_THREADS-unset} ${MKL_NUM_THREADS-unset}" >seen-$TRIAL_NUMBER; echo loss=1';
  await folder.run(shellJob('threads', script, { maxTrials: 2, parallelism }), { env: { ...UNSET, ...env } });
  expect(seen(folder, 0)).toBe(expected);
});
