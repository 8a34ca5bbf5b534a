import { expect, it } from 'vitest';
import { Desk } from '../../test/desk.ts';
import { condition, X } from '../../test/jobs.ts';
import { jsonBytes } from '../api/json.ts';

const LIMIT = 512 * 1024;

async function runInWaves(desk: Desk, resultOf, log?: string) {
  while (desk.running.length > 0) {
    for (const key of desk.running) desk.set(key, resultOf(parseInt(key)), log);
    await desk.settle();
  }
}

function expectWhole(desk: Desk, count: number) {
  expect(desk.trials.map(({ number }) => number)).toEqual([...Array(count).keys()]);
  expect(Math.max(desk.largest, ...desk.archives.map(jsonBytes))).toBeLessThan(LIMIT);
}

it('lists every trial of a job of 300', async () => {
  const desk = await Desk.started({ maxTrials: 300, parallelism: 20 });
  await runInWaves(desk, (number) => desk.exit(number));
  expect([desk.status.trials.length, desk.status.archives]).toEqual([300, undefined]);
});

it('finishes 20,000 trials with every object under 512 KiB, and a best that was archived long ago', async () => {
  const desk = await Desk.started({ maxTrials: 20_000, parallelism: 200 });
  await runInWaves(desk, (number) => desk.exit(Math.abs(number - 7)));
  expectWhole(desk, 20_000);
  await desk.restart();
  await desk.edit({ maxTrials: 20_001 });
  expect([desk.status.best.number, desk.running]).toEqual([7, ['20000-0']]);
});

it('stays small when a thousand trials fail at once with long logs', async () => {
  const desk = await Desk.started({ maxTrials: 1000, parallelism: 1000, maxFailedTrials: 1000 });
  expect(desk.running).toHaveLength(1000);
  await runInWaves(desk, () => desk.exit('', 1), '<&>'.repeat(500));
  expectWhole(desk, 1000);
});

it('runs fewer wide trials than asked for, and says so', async () => {
  const space = Array.from({ length: 200 }, (_, i) => ({ ...X, name: `model.encoder.layer${i}.dropout` }));
  const desk = await Desk.started({ space, maxTrials: 100, parallelism: 100 });
  expect(condition(desk.job, 'Throttled').message).toContain(
    `Running ${desk.running.length} trials at a time, not 100`,
  );
  await runInWaves(desk, (number) => desk.exit(number));
  expectWhole(desk, 100);
});

it('shortens a Pareto front that would not fit', async () => {
  const desk = await Desk.started({
    maxTrials: 1500,
    parallelism: 500,
    objectives: [{ metric: 'a' }, { metric: 'b' }],
  });
  await runInWaves(desk, (number) => desk.exit({ a: number / 7, b: -number / 7 }));
  expectWhole(desk, 1500);
  expect(desk.status.paretoFrontSize).toBe(1500);
});

it('suggests nothing from a partial history, and goes on when the archive is back', async () => {
  const desk = await Desk.started({ maxTrials: 1000, parallelism: 100 });
  await runInWaves(desk, (number) => desk.exit(number));
  const archives = desk.archives.splice(0);
  await desk.restart();
  await desk.edit({ maxTrials: 1001 });
  expect([desk.status.reason, desk.running, desk.status.best.number]).toEqual(['ArchiveMissing', [], 0]);
  desk.archives = archives;
  await desk.pass(6);
  expect(desk.running).toEqual(['1000-0']);
});
