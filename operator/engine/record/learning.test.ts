import { describe, expect, it } from 'vitest';
import { AskingTrial } from '../../../test/support/asking-trial.ts';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { jsonBytes } from '../../api/json.ts';
import { variablesFor } from '../plan/invocation.ts';
import { attemptKey } from '../state/attempt.ts';
import { checkSpec } from '../state/check-spec.ts';

const LEARNING = { space: [], learnSpace: true, maxTrials: 1000 };

const started = (fields = {}) => EngineHarness.started({ ...LEARNING, ...fields });

function trialOf(engine, key) {
  const launch = engine.launches.findLast(({ id }) => attemptKey(id) === key);
  return new AskingTrial(variablesFor(launch, { result: '', config: '', folder: '' }));
}

/** Runs trials one after another, and returns the values that each objective got. */
async function run(engine, count, objective) {
  const got = [];
  while (got.length < count) {
    const [key] = engine.running;
    const trial = trialOf(engine, key);
    const outcome = objective(trial);
    got.push(trial.params);
    await engine.finish(key, trial.result(typeof outcome === 'number' ? { loss: outcome } : outcome));
  }
  return got;
}

const conditions = ({ status }) => Object.fromEntries(status.space.map(({ name, when }) => [name, when]));

function models(trial) {
  const scale = trial.choice('scale', [true, false]) ? 0 : 0.1;
  if (trial.choice('model', ['forest', 'svm', 'net']) === 'forest') return scale + 1 + trial.int('depth', 2, 32) / 32;
  if (trial.params.model === 'svm')
    return scale + (trial.choice('kernel', ['linear', 'rbf']) === 'rbf' ? trial.float('gamma', 0, 1) : 1);
  const widths = Array.from({ length: trial.int('layers', 1, 3) }, (_, i) => trial.int(`width${i}`, 4, 256));
  return scale + 0.5 + 1 / widths.reduce((sum, width) => sum + width);
}

function ordered(trial) {
  const low = trial.float('low', 0, 10);
  return (low - 7) ** 2 + (trial.float('high', low, 10) - 8) ** 2;
}

describe('a learned space', () => {
  it.each([1, 2, 3, 4])('finds nested branches and a loop, with the seed %d', async (seed) => {
    const engine = await started({ seed });
    await run(engine, 120, models);
    expect(conditions(engine)).toEqual({
      scale: undefined,
      model: undefined,
      depth: { model: ['forest'] },
      kernel: { model: ['svm'] },
      gamma: { kernel: ['rbf'] },
      layers: { model: ['net'] },
      width0: { model: ['net'] },
      width1: { layers: [2, 3] },
      width2: { layers: [3] },
    });
  });

  it.each([models, ordered])('records just the values that each trial used', async (objective) => {
    const engine = await started({ algorithm: 'tpe', parallelism: 3 });
    const got = await run(engine, 40, objective);
    expect(engine.trials.slice(0, 40).map(({ params }) => params)).toEqual(got);
    expect(engine.status.best.params).toEqual(got[engine.status.best.number]);
  });

  it.each([models, ordered])('gives the same suggestions after any restart', async (objective) => {
    const steady = await started({ algorithm: 'auto', parallelism: 2 });
    const restarted = await started({ algorithm: 'auto', parallelism: 2 });
    await run(steady, 25, objective);
    for (let i = 0; i < 25; i++) await run(restarted, 1, objective).then(() => restarted.restart());
    expect(restarted.status).toEqual(steady.status);
  });

  it('searches a range that depends on another parameter', async () => {
    const engine = await started({ algorithm: 'auto' });
    await run(engine, 40, ordered);
    expect(engine.status.space[1]).toMatchObject({ name: 'high', varies: true, max: 10 });
    expect(engine.trials[30].bounds).toEqual({ high: [engine.trials[30].params.low, 10] });
    expect(engine.status.best.value).toBeLessThan(0.02);
  });

  it('searches a branch on a continuous number, which has no condition', async () => {
    const engine = await started({ algorithm: 'auto' });
    await run(engine, 50, (trial) => (trial.float('x', 0, 1) > 0.5 ? (trial.float('y', 0, 1) - 0.3) ** 2 : 1));
    expect(conditions(engine)).toEqual({ x: undefined, y: undefined });
    expect(engine.status.best.value).toBeLessThan(1e-3);
  });

  it('takes a range that changes after many trials for an edit', async () => {
    const engine = await started({ algorithm: 'auto' });
    await run(engine, 10, (trial) => trial.float('x', 0, 1));
    const got = await run(engine, 15, (trial) => (trial.float('x', 5, 6) - 5.2) ** 2);
    expect(engine.status.space).toEqual([{ name: 'x', type: 'float', min: 5, max: 6, trials: 8 }]);
    expect(Math.min(...got.map(({ x }) => Math.abs(x - 5.2)))).toBeLessThan(0.02);
  });

  it('goes on after every point has been tried', async () => {
    const engine = await started({ maxTrials: 6 });
    await run(engine, 6, (trial) => trial.int('n', 0, 1));
    expect(engine.status).toMatchObject({ reason: 'MaxTrialsReached', progress: '6/6' });
  });

  it('learns from a trial that fails, and takes no parameter that it never reached for unused', async () => {
    const engine = await started();
    await run(engine, 20, (trial) => (trial.choice('a', [1, 2]) === 1 ? { status: 'fail' } : trial.float('b', 0, 1)));
    expect(conditions(engine)).toEqual({ a: undefined, b: undefined });
    expect(engine.trials.find(({ state }) => state === 'Failed').params).toEqual({ a: 1 });
  });

  it('passes on given values as they are, known or not', async () => {
    const steering = { add: [{ params: { low: 1, high: 2 } }] };
    const engine = await started({ initialTrials: [{ params: { low: 3, other: 1 } }] });
    expect(await run(engine, 5, ordered)).toMatchObject([{ low: 3 }, {}, {}, {}, {}]);
    await engine.edit({ steering });
    expect((await run(engine, 2, ordered))[1]).toEqual({ low: 1, high: 2 });
  });

  it('starts from declared parameters, and finds their conditions in added results', async () => {
    const space = [
      { name: 'kind', type: 'choice', values: ['a', 'b'] },
      { name: 'x', type: 'float', min: 0, max: 1 },
    ];
    const add = [{ kind: 'a', x: 0.5 }, { kind: 'b' }].map((params) => ({ params, metrics: { loss: 1 } }));
    expect(conditions(await started({ space, steering: { add } }))).toEqual({ kind: undefined, x: { kind: ['a'] } });
  });

  it('fails the trial that would pass the limit, and keeps the space and the job within theirs', async () => {
    const engine = await started({ maxFailedTrials: 100 });
    let count = 0;
    await run(engine, 5, (trial) => Array.from({ length: 60 }, () => trial.int(`p${count++}`, 0, 9))[0]);
    expect(engine.trials[4]).toMatchObject({ state: 'Failed', reason: 'SpaceTooLarge' });
    expect(engine.trials[4].message).toContain('300 parameters, and the limit is 256');
    expect(engine.status.space).toHaveLength(240);
    expect(jsonBytes(engine.job)).toBeLessThan(512 * 1024);
  });

  it.each([
    [{ asked: [['x', 1, 0]] }, 'ranges has no entry 0'],
    [{ asked: [['a b', 1, 0]], ranges: [{ type: 'int', min: 0, max: 1 }] }, 'may hold only letters'],
    [{ asked: [['x', 1, 0]], ranges: [{ type: 'float', min: 2, max: 1 }] }, 'min must not be above max'],
    [{ unused: 'x' }, 'unused: must be a list'],
  ])('fails a trial that reports %j', async (report, text) => {
    const engine = await started();
    await engine.finish('0-0', { loss: 1, ...report });
    expect(engine.trials[0]).toMatchObject({ state: 'Failed', reason: 'InvalidResult' });
    expect(engine.trials[0].message).toContain(text);
    expect(engine.status).toMatchObject({ space: [], counts: { succeeded: 0 } });
  });

  it.each([
    [{ learnSpace: false }, 'space'],
    [{ algorithm: 'grid' }, 'algorithm'],
    [{ validation: { folds: 2 } }, 'validation'],
    [{ mlflow: { experiment: 'e' } }, 'mlflow'],
    [{ pruning: { algorithm: 'median' } }, 'pruning'],
  ])('refuses %j', (fields, field) => {
    const { problems } = checkSpec({ ...LEARNING, trial: { image: 'i' }, ...fields });
    expect(problems.map(({ path }) => path[1])).toEqual([field]);
  });
});

describe('pruning in a learned space', () => {
  const curve = (loss) => [1, 2, 3].map((step) => `step=${step} loss=${loss}\n`).join('');

  async function advised() {
    const engine = await started({ pruning: { algorithm: 'median' }, trial: { reuse: true } });
    for (let i = 0; i < 6; i++) {
      await engine.print(`${i}-0`, curve(1));
      await run(engine, 1, (trial) => trial.float('x', 0, 1));
    }
    expect(engine.advised.size).toBe(0);
    await engine.print('6-0', curve(9));
    return engine;
  }

  it('advises a losing trial, also after a restart, and records what it then says that it used', async () => {
    const engine = await advised();
    expect(engine.trials[6]).toMatchObject({ state: 'Running', reason: 'ShouldStop' });
    engine.advised.clear();
    await engine.restart();
    expect([...engine.advised]).toEqual(['6-0']);
    const [params] = await run(engine, 1, (trial) => ({ status: 'pruned', seen: trial.float('y', 0, 1) }));
    expect(engine.trials[6]).toMatchObject({ state: 'Pruned', metrics: { loss: 9 } });
    expect([engine.trials[6].params, engine.trials[6].reason]).toEqual([params, undefined]);
  });

  it('counts the result of a trial that goes on', async () => {
    const engine = await advised();
    await run(engine, 1, (trial) => -trial.float('x', 0, 1));
    expect([engine.status.best.number, engine.trials[6].reason]).toEqual([6, undefined]);
  });
});
