import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';

const LOST = { kind: 'lost', message: 'evicted' };

/** Gives an attempt these pods. Each is [key, start, end], in seconds from the present, and holds 2 CPUs and a GPU. */
function showPods(engine: EngineHarness, key: string, ...pods: [string, number | undefined, number?][]) {
  const at = (seconds) => (seconds === undefined ? undefined : engine.time + seconds * 1000);
  const spans = pods.map(([key, start, end]) => ({ key, startTime: at(start), endTime: at(end), cpus: 2, gpus: 1 }));
  engine.attempts.set(key, { ...engine.attempts.get(key), spans });
}

describe('usage', () => {
  it('has every attempt of a trial, however it ended, and not the time that it waited', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, trial: { retries: 2, timeout: 50 } });
    expect(engine.status.usage).toBeUndefined();
    await engine.pass(10);
    await engine.see('0-0', LOST);
    await engine.pass(20);
    await engine.finish('0-1', '', 1);
    await engine.pass(60);
    expect(engine.status.usage.seconds).toBe(80);
    await engine.drain();
    engine.set('0-3', { kind: 'waiting', since: engine.time, cause: { reason: 'Queued', message: '' } });
    await engine.restart();
    await engine.pass(1000);
    await engine.finish('0-3', 1);
    expect(engine.status.usage.seconds).toBe(80);
  });

  it('adds up folds and the refit', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, validation: { folds: 2 }, refit: true });
    for (const key of ['0-f0-0', '0-f1-0', 'refit-0']) {
      await engine.pass(10);
      await engine.finish(key, 1);
    }
    expect(engine.status.usage).toEqual({ seconds: 40, cpuSeconds: 0, gpuSeconds: 0 });
  });

  it('counts a pruned trial and a stopped one once, though they take long to stop', async () => {
    const engine = await EngineHarness.started({ parallelism: 2, timeout: 30, maxTrials: 2 });
    await engine.pass(10);
    await engine.edit({ steering: { stop: [0] } });
    await engine.pass(100);
    await engine.restart();
    await engine.drain();
    expect([engine.trials.map(({ state }) => state), engine.status.usage.seconds]).toEqual([['Pruned', 'Stopped'], 40]);
  });

  it('counts the seconds of several pods once and their requests each, even of those that are gone', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1 });
    showPods(engine, '0-0', ['a', 0], ['b', 5]);
    await engine.pass(10);
    await engine.settle();
    showPods(engine, '0-0');
    await engine.settle();
    await engine.pass(100);
    showPods(engine, '0-0', ['c', -20, -10], ['d', -20, 0]);
    await engine.finish('0-0', 1);
    expect(engine.status.usage).toEqual({ seconds: 30, cpuSeconds: 90, gpuSeconds: 45 });
  });

  it('takes the start from the status if the only pod no longer shows it', async () => {
    const engine = await EngineHarness.started();
    await engine.pass(100);
    showPods(engine, '0-0', ['a', undefined, -40]);
    engine.set('0-0', LOST);
    await engine.restart();
    expect(engine.status.usage).toEqual({ seconds: 60, cpuSeconds: 120, gpuSeconds: 60 });
  });

  it('does not guess at an attempt whose pod went while the operator was away', async () => {
    const engine = await EngineHarness.started();
    await engine.pass(86_400);
    engine.set('0-0', LOST);
    await engine.restart();
    expect(engine.status.usage).toEqual({ seconds: 0, cpuSeconds: 0, gpuSeconds: 0, unmeasured: 1 });
  });

  it('says how many attempts a job had before usage was counted, and leaves such a job alone once it has ended', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2 });
    await engine.see('0-0', LOST);
    for (const key of ['0-1', '1-0']) {
      await engine.pass(10);
      await engine.finish(key, 1);
    }
    delete engine.status.usage;
    const { writes } = engine;
    await engine.restart();
    expect([engine.status.usage, engine.writes]).toEqual([undefined, writes]);
    await engine.edit({ maxTrials: 3 });
    await engine.pass(7);
    await engine.finish('2-0', 1);
    expect(engine.status.usage).toMatchObject({ seconds: 7, unmeasured: 3 });
  });
});
