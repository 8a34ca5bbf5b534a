import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition, X } from '../../../test/support/jobs.ts';
import { Refusal } from '../backend.ts';
import { inlineSuggester } from '../suggest/suggester.ts';

const LOST = { kind: 'lost', message: 'evicted' };
const curve = (...losses: number[]) => losses.map((loss, i) => `epoch=${i + 1} loss=${loss}\n`).join('');

describe('a disrupted trial', () => {
  async function lose(engine, times: number, progress) {
    for (let count = 0; count < times; count++) {
      await engine.see(engine.running[0], progress);
      await engine.pass(120);
    }
  }

  it('reruns with the same parameters and spends no budget, however often', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, maxFailedTrials: 0 });
    await lose(engine, 30, LOST);
    expect(new Set(engine.launches.map(({ owner }) => owner.params.x)).size).toBe(1);
    expect([engine.running, engine.status.counts.failed]).toEqual([['0-30'], 0]);
  });

  it('fails after ten reruns if it may be the cause itself', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1 });
    await lose(engine, 11, { ...LOST, mayBeOwnFault: true });
    expect(engine.trials[0]).toMatchObject({ state: 'Failed', reason: 'Disrupted', attempt: 10 });
  });

  it('waits longer and longer from its third rerun, and says why, until an edit', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1 });
    const waits = [];
    for (let attempt = 0; attempt < 10; attempt++) {
      await engine.see(`0-${attempt}`, LOST);
      for (waits.push(0); engine.running.length === 0; waits[attempt]++) await engine.pass(1);
    }
    expect(waits).toEqual([0, 0, 2, 4, 8, 16, 32, 64, 120, 120]);
    await engine.see('0-10', LOST);
    expect(condition(engine.job, 'Blocked')).toMatchObject({
      reason: 'RerunBackOff',
      message: expect.stringMatching(/evicted$/),
    });
    await engine.edit({ trial: { image: 'other' } });
    expect([engine.running, condition(engine.job, 'Blocked')]).toEqual([['0-11'], undefined]);
  });

  it('includes one whose result was in a log that is lost, but not one that failed by itself', async () => {
    const engine = await EngineHarness.started({ parallelism: 2 });
    await engine.see('0-0', engine.exit(''), 'lost');
    await engine.see('1-0', engine.exit('', 1), 'lost');
    expect(engine.trials.slice(0, 2)).toMatchObject([{ disruptions: 1 }, { state: 'Failed', reason: 'NonZeroExit' }]);
  });
});

describe('a failing trial', () => {
  it('is retried, and then shows its reason, exit code and log tail', async () => {
    const engine = await EngineHarness.started({ trial: { retries: 1 } });
    await engine.finish('0-0', '', 1);
    await engine.see('0-1', engine.exit('', 3), 'Traceback\nKeyError: lr\ncleaning up\n');
    const message = 'exited with code 3: KeyError: lr';
    expect(engine.trials[0]).toMatchObject({
      retries: 1,
      exitCode: 3,
      message,
      logTail: 'Traceback\nKeyError: lr\ncleaning up',
    });
  });

  it.each([
    [132, /^exited with code 132 \(SIGILL: .*CPU.*\): epoch 3$/],
    [134, /^exited with code 134 \(SIGABRT: native code/],
    [135, /^exited with code 135 \(SIGBUS: .*\/dev\/shm/],
    [137, /^exited with code 137 \(SIGKILL: killed, often for lack of memory/],
    [139, /^exited with code 139 \(SIGSEGV: a segmentation fault/],
    [143, /^exited with code 143 \(SIGTERM: another process/],
    [255, /^exited with code 255: epoch 3$/],
  ])('names the signal behind exit code %i, if any, and its likely cause', async (code, message) => {
    const engine = await EngineHarness.started({ trial: { retries: 0 } });
    await engine.see('0-0', engine.exit('', code), 'epoch 3\n');
    expect(engine.trials[0]).toMatchObject({
      reason: 'NonZeroExit',
      message: expect.stringMatching(message),
    });
  });

  it("times out from its container's start, and holds its slot until it has stopped", async () => {
    const engine = await EngineHarness.started({ trial: { timeout: '1m' } });
    await engine.see('0-0', { kind: 'waiting', since: engine.time });
    await engine.pass(3600);
    await engine.see('0-0', { kind: 'running', startTime: engine.time }, 'stuck at batch 7\n');
    await engine.pass(59);
    expect(engine.trials[0].state).toBe('Running');
    await engine.pass(2);
    expect(engine.trials).toMatchObject([{ reason: 'TimedOut', logTail: 'stuck at batch 7' }]);
    await engine.drain();
    expect(engine.running).toEqual(['1-0']);
  });

  it.each([
    ['failed', ['0-0', '3-0', '4-0', '5-0', '6-0', '7-0', '8-0', '9-0', '10-0', '11-0', '12-0']],
    ['none', []],
    ['all', Array.from({ length: 13 }, (_, number) => `${number}-0`)],
  ])('with keepPods: %s leaves the right pods', async (keepPods, kept) => {
    const engine = await EngineHarness.started({ maxTrials: 13, trial: { keepPods } });
    await engine.finishEach(1, ...Array(12).fill('nan'));
    expect([...engine.attempts.keys()]).toEqual(kept);
  });
});

describe('a blocked job', () => {
  it('says why after a snapshot, and replaces the waiting attempt when the image is corrected', async () => {
    const engine = await EngineHarness.started({ parallelism: 2 });
    await engine.see('0-0', {
      kind: 'waiting',
      since: engine.time,
      cause: { reason: 'ImagePullFailed', message: 'no such image' },
    });
    expect(condition(engine.job, 'Blocked')).toBeUndefined();
    await engine.pass(3);
    expect(condition(engine.job, 'Blocked').message).toBe('Cannot start trial 0: no such image');
    await engine.edit({ trial: { image: 'right' } });
    expect([engine.running.sort(), engine.trials[0].disruptions]).toEqual([['0-1', '1-0'], undefined]);
    expect(engine.events).toEqual(['Started', 'Blocked', 'Unblocked']);
  });

  it('keeps trying while launches are refused, without a write for each try', async () => {
    const engine = new EngineHarness({ parallelism: 50 });
    engine.refuse = () => new Refusal('QuotaExceeded', 'exceeded quota: gpus');
    await engine.settle();
    await engine.pass(600);
    expect([engine.status.reason, engine.writes]).toEqual(['QuotaExceeded', 2]);
    engine.refuse = () => undefined;
    await engine.pass(11);
    expect([engine.running.length, engine.status.reason]).toEqual([50, undefined]);
  });

  it('starts the oldest trial first when a quota makes room', async () => {
    const engine = new EngineHarness({ parallelism: 3 });
    engine.refuse = () => (engine.running.length > 0 ? new Refusal('QuotaExceeded', '') : undefined);
    await engine.settle();
    for (let trial = 0; trial < 4; trial++) {
      await engine.finishEach(1);
      await engine.pass(11);
    }
    expect(engine.launches.map(({ id }) => id.trial)).toEqual([0, 1, 2, 3, 4]);
  });

  it('is not held up by one trial that admission always refuses', async () => {
    const engine = new EngineHarness({ parallelism: 2 });
    engine.refuse = ({ id }) => (id.trial === 0 ? new Refusal('AdmissionDenied', '') : undefined);
    await engine.settle();
    await engine.finishEach(1);
    await engine.pass(11);
    expect(engine.running).toEqual(['2-0']);
  });

  it('waits for the job that warmStart names', async () => {
    const engine = await EngineHarness.started({ warmStart: [{ name: 'earlier' }] });
    expect([engine.status.reason, engine.running]).toEqual(['WarmStartMissing', []]);
    engine.pastJobs.earlier = {
      spec: engine.job.spec,
      trials: [{ number: 0, state: 'Succeeded', params: { x: 0 }, metrics: { loss: -9 } }],
    };
    await engine.pass(6);
    await engine.finishEach(1);
    expect(engine.status.best.value).toBe(1);
  });
});

describe('suggestions', () => {
  it('start with initialTrials, the first of which is the baseline, and take appended ones next', async () => {
    const space = [X, { name: 'k', type: 'int', min: 1, max: 9 }];
    const engine = await EngineHarness.started({ space, initialTrials: [{ params: { x: 0.5 } }] });
    await engine.finishEach(0.7);
    await engine.edit({ initialTrials: [{ params: { x: 0.5 } }, { params: { x: 0.25, k: 3 } }] });
    await engine.finishEach(0.6);
    expect([engine.trials[0].params, engine.trials[2].params]).toEqual([
      { x: 0.5, k: expect.any(Number) },
      { x: 0.25, k: 3 },
    ]);
    expect(engine.status.baseline).toEqual({ number: 0, value: 0.7 });
  });

  it('differ for eight slots that are freed together', async () => {
    const engine = await EngineHarness.started({ algorithm: 'tpe', parallelism: 8 });
    for (let round = 0; round < 4; round++) {
      for (const key of engine.running) engine.set(key, engine.exit(engine.trials[parseInt(key)].params.x));
      await engine.settle();
    }
    expect(new Set(engine.trials.map(({ params }) => params.x)).size).toBe(40);
  });

  it.each([undefined, 'tpe'])(
    'after a restart are those that would have been made (algorithm: %s)',
    async (algorithm) => {
      const [steady, restarted] = await Promise.all(
        [1, 2].map(() => EngineHarness.started({ algorithm, parallelism: 2 })),
      );
      for (let trial = 0; trial < 25; trial++) {
        for (const engine of [steady, restarted]) await engine.finishEach((engine.trials[trial].params.x - 0.3) ** 2);
        await restarted.restart();
      }
      expect(restarted.trials.map(({ params }) => params)).toEqual(steady.trials.map(({ params }) => params));
    },
  );

  it('never delay a record by being slow', async () => {
    const inner = inlineSuggester(() => 0);
    let release;
    const slow = (request) => new Promise((resolve) => (release = () => resolve(inner.suggest(request))));
    const engine = new EngineHarness(
      {},
      { suggest: (request) => (request.number === 0 ? inner.suggest(request) : slow(request)) },
    );
    await engine.settle();
    const finishing = engine.finish('0-0', 0.5);
    await expect.poll(() => engine.status.best?.value).toBe(0.5);
    release();
    await finishing;
    expect(engine.running).toEqual(['1-0']);
  });
});

describe('a warning about the logs', () => {
  const RIVALS = 'val loss: 0.25 | train loss: 0.11';

  it('keeps an ambiguous result, and stands through a restart and an edit until the metric has a pattern', async () => {
    const engine = await EngineHarness.started();
    await engine.see('0-0', engine.exit('0.5', 0), RIVALS);
    expect(condition(engine.job, 'AmbiguousResult')).toBeUndefined();
    await engine.see('1-0', engine.exit(''), RIVALS);
    await engine.see('2-0', engine.exit(''), 'loss=1');
    await engine.restart();
    await engine.edit({ maxTrials: 50 });
    expect(engine.status.best.value).toBe(0.11);
    expect(condition(engine.job, 'AmbiguousResult').message).toContain(
      String.raw`trial 1, and Parzen took "train loss: 0.11". To choose, set trial.metricPatterns: for "train loss: 0.11", {loss: '\btrain\s*loss:\s*([-+.\w]+)'}; for "val loss: 0.25"`,
    );
    expect(engine.events.filter((reason) => reason === 'AmbiguousResult')).toHaveLength(1);
    await engine.edit({ trial: { metricPatterns: { loss: 'val loss: (\\S+)' } } });
    expect(condition(engine.job, 'AmbiguousResult')).toBeUndefined();
  });

  it('says that pruning has no curve, until a trial gives one', async () => {
    const engine = await EngineHarness.started({ pruning: {} });
    expect(condition(engine.job, 'NoCurve')).toBeUndefined();
    await engine.see('0-0', engine.exit(''), 'gen 1 loss=2\ngen 2 loss=1');
    expect(condition(engine.job, 'NoCurve').message).toContain('"epoch=3 loss=0.21"');
    await engine.edit({ trial: { stepPattern: 'gen (\\d+)' } });
    await engine.see('1-0', engine.exit(''), 'gen 1 loss=2\ngen 2 loss=1');
    expect(condition(engine.job, 'NoCurve')).toBeUndefined();
  });
});

describe('folds', () => {
  it('run at once, rerun alone, and are averaged', async () => {
    const engine = await EngineHarness.started({ validation: { folds: 3 } });
    await engine.finish('0-f0-0', { loss: 1, mae: 4 });
    await engine.see('0-f1-0', LOST);
    expect(engine.running).toEqual(['0-f2-0', '0-f1-1']);
    await engine.finishEach({ loss: 3, mae: 6 }, { loss: 2, mae: 5 });
    const [{ metrics, spread, folds }] = engine.trials;
    expect([metrics, folds.map((fold) => fold.metrics.loss)]).toEqual([{ loss: 2, mae: 5 }, [1, 2, 3]]);
    expect(spread.loss).toBeCloseTo(Math.sqrt(2 / 3));
  });

  it('fail their trial together', async () => {
    const engine = await EngineHarness.started({ validation: { folds: 2 }, maxTrials: 1 });
    await engine.finish('0-f1-0', '', 2);
    expect(engine.trials[0]).toMatchObject({ state: 'Failed', message: 'fold 1: exited with code 2' });
    expect(engine.running).toEqual([]);
  });

  it('keep their results across a stop, and average huge losses', async () => {
    const engine = await EngineHarness.started({ validation: { folds: 2 }, timeout: 10 });
    await engine.finishEach(1.5e308);
    await engine.pass(11);
    await engine.drain();
    await engine.edit({ timeout: 100 });
    expect(engine.running).toEqual(['0-f1-1']);
    await engine.finishEach(1.5e308);
    expect(engine.status.best.value).toBe(1.5e308);
  });
});

describe('pruning', () => {
  it.each(['asha', 'median'])(
    'with %s stops a poor trial, also after a restart, and it is never best',
    async (algorithm) => {
      const engine = await EngineHarness.started({ pruning: { algorithm, minStep: 1 }, constraints: [] });
      for (let trial = 0; trial < 6; trial++) await engine.see(`${trial}-0`, engine.exit(9), curve(0.5, 0.4, 0.3, 0.2));
      await engine.restart();
      await engine.print('6-0', curve(0.9, 0.8, 0.7));
      expect(engine.trials[6]).toMatchObject({
        state: 'Pruned',
        metrics: { loss: 0.7 },
        curve: [
          [1, 0.9],
          [2, 0.8],
          [3, 0.7],
        ],
      });
      expect(engine.status).toMatchObject({ best: { value: 9 }, counts: { pruned: 1 }, progress: '7/100' });
      await engine.drain();
      await engine.print('7-0', curve(0.1, 0.1, 0.1));
      expect(engine.running).toEqual(['7-0']);
    },
  );

  it('with auto stops a trial that is heading for a poor end, also after a restart', async () => {
    const engine = await EngineHarness.started({ pruning: { algorithm: 'auto' } });
    for (let trial = 0; trial < 4; trial++) {
      const end = 0.2 + trial / 100;
      await engine.see(`${trial}-0`, engine.exit(end), curve(0.7, 0.6, 0.5, 0.4, 0.3, end));
    }
    await engine.restart();
    await engine.print('4-0', curve(0.9));
    expect(engine.running).toEqual(['4-0']);
    await engine.print('4-0', 'epoch=2 loss=0.9\n');
    expect(engine.trials[4]).toMatchObject({ state: 'Pruned', metrics: { loss: 0.9 } });
  });

  it('stores a bounded curve, and keeps its start when the log has been rotated', async () => {
    const engine = await EngineHarness.started({ pruning: {} });
    await engine.print('0-0', curve(...Array(5000).fill(1)));
    await engine.pass(20);
    await engine.see('0-0', engine.exit(''), 'epoch=5001 loss=0.5\n');
    const stored = engine.trials[0].curve;
    expect([stored[0], stored.at(-1), stored.length <= 64]).toEqual([[1, 1], [5001, 0.5], true]);
  });
});

describe('a trial that prunes itself', () => {
  const PRUNED = { status: 'pruned' };

  it('keeps its curve and its last value without pruning, and is neither retried nor best', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2, trial: { retries: 3 } });
    await engine.see('0-0', engine.exit({ ...PRUNED, loss: 0 }), curve(0.3, 0.1));
    await engine.finish('1-0', 0.9);
    expect(engine.trials[0]).toMatchObject({ state: 'Pruned', reason: 'PrunedItself', metrics: { loss: 0.1 } });
    expect(engine.trials[0].curve.flat()).toEqual([1, 0.3, 2, 0.1]);
    expect([engine.launches.length, engine.status.best.number, engine.status.phase]).toEqual([2, 1, 'Succeeded']);
  });

  it.each(['', 'lost'])('has no value and does not run again if its log is "%s"', async (log) => {
    const engine = await EngineHarness.started();
    await engine.see('0-0', engine.exit(PRUNED), log);
    expect([engine.trials[0].state, engine.trials[0].metrics, engine.running]).toEqual(['Pruned', undefined, ['1-0']]);
  });

  it('fails if it then crashes', async () => {
    const engine = await EngineHarness.started();
    await engine.finish('0-0', PRUNED, 1);
    expect(engine.trials[0]).toMatchObject({ state: 'Failed', reason: 'NonZeroExit' });
  });

  it('is pruned by any of its folds, and the other folds stop', async () => {
    const engine = await EngineHarness.started({ validation: { folds: 3 } });
    await engine.finish('0-f0-0', 0.1);
    await engine.finish('0-f1-0', PRUNED);
    expect(engine.trials[0]).toMatchObject({
      state: 'Pruned',
      message: 'fold 1: it pruned itself',
      folds: [{ state: 'Succeeded' }, { state: 'Pruned' }, { state: 'Stopped', reason: 'FoldPruned' }],
    });
    expect([engine.trials[0].metrics, engine.status.best]).toEqual([undefined, undefined]);
  });

  it('fails the job if it is the refit', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, refit: true, trial: { retries: 1 } });
    await engine.finishEach(0.5, PRUNED);
    expect(engine.status).toMatchObject({ reason: 'RefitFailed', best: { number: 0 } });
    expect(engine.status.refit.message).toContain('it pruned itself');
  });
});
