import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition } from '../../../test/support/jobs.ts';

const reasonOf = (engine, type = 'Complete') => condition(engine.job, type)?.reason;
const twelvePoints = [
  { name: 'a', type: 'int', min: 1, max: 4 },
  { name: 'b', type: 'choice', values: ['p', 'q', 'r'] },
];

describe('the budget', () => {
  it('ends a job, with the best trial and ties to the lowest number', async () => {
    const engine = await EngineHarness.started({ maxTrials: 3, parallelism: 3 });
    for (const [key, loss] of [
      ['2-0', 0.1],
      ['1-0', 0.1],
      ['0-0', 0.5],
    ])
      await engine.finish(key, loss);
    expect(engine.status).toMatchObject({ phase: 'Succeeded', progress: '3/3', best: { number: 1, value: 0.1 } });
    expect(engine.status.conditions).toMatchObject([{ type: 'Complete', status: 'True', reason: 'MaxTrialsReached' }]);
    expect(engine.events).toEqual(['Started', 'Completed']);
  });

  it('records a result and plans its successor in one write', async () => {
    const engine = await EngineHarness.started();
    await engine.finishEach(1);
    const before = engine.writes;
    await engine.finishEach(2, 3, 4);
    expect(engine.writes - before).toBe(3);
  });

  it.each(['tpe', 'random', 'grid'])(
    'runs 12 points exactly once each under %s, with a budget of 50',
    async (algorithm) => {
      const engine = await EngineHarness.started({ space: twelvePoints, algorithm, maxTrials: 50, parallelism: 5 });
      while (engine.running.length > 0) await engine.finishEach(1);
      expect(new Set(engine.launches.map(({ owner }) => JSON.stringify(owner.params))).size).toBe(12);
      expect([engine.launches.length, engine.status.progress, reasonOf(engine)]).toEqual([
        12,
        '12/12',
        'SpaceExhausted',
      ]);
    },
  );

  it('lets running trials finish when it is lowered, and reopens when it is raised', async () => {
    const engine = await EngineHarness.started({ parallelism: 3 });
    await engine.edit({ maxTrials: 1 });
    await engine.finishEach(1, 2);
    expect(engine.status.phase).toBe('Running');
    await engine.finishEach(3);
    expect([reasonOf(engine), engine.status.counts.succeeded]).toEqual(['MaxTrialsReached', 3]);
    await engine.edit({ maxTrials: 4 });
    expect([engine.running, engine.status.completionTime, reasonOf(engine)]).toEqual([['3-0'], undefined, undefined]);
    expect(engine.trials.map(({ generation }) => generation)).toEqual([1, 1, 1, 3]);
    expect(engine.events).toContain('Reopened');
  });
});

describe('the timeout', () => {
  it('survives a restart, stops running trials, waits for them, and keeps the best result', async () => {
    const engine = await EngineHarness.started({ timeout: '1m', parallelism: 2 });
    await engine.finishEach(0.3);
    await engine.pass(40);
    await engine.restart();
    await engine.pass(19.9);
    expect(engine.running).toHaveLength(2);
    await engine.pass(0.2);
    expect([engine.running, engine.status.counts.stopped, engine.status.phase]).toEqual([[], 2, 'Running']);
    await engine.drain();
    expect([reasonOf(engine), engine.status.best.value]).toEqual(['TimeoutReached', 0.3]);
  });

  it('pauses while the job is finished, and stopped trials run again when it is raised', async () => {
    const engine = await EngineHarness.started({ timeout: 60 });
    await engine.pass(61);
    await engine.drain();
    expect(reasonOf(engine, 'Failed')).toBe('NoSuccessfulTrial');
    await engine.pass(10_000);
    await engine.edit({ timeout: 120 });
    await engine.pass(50);
    expect(engine.running).toEqual(['0-1']);
    expect(engine.launches[1].owner.params).toEqual(engine.launches[0].owner.params);
  });

  it('pauses once a suspended job has nothing running', async () => {
    const engine = await EngineHarness.started({ timeout: 60 });
    await engine.edit({ suspend: true });
    await engine.pass(10);
    await engine.finishEach(1);
    await engine.pass(10_000);
    expect([engine.status.phase, engine.running, engine.status.clock]).toEqual(['Suspended', [], { seconds: 10 }]);
    await engine.edit({ suspend: false });
    expect([engine.running, engine.events]).toEqual([['1-0'], ['Started', 'Suspended', 'Resumed']]);
  });

  it('keeps a result that arrived while the operator was down past the deadline', async () => {
    const engine = await EngineHarness.started({ timeout: 60 });
    engine.set('0-0', engine.exit(0.4));
    engine.time += 3600_000;
    await engine.restart();
    expect([reasonOf(engine), engine.status.best.value]).toEqual(['TimeoutReached', 0.4]);
  });
});

describe('targets', () => {
  it('end a job that maximizes, and stop the other trials', async () => {
    const engine = await EngineHarness.started({
      parallelism: 2,
      objectives: [{ metric: 'acc', direction: 'maximize', target: 0.9 }],
    });
    await engine.finishEach(0.5, 0.9);
    await engine.drain();
    expect([reasonOf(engine), engine.status.best.value, engine.status.counts.stopped]).toEqual([
      'TargetReached',
      0.9,
      1,
    ]);
  });

  it('must all be met by one feasible trial', async () => {
    const objectives = [
      { metric: 'a', target: 1 },
      { metric: 'b', target: 1 },
    ];
    const engine = await EngineHarness.started({ objectives, constraints: [{ metric: 'c', max: 0 }] });
    await engine.finishEach({ a: 0, b: 2, c: 0 }, { a: 2, b: 0, c: 0 }, { a: 0, b: 0, c: 1 }, { a: 3, b: 3, c: 0 });
    expect([engine.status.phase, engine.status.paretoFront.map(({ number }) => number)]).toEqual(['Running', [0, 1]]);
    await engine.finishEach({ a: 1, b: 1, c: 0 });
    expect([reasonOf(engine), engine.status.best.number]).toEqual(['TargetReached', 0]);
  });
});

describe('patience', () => {
  it('handles unfinished, failed and out-of-order trials', async () => {
    const engine = await EngineHarness.started({ patience: 2, parallelism: 3 });
    await engine.finish('2-0', 0.5);
    await engine.finish('1-0', 'oops', 1);
    await engine.finish('3-0', 0.5);
    expect([engine.status.trialsSinceBest, engine.running]).toEqual([2, ['0-0', '4-0']]);
    await engine.finishEach(0.7, 0.8);
    expect([reasonOf(engine), engine.status.counts.stopped]).toEqual(['NoProgress', 0]);
    await engine.edit({ patience: 10 });
    expect(engine.running).toHaveLength(3);
  });
});

describe('failure', () => {
  it('is the final on a job whose trials all failed', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2 });
    await engine.finishEach('nan', '');
    expect([engine.status.phase, reasonOf(engine, 'Stalled')]).toEqual(['Failed', 'NoSuccessfulTrial']);
    expect(engine.status.failures).toEqual({ NotFinite: 1, MissingMetric: 1 });
  });

  it('comes after ten failures at the start, with only the first three announced', async () => {
    const engine = await EngineHarness.started();
    await engine.finishEach(...Array(9).fill(''));
    expect(engine.status.reason).toBe('9 failed (MissingMetric)');
    await engine.finishEach('');
    expect(condition(engine.job, 'Failed').message).toMatch(/first 10 trials all failed.*print a line such as loss=/);
    expect(engine.events).toEqual(['Started', 'TrialFailed', 'TrialFailed', 'TrialFailed', 'Failed']);
    await engine.edit({ maxFailedTrials: 20 });
    expect(engine.running).toEqual(['10-0']);
  });

  it('comes beyond maxFailedTrials, and keeps the best', async () => {
    const engine = await EngineHarness.started({ maxFailedTrials: 1 });
    await engine.finishEach(0.2, '');
    expect(engine.status.phase).toBe('Running');
    await engine.finishEach('');
    expect([reasonOf(engine, 'Failed'), engine.status.best.value]).toEqual(['TooManyFailedTrials', 0.2]);
  });

  it('is the final when no trial meets the constraints', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2, constraints: [{ metric: 'size', max: 5 }] });
    await engine.finishEach({ loss: 1, size: 6 }, { loss: 1 });
    expect([reasonOf(engine, 'Failed'), engine.trials[1].reason]).toEqual(['NoFeasibleTrial', 'MissingMetric']);
  });

  it('waits for running trials after a mistyped edit, and lifts when that is corrected', async () => {
    const engine = await EngineHarness.started();
    await engine.edit({ trial: { args: ['$(params.typo)'] } });
    expect([reasonOf(engine, 'Blocked'), engine.running]).toEqual(['InvalidSpec', ['0-0']]);
    await engine.finishEach(0.1);
    expect([reasonOf(engine, 'Failed'), engine.status.best.value]).toEqual(['InvalidSpec', 0.1]);
    await engine.edit({ trial: { args: ['$(params.x)'] } });
    expect(engine.running).toEqual(['1-0']);
  });
});

describe('the refit', () => {
  it('runs once with the best parameters, outside the budget, and need only exit 0', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2, refit: true });
    await engine.finishEach(0.1, 0.2);
    expect([engine.running, engine.status.phase]).toEqual([['refit-0'], 'Running']);
    expect(engine.launches[2].owner.params).toEqual(engine.status.best.params);
    await engine.finishEach('');
    expect(engine.status).toMatchObject({
      phase: 'Succeeded',
      progress: '2/2',
      refit: { number: 0, state: 'Succeeded' },
    });
  });

  it('follows a spent grid and a timeout alike', async () => {
    const grid = await EngineHarness.started({ space: [{ name: 'a', type: 'choice', values: [1] }], refit: true });
    await grid.finishEach(1);
    const timed = await EngineHarness.started({ timeout: 10, refit: true });
    await timed.finishEach(1);
    await timed.pass(11);
    await timed.drain();
    expect([grid.running, timed.running]).toEqual([['refit-0'], ['refit-0']]);
  });

  it('runs again after a reopening only if there is a new best', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, refit: true });
    await engine.finishEach(0.5, '');
    await engine.edit({ maxTrials: 2 });
    await engine.finishEach(0.6);
    expect(engine.status.phase).toBe('Succeeded');
    await engine.edit({ maxTrials: 3 });
    await engine.finishEach(0.4);
    expect([engine.running, engine.status.refit.number]).toEqual([['refit-1'], 2]);
  });

  it('fails the job by failing, keeps the best, and runs again after an edit', async () => {
    const engine = await EngineHarness.started({ maxTrials: 1, refit: true });
    await engine.finishEach(0.5);
    await engine.finish('refit-0', '', 3);
    expect([reasonOf(engine, 'Failed'), engine.status.best.value]).toEqual(['RefitFailed', 0.5]);
    await engine.edit({ trial: { image: 'mended' } });
    expect(engine.running).toEqual(['refit-1']);
  });
});
