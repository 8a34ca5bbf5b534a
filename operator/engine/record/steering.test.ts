/** Edits of a job's space, single trials by hand, and starting over. */
import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition, X } from '../../../test/support/jobs.ts';
import { eventsFor } from '../../telemetry/events.ts';

const n = (min, max, more = {}) => ({ name: 'n', type: 'int', min, max, ...more });
const GRID = { algorithm: 'grid', space: [n(1, 3)] };
const states = (engine) => engine.trials.map(({ state }) => state);
const params = (engine) => engine.trials.map((trial) => trial.params);

describe('an edit of the space', () => {
  it('reopens a spent grid, and tries only what is new', async () => {
    const engine = await EngineHarness.started(GRID);
    await engine.finishEach(3, 2, 1);
    expect(engine.status.reason).toBe('SpaceExhausted');
    await engine.edit({ space: [n(1, 5)] });
    await engine.finishEach(0, 4);
    expect(params(engine).map(({ n }) => n)).toEqual([1, 2, 3, 4, 5]);
    expect(engine.status).toMatchObject({ phase: 'Succeeded', progress: '5/5', best: { number: 3 } });
  });

  it('keeps the results that it leaves outside, says so, and never takes them for their neighbours', async () => {
    const engine = await EngineHarness.started({ ...GRID, space: [n(1, 9)], maxTrials: 2 });
    await engine.finishEach(1, 2);
    await engine.edit({ space: [n(4, 5)], maxTrials: 9 });
    await engine.restart();
    await engine.finishEach(7, 8);
    expect(params(engine).map(({ n }) => n)).toEqual([1, 2, 4, 5]);
    expect(engine.status).toMatchObject({ progress: '4/4', best: { number: 0 } });
    expect(condition(engine.job, 'UnusedResults').message).toContain('2 of the 4 results lie outside the space, by n.');
  });

  it('gives earlier trials the backfill of a new parameter, in the search, the best and the refit', async () => {
    const engine = await EngineHarness.started({ ...GRID, space: [n(1, 2)] });
    await engine.finishEach(1, 2);
    const added = { name: 'act', type: 'choice', values: ['relu', 'gelu'] };
    await engine.edit({ space: [n(1, 2), added], suspend: true });
    expect(condition(engine.job, 'UnusedResults').message).toContain('set its backfill');
    await engine.edit({ space: [n(1, 2), { ...added, backfill: 'relu' }], suspend: false, refit: true });
    await engine.finishEach(5, 6);
    expect(params(engine).slice(2)).toEqual([1, 2].map((n) => ({ n, act: 'gelu' })));
    expect([engine.status.best.params, engine.launches.at(-1).owner.params]).toEqual(
      Array(2).fill({ n: 1, act: 'relu' }),
    );
    expect(condition(engine.job, 'UnusedResults')).toBeUndefined();
  });

  it('steers the model by the results that still apply', async () => {
    const engine = await EngineHarness.started({ algorithm: 'tpe', maxTrials: 30 });
    const finishAll = async () => {
      while (engine.running.length > 0) await engine.finishEach((engine.trials.at(-1).params.x - 0.4) ** 2);
    };
    await finishAll();
    await engine.edit({ space: [{ ...X, min: 0.2, max: 0.9 }], maxTrials: 33, parallelism: 3 });
    for (const { params } of engine.trials.slice(30)) expect(Math.abs(params.x - 0.4)).toBeLessThan(0.1);
    expect(engine.running).toHaveLength(3);
  });

  it('lets a running trial outside it finish, and does not resume a stopped one', async () => {
    const engine = await EngineHarness.started({ ...GRID, timeout: 10 });
    await engine.finishEach(1);
    await engine.pass(11);
    await engine.drain();
    await engine.edit({ space: [n(3, 4)], timeout: 100, maxTrials: 3 });
    await engine.edit({ space: [n(4, 4)] });
    await engine.finishEach(2, 3);
    expect(states(engine)).toEqual(['Succeeded', 'Pruned', 'Succeeded', 'Succeeded']);
    expect([engine.trials[1].reason, engine.status.progress]).toEqual(['SpecEdited', '3/3']);
  });
});

describe('a value that is given outside the space', () => {
  const initialTrials = [{ params: { n: -1 } }, { params: { n: null } }];

  it('runs, can be best and be refitted, and takes no point from the grid', async () => {
    const engine = await EngineHarness.started({ ...GRID, initialTrials, parallelism: 3, refit: true });
    expect(engine.status.progress).toBe('0/5');
    await engine.finishEach(2, 1, 3, 4, 5);
    expect(params(engine).map(({ n }) => n)).toEqual([-1, null, 1, 2, 3]);
    expect(engine.launches.at(-1)).toMatchObject({ id: { trial: 'refit' }, owner: { params: { n: null } } });
    expect(condition(engine.job, 'OutsideSpace').message).toContain('n: -1 is below its min of 1. n: null is not a');
  });

  it('is not taken for the work of an edit, while it waits or afterwards', async () => {
    const engine = await EngineHarness.started({ ...GRID, initialTrials, timeout: 10 });
    await engine.finishEach(1);
    await engine.pass(11);
    await engine.drain();
    await engine.edit({ timeout: 100, steering: { add: [{ params: { n: 2.5 }, metrics: { loss: 0 } }] } });
    await engine.restart();
    await engine.finishEach(2);
    expect(states(engine).slice(0, 3)).toEqual(['Succeeded', 'Succeeded', 'Succeeded']);
    expect([engine.status.best.params, condition(engine.job, 'UnusedResults')]).toEqual([{ n: 2.5 }, undefined]);
  });

  it('is announced once, and again when another is given', async () => {
    const engine = await EngineHarness.started({ ...GRID, initialTrials });
    const announces = async (change) => {
      const before = engine.status;
      await change();
      return eventsFor(before, engine.status).some(({ reason }) => reason === 'OutsideSpace');
    };
    expect(await announces(() => engine.finishEach(1))).toBe(false);
    expect(await announces(() => engine.edit({ steering: { add: [{ params: { n: 9 } }] } }))).toBe(true);
  });
});

describe('by hand', () => {
  it('a trial goes next, spends no budget, and runs even once the job has ended', async () => {
    const engine = await EngineHarness.started({ maxTrials: 2 });
    const add = [{ params: { x: 0.25 } }];
    await engine.edit({ steering: { add } });
    await engine.finishEach(3, 2, 1);
    expect(engine.trials[1]).toMatchObject({ params: { x: 0.25 }, added: 0 });
    expect(engine.status).toMatchObject({ phase: 'Succeeded', progress: '3/3' });
    await engine.edit({ steering: { add: [...add, ...add] }, objectives: [{ target: 1 }] });
    await engine.restart();
    await engine.finishEach(0);
    expect(engine.status).toMatchObject({ phase: 'Succeeded', progress: '4/4', best: { number: 3 } });
    expect(engine.status.baseline).toBeUndefined();
  });

  it('a result is recorded once, with no free slot, and a wrong entry fails in the open', async () => {
    const engine = await EngineHarness.started({ maxFailedTrials: 0 });
    const add = [{ params: {} }, { params: { x: 0.5 }, metrics: { loss: 1 } }, { params: { y: 7 } }];
    await engine.edit({ steering: { add } });
    await engine.restart();
    expect(states(engine)).toEqual(['Running', 'Succeeded', 'Failed']);
    expect([engine.status.best.number, engine.trials[2].message]).toEqual([
      1,
      expect.stringContaining('no such parameter'),
    ]);
    await engine.finishEach(2);
    expect([engine.trials[3].added, engine.launches.length]).toEqual([0, 2]);
  });

  it('an entry that is changed once it is a trial gets a warning, until it is added again', async () => {
    const [a, m, z] = [1, 2, 3].map((loss) => ({ params: { x: loss / 10 }, metrics: { loss } }));
    const wrong = { params: { y: 7 } };
    const engine = await EngineHarness.started({ steering: { add: [wrong, m, z] } });
    expect(condition(engine.job, 'UnusedResults')).toBeUndefined();
    await engine.edit({ steering: { add: [wrong, a, m, z] } });
    expect(condition(engine.job, 'UnusedResults').message).toMatch(/^Passed over in spec.steering: add\[1\]\. /);
    await engine.edit({ steering: { add: [wrong, a, m, z, a] } });
    expect([condition(engine.job, 'UnusedResults'), engine.status.best.value]).toEqual([undefined, 1]);
    await engine.edit({ steering: { add: [{ params: { x: 0.77 } }, a, { ...m, metrics: { loss: 0 } }, z, a] } });
    expect(condition(engine.job, 'UnusedResults').message).toContain('add[0], add[2].');
  });

  it('a stopped trial ends for good, and another takes its slot once it has gone', async () => {
    const engine = await EngineHarness.started({ algorithm: 'auto', maxTrials: 2 });
    await engine.edit({ steering: { stop: [0] } });
    expect(engine.trials).toMatchObject([{ state: 'Pruned', reason: 'StoppedByHand' }]);
    await engine.drain();
    await engine.finishEach(1);
    expect(engine.status).toMatchObject({ phase: 'Succeeded', counts: { pruned: 1, succeeded: 1, failed: 0 } });
  });

  it('a stop never costs a result that is already there', async () => {
    const engine = await EngineHarness.started();
    engine.set('0-0', engine.exit(1));
    await engine.edit({ steering: { stop: [0] } });
    expect(engine.trials[0].state).toBe('Succeeded');
  });
});

describe('a job with no success', () => {
  const crash = (engine, key, log, code = 1) => engine.see(key, engine.exit('', code), log);

  it.each([
    ['sh: 1: pyton: not found', 127],
    ['  File "train.py", line 3\nSyntaxError: invalid syntax', 1],
    ["ModuleNotFoundError: No module named 'torch'", 1],
    ["python3: can't open file 'trian.py': [Errno 2] No such file or directory", 2],
    ['train.py: error: unrecognized arguments: --lr=0.1', 2],
    ['Error: No such option: --lr', 2],
    ["Error: Cannot find module 'tf'\n    at Module._load\n\nNode.js v24", 1],
    [
      "Could not override 'lr'.\nTo append to your config use +lr=0.1\nSet the environment variable HYDRA_FULL_ERROR=1",
      1,
    ],
  ])('ends after one round of %j', async (log, code) => {
    const engine = await EngineHarness.started({ parallelism: 2 });
    for (const key of ['0-0', '1-0']) await crash(engine, key, log, code);
    expect([engine.status.phase, engine.status.reason, engine.trials.length]).toEqual(['Failed', 'BrokenScript', 2]);
  });

  it.each([
    ['another error', {}, 'RuntimeError: CUDA out of memory'],
    ['an error that it survived', {}, 'ImportError: no apex\nValueError: nan'],
    ['a limit of its own', { maxFailedTrials: 5 }, 'ImportError: no torch'],
  ])('goes on after %s', async (_, spec, log) => {
    const engine = await EngineHarness.started(spec);
    await crash(engine, '0-0', log);
    expect(engine.running).toEqual(['1-0']);
  });

  it('goes on if another trial of the round succeeds', async () => {
    const engine = await EngineHarness.started({ parallelism: 2 });
    await crash(engine, '0-0', 'ImportError: no xgboost');
    await engine.finishEach(1);
    expect(engine.running).toEqual(['2-0', '3-0']);
  });

  it.each([
    ['its command', { trial: { command: ['python'] } }],
    ['its metric', { objectives: [{ metric: 'accuracy' }] }],
    ['nothing but a retry', { steering: { retry: 1 } }],
  ])('starts over after an edit of %s, with its whole budget, grid and first trials', async (_, edit) => {
    const engine = await EngineHarness.started({ ...GRID, maxTrials: 3, initialTrials: [{ params: { n: 2 } }] });
    await engine.finishEach('', '', '');
    await engine.edit({ parallelism: 2 });
    expect(engine.status.phase).toBe('Failed');
    await engine.edit(edit);
    await engine.restart();
    await engine.finishEach(...[1, 2, 3].map((value) => ({ loss: value, accuracy: value })));
    expect(params(engine).map(({ n }) => n)).toEqual([2, 1, 3, 2, 1, 3]);
    expect(engine.status).toMatchObject({ phase: 'Succeeded', progress: '3/3', baseline: { number: 3, value: 1 } });
  });
});

it.each([
  [{ space: [X], trials: [] }, 'tpe', 'past has no successful trial'],
  [
    { space: [n(1, 2)], trials: [{ number: 0, state: 'Succeeded', params: { n: 1 }, metrics: { loss: 1 } }] },
    'tpe',
    'shares no',
  ],
  [{ space: [X], trials: [] }, 'random', 'past is ignored'],
])('says that a warm start finds nothing', async ({ space, trials }, algorithm, words) => {
  const engine = new EngineHarness({ algorithm, warmStart: [{ name: 'past' }] });
  engine.pastJobs.past = { spec: { ...engine.job.spec, space }, trials };
  await engine.settle();
  expect(condition(engine.job, 'UnusedResults')).toMatchObject({
    reason: 'WarmStartEmpty',
    message: expect.stringContaining(words),
  });
});

it('never prunes a trial that was added by hand', async () => {
  const engine = await EngineHarness.started({ pruning: { algorithm: 'median', minStep: 1 } });
  for (const key of ['0-0', '1-0', '2-0', '3-0']) await engine.see(key, engine.exit(1), 'step=1 loss=1\n');
  await engine.edit({ parallelism: 2, steering: { add: [{ params: { x: 0.5 } }] } });
  for (const key of ['4-0', '5-0']) await engine.print(key, 'step=1 loss=9\n');
  expect(engine.trials.slice(4, 6)).toMatchObject([{ state: 'Pruned' }, { state: 'Running', params: { x: 0.5 } }]);
});
