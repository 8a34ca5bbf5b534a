import { expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition, X } from '../../../test/support/jobs.ts';
import { jsonBytes } from '../../api/json.ts';

const LIMIT = 512 * 1024;

async function runInWaves(engine: EngineHarness, resultOf, log?: string) {
  while (engine.running.length > 0) {
    for (const key of engine.running) engine.set(key, resultOf(parseInt(key)), log);
    await engine.settle();
  }
}

function expectWhole(engine: EngineHarness, count: number) {
  expect(engine.trials.map(({ number }) => number)).toEqual([...Array(count).keys()]);
  expect(Math.max(engine.largest, ...engine.archives.map(jsonBytes))).toBeLessThan(LIMIT);
}

it('lists every trial of a job of 300', async () => {
  const engine = await EngineHarness.started({ maxTrials: 300, parallelism: 20 });
  await runInWaves(engine, (number) => engine.exit(number));
  expect([engine.status.trials.length, engine.status.archives]).toEqual([300, undefined]);
});

it('finishes 20,000 trials with every object under 512 KiB, and a best that was archived long ago', async () => {
  const engine = await EngineHarness.started({ maxTrials: 20_000, parallelism: 200 });
  await runInWaves(engine, (number) => engine.exit(Math.abs(number - 7)));
  expectWhole(engine, 20_000);
  await engine.restart();
  await engine.edit({ maxTrials: 20_001 });
  expect([engine.status.best.number, engine.running]).toEqual([7, ['20000-0']]);
});

it('stays small when a thousand trials fail at once with long logs', async () => {
  const engine = await EngineHarness.started({ maxTrials: 1000, parallelism: 1000, maxFailedTrials: 1000 });
  expect(engine.running).toHaveLength(1000);
  await runInWaves(engine, () => engine.exit('', 1), '<&>'.repeat(500));
  expectWhole(engine, 1000);
});

it('runs fewer wide trials than asked for, and says so', async () => {
  const space = Array.from({ length: 200 }, (_, i) => ({ ...X, name: `model.encoder.layer${i}.dropout` }));
  const engine = await EngineHarness.started({ space, maxTrials: 100, parallelism: 100 });
  expect(condition(engine.job, 'Throttled').message).toContain(
    `Running ${engine.running.length} trials at a time, not 100`,
  );
  await runInWaves(engine, (number) => engine.exit(number));
  expectWhole(engine, 100);
});

it('shortens a Pareto front that would not fit', async () => {
  const engine = await EngineHarness.started({
    maxTrials: 1500,
    parallelism: 500,
    objectives: [{ metric: 'a' }, { metric: 'b' }],
  });
  await runInWaves(engine, (number) => engine.exit({ a: number / 7, b: -number / 7 }));
  expectWhole(engine, 1500);
  expect(engine.status.paretoFrontSize).toBe(1500);
});

it('suggests nothing from a partial history, and goes on when the archive is back', async () => {
  const engine = await EngineHarness.started({ maxTrials: 1000, parallelism: 100 });
  await runInWaves(engine, (number) => engine.exit(number));
  const archives = engine.archives.splice(0);
  await engine.restart();
  await engine.edit({ maxTrials: 1001 });
  expect([engine.status.reason, engine.running, engine.status.best.number]).toEqual(['ArchiveMissing', [], 0]);
  engine.archives = archives;
  await engine.pass(6);
  expect(engine.running).toEqual(['1000-0']);
});
