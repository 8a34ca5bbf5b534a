import { describe, expect, it } from 'vitest';
import { Desk } from '../../test/desk.ts';
import { condition } from '../../test/jobs.ts';

const reasonOf = (desk, type = 'Complete') => condition(desk.job, type)?.reason;
const twelvePoints = [
  { name: 'a', type: 'int', min: 1, max: 4 },
  { name: 'b', type: 'choice', values: ['p', 'q', 'r'] },
];

describe('the budget', () => {
  it('ends a job, with the best trial and ties to the lowest number', async () => {
    const desk = await Desk.started({ maxTrials: 3, parallelism: 3 });
    for (const [key, loss] of [
      ['2-0', 0.1],
      ['1-0', 0.1],
      ['0-0', 0.5],
    ])
      await desk.finish(key, loss);
    expect(desk.status).toMatchObject({ phase: 'Succeeded', progress: '3/3', best: { number: 1, value: 0.1 } });
    expect(desk.status.conditions).toMatchObject([{ type: 'Complete', status: 'True', reason: 'MaxTrialsReached' }]);
    expect(desk.events).toEqual(['Started', 'Completed']);
  });

  it('records a result and plans its successor in one write', async () => {
    const desk = await Desk.started();
    await desk.finishEach(1);
    const before = desk.writes;
    await desk.finishEach(2, 3, 4);
    expect(desk.writes - before).toBe(3);
  });

  it.each(['tpe', 'random', 'grid'])(
    'runs 12 points exactly once each under %s, with a budget of 50',
    async (algorithm) => {
      const desk = await Desk.started({ space: twelvePoints, algorithm, maxTrials: 50, parallelism: 5 });
      while (desk.running.length > 0) await desk.finishEach(1);
      expect(new Set(desk.launches.map(({ owner }) => JSON.stringify(owner.params))).size).toBe(12);
      expect([desk.launches.length, desk.status.progress, reasonOf(desk)]).toEqual([12, '12/12', 'SpaceExhausted']);
    },
  );

  it('lets running trials finish when it is lowered, and reopens when it is raised', async () => {
    const desk = await Desk.started({ parallelism: 3 });
    await desk.edit({ maxTrials: 1 });
    await desk.finishEach(1, 2);
    expect(desk.status.phase).toBe('Running');
    await desk.finishEach(3);
    expect([reasonOf(desk), desk.status.counts.succeeded]).toEqual(['MaxTrialsReached', 3]);
    await desk.edit({ maxTrials: 4 });
    expect([desk.running, desk.status.completionTime, reasonOf(desk)]).toEqual([['3-0'], undefined, undefined]);
    expect(desk.trials.map(({ generation }) => generation)).toEqual([1, 1, 1, 3]);
    expect(desk.events).toContain('Reopened');
  });
});

describe('the timeout', () => {
  it('survives a restart, stops running trials, waits for them, and keeps the best result', async () => {
    const desk = await Desk.started({ timeout: '1m', parallelism: 2 });
    await desk.finishEach(0.3);
    await desk.pass(40);
    await desk.restart();
    await desk.pass(19.9);
    expect(desk.running).toHaveLength(2);
    await desk.pass(0.2);
    expect([desk.running, desk.status.counts.stopped, desk.status.phase]).toEqual([[], 2, 'Running']);
    await desk.drain();
    expect([reasonOf(desk), desk.status.best.value]).toEqual(['TimeoutReached', 0.3]);
  });

  it('pauses while the job is finished, and stopped trials run again when it is raised', async () => {
    const desk = await Desk.started({ timeout: 60 });
    await desk.pass(61);
    await desk.drain();
    expect(reasonOf(desk, 'Failed')).toBe('NoSuccessfulTrial');
    await desk.pass(10_000);
    await desk.edit({ timeout: 120 });
    await desk.pass(50);
    expect(desk.running).toEqual(['0-1']);
    expect(desk.launches[1].owner.params).toEqual(desk.launches[0].owner.params);
  });

  it('pauses once a suspended job has nothing running', async () => {
    const desk = await Desk.started({ timeout: 60 });
    await desk.edit({ suspend: true });
    await desk.pass(10);
    await desk.finishEach(1);
    await desk.pass(10_000);
    expect([desk.status.phase, desk.running, desk.status.clock]).toEqual(['Suspended', [], { seconds: 10 }]);
    await desk.edit({ suspend: false });
    expect([desk.running, desk.events]).toEqual([['1-0'], ['Started', 'Suspended', 'Resumed']]);
  });

  it('keeps a result that arrived while the operator was down past the deadline', async () => {
    const desk = await Desk.started({ timeout: 60 });
    desk.set('0-0', desk.exit(0.4));
    desk.time += 3600_000;
    await desk.restart();
    expect([reasonOf(desk), desk.status.best.value]).toEqual(['TimeoutReached', 0.4]);
  });
});

describe('targets', () => {
  it('end a job that maximizes, and stop the other trials', async () => {
    const desk = await Desk.started({
      parallelism: 2,
      objectives: [{ metric: 'acc', direction: 'maximize', target: 0.9 }],
    });
    await desk.finishEach(0.5, 0.9);
    await desk.drain();
    expect([reasonOf(desk), desk.status.best.value, desk.status.counts.stopped]).toEqual(['TargetReached', 0.9, 1]);
  });

  it('must all be met by one feasible trial', async () => {
    const objectives = [
      { metric: 'a', target: 1 },
      { metric: 'b', target: 1 },
    ];
    const desk = await Desk.started({ objectives, constraints: [{ metric: 'c', max: 0 }] });
    await desk.finishEach({ a: 0, b: 2, c: 0 }, { a: 2, b: 0, c: 0 }, { a: 0, b: 0, c: 1 }, { a: 3, b: 3, c: 0 });
    expect([desk.status.phase, desk.status.paretoFront.map(({ number }) => number)]).toEqual(['Running', [0, 1]]);
    await desk.finishEach({ a: 1, b: 1, c: 0 });
    expect([reasonOf(desk), desk.status.best.number]).toEqual(['TargetReached', 0]);
  });
});

describe('patience', () => {
  it('handles unfinished, failed and out-of-order trials', async () => {
    const desk = await Desk.started({ patience: 2, parallelism: 3 });
    await desk.finish('2-0', 0.5);
    await desk.finish('1-0', 'oops', 1);
    await desk.finish('3-0', 0.5);
    expect([desk.status.trialsSinceBest, desk.running]).toEqual([2, ['0-0', '4-0']]);
    await desk.finishEach(0.7, 0.8);
    expect([reasonOf(desk), desk.status.counts.stopped]).toEqual(['NoProgress', 0]);
    await desk.edit({ patience: 10 });
    expect(desk.running).toHaveLength(3);
  });
});

describe('failure', () => {
  it('is the verdict on a job whose trials all failed', async () => {
    const desk = await Desk.started({ maxTrials: 2 });
    await desk.finishEach('nan', '');
    expect([desk.status.phase, reasonOf(desk, 'Stalled')]).toEqual(['Failed', 'NoSuccessfulTrial']);
    expect(desk.status.failures).toEqual({ NotFinite: 1, MissingMetric: 1 });
  });

  it('comes after ten failures at the start, with only the first three announced', async () => {
    const desk = await Desk.started();
    await desk.finishEach(...Array(9).fill(''));
    expect(desk.status.reason).toBe('9 failed (MissingMetric)');
    await desk.finishEach('');
    expect(condition(desk.job, 'Failed').message).toMatch(/first 10 trials all failed.*print a line such as loss=/);
    expect(desk.events).toEqual(['Started', 'TrialFailed', 'TrialFailed', 'TrialFailed', 'Failed']);
    await desk.edit({ maxFailedTrials: 20 });
    expect(desk.running).toEqual(['10-0']);
  });

  it('comes beyond maxFailedTrials, and keeps the best', async () => {
    const desk = await Desk.started({ maxFailedTrials: 1 });
    await desk.finishEach(0.2, '');
    expect(desk.status.phase).toBe('Running');
    await desk.finishEach('');
    expect([reasonOf(desk, 'Failed'), desk.status.best.value]).toEqual(['TooManyFailedTrials', 0.2]);
  });

  it('is the verdict when no trial meets the constraints', async () => {
    const desk = await Desk.started({ maxTrials: 2, constraints: [{ metric: 'size', max: 5 }] });
    await desk.finishEach({ loss: 1, size: 6 }, { loss: 1 });
    expect([reasonOf(desk, 'Failed'), desk.trials[1].reason]).toEqual(['NoFeasibleTrial', 'MissingMetric']);
  });

  it('waits for running trials after a mistyped edit, and lifts when that is corrected', async () => {
    const desk = await Desk.started();
    await desk.edit({ trial: { args: ['$(params.typo)'] } });
    expect([reasonOf(desk, 'Blocked'), desk.running]).toEqual(['InvalidSpec', ['0-0']]);
    await desk.finishEach(0.1);
    expect([reasonOf(desk, 'Failed'), desk.status.best.value]).toEqual(['InvalidSpec', 0.1]);
    await desk.edit({ trial: { args: ['$(params.x)'] } });
    expect(desk.running).toEqual(['1-0']);
  });
});

describe('the refit', () => {
  it('runs once with the best parameters, outside the budget, and need only exit 0', async () => {
    const desk = await Desk.started({ maxTrials: 2, refit: true });
    await desk.finishEach(0.1, 0.2);
    expect([desk.running, desk.status.phase]).toEqual([['refit-0'], 'Running']);
    expect(desk.launches[2].owner.params).toEqual(desk.status.best.params);
    await desk.finishEach('');
    expect(desk.status).toMatchObject({
      phase: 'Succeeded',
      progress: '2/2',
      refit: { number: 0, state: 'Succeeded' },
    });
  });

  it('follows a spent grid and a timeout alike', async () => {
    const grid = await Desk.started({ space: [{ name: 'a', type: 'choice', values: [1] }], refit: true });
    await grid.finishEach(1);
    const timed = await Desk.started({ timeout: 10, refit: true });
    await timed.finishEach(1);
    await timed.pass(11);
    await timed.drain();
    expect([grid.running, timed.running]).toEqual([['refit-0'], ['refit-0']]);
  });

  it('runs again after a reopening only if there is a new best', async () => {
    const desk = await Desk.started({ maxTrials: 1, refit: true });
    await desk.finishEach(0.5, '');
    await desk.edit({ maxTrials: 2 });
    await desk.finishEach(0.6);
    expect(desk.status.phase).toBe('Succeeded');
    await desk.edit({ maxTrials: 3 });
    await desk.finishEach(0.4);
    expect([desk.running, desk.status.refit.number]).toEqual([['refit-1'], 2]);
  });

  it('fails the job by failing, keeps the best, and runs again after an edit', async () => {
    const desk = await Desk.started({ maxTrials: 1, refit: true });
    await desk.finishEach(0.5);
    await desk.finish('refit-0', '', 3);
    expect([reasonOf(desk, 'Failed'), desk.status.best.value]).toEqual(['RefitFailed', 0.5]);
    await desk.edit({ trial: { image: 'mended' } });
    expect(desk.running).toEqual(['refit-1']);
  });
});
