import { expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { belongsWith, blocked, fitted, owned } from './restored-status.ts';

const DAY = 86_400_000;

/** A job that was edited twice, and the same job as it is restored a day later. */
async function restored() {
  const source = await EngineHarness.started({ timeout: '1h' });
  await source.edit({ maxTrials: 50 });
  await source.edit({ maxTrials: 60, parallelism: 2 });
  const target = new EngineHarness({ timeout: '1h', maxTrials: 60, parallelism: 2 });
  target.time += DAY;
  target.job.metadata.creationTimestamp = new Date(target.time).toISOString();
  return { status: source.status, target, metadata: target.job.metadata };
}

it('goes on with the generations and the timeout where the backup left them', async () => {
  const { status, target, metadata } = await restored();
  target.job.status = owned(fitted(status, metadata), metadata);
  await target.edit({ parallelism: 3 });
  expect(target.status).toMatchObject({ phase: 'Running', observedGeneration: 2 });
  expect(target.trials.map(({ generation }) => generation).at(-1)).toBe(4);
  expect(new Set(target.status.conditions.map(({ observedGeneration }) => observedGeneration))).toEqual(new Set([2]));
});

it('changes nothing further while the job waits for its archives', async () => {
  const { status, metadata } = await restored();
  const wait = (before, now: number) => blocked(fitted(before, metadata), { reason: 'R', message: 'M' }, metadata, now);
  const first = wait(status, 0);
  expect(wait(first, DAY)).toEqual(first);
});

it('finds the generation in the trials, if an earlier operator has overwritten that of the status', async () => {
  const { status, metadata } = await restored();
  expect(fitted({ ...status, observedGeneration: 1 }, metadata).generationOffset).toBe(2);
});

it('tells its archives from those of an earlier or a later job of the same name', async () => {
  const { status } = await restored();
  const planned = (shift: number) => [
    { number: 0, createTime: new Date(Date.parse(status.startTime) + shift).toISOString() },
  ];
  expect([-DAY, 0, DAY].map((shift) => belongsWith(status, planned(shift)))).toEqual([false, true, false]);
});
