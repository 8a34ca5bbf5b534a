import { describe, expect, it } from 'vitest';
import { InvalidSpecError, Study } from './index.ts';

const space = [{ name: 'x', type: 'float', min: 0, max: 1 }];

function told(options, results) {
  const study = new Study({ space, seed: 1, ...options });
  for (const result of results) study.tell(study.ask().number, result);
  return study;
}

const statesOf = (study) => study.trials.map(({ state }) => state);

describe('Study', () => {
  it('ends with its budget, or when a feasible trial meets the target', () => {
    expect(told({ maxTrials: 2 }, [1, NaN]).ask()).toBeUndefined();
    const options = { objectives: [{ target: 0.1 }], constraints: [{ metric: 'size', max: 5 }] };
    expect(told(options, [{ loss: 0, size: 6 }]).ask()).toBeDefined();
    expect(told(options, [{ loss: 0.1, size: 5 }]).ask()).toBeUndefined();
  });

  it('fails a trial whose result is NaN, infinite or empty, or omits a constraint, and never calls it best', () => {
    const results = [...[NaN, -Infinity, null, 3].map((loss) => ({ loss, size: 1 })), { loss: 0 }];
    const study = told({ constraints: [{ metric: 'size', max: 5 }] }, results);
    expect(statesOf(study)).toEqual(['Failed', 'Failed', 'Failed', 'Succeeded', 'Failed']);
    expect(study.best).toMatchObject({ number: 3, value: 3 });
  });

  it('gives a tie to the lowest number, whichever was told first', () => {
    const study = new Study({ space, objectives: [{ metric: 'constructor', direction: 'maximize' }] });
    for (const { number } of [study.ask(), study.ask(), study.ask()].reverse()) study.tell(number, Math.min(number, 1));
    expect(study.best).toMatchObject({ number: 1, value: 1, metrics: { constructor: 1 } });
  });

  it('lists the Pareto front', () => {
    const objectives = [{ metric: 'a' }, { metric: 'b', direction: 'maximize' }];
    const results = [
      [3, 9],
      [2, 1],
      [1, 2],
      [3, 8],
    ].map(([a, b]) => ({ a, b }));
    expect(told({ objectives }, results).paretoFront.map(({ number }) => number)).toEqual([2, 0]);
  });

  it('can be repeated from the seed that it drew', () => {
    const study = new Study({ space });
    expect(new Study({ space, seed: study.seed }).ask()).toEqual(study.ask());
  });

  it('is not changed through what it was given or gave out', () => {
    const options = { space: [{ name: 'layers', type: 'choice', values: [[64, 32]] }] };
    const study = new Study(options);
    options.space[0].values[0].push(1);
    study.ask().params.layers.push(2);
    study.tell(0, 1);
    study.best.params.layers.push(3);
    expect(study.trials[0].params).toEqual({ layers: [64, 32] });
  });

  it('prunes from reported curves, and a pruned trial is never best', () => {
    const study = new Study({ space, algorithm: 'tpe', seed: 1, maxTrials: 40, pruning: {} });
    let epochs = 0;
    for (let trial = study.ask(); trial; trial = study.ask()) {
      const lossAt = (epoch) => Math.abs(trial.params.x - 0.3) + 0.001 / epoch;
      let epoch = 1;
      while (epoch < 60 && !study.report(trial.number, epoch, lossAt(epoch))) epoch++;
      if (epoch === 60) study.tell(trial.number, lossAt(epoch));
      epochs += epoch;
    }
    expect(epochs).toBeLessThan(0.7 * 40 * 60);
    expect(study.best.value).toBeLessThan(0.02);
    expect(study.trials[study.best.number]).toMatchObject({ state: 'Succeeded', curve: { length: 40 } });
  });

  it('fails a trial that reports NaN', () => {
    const study = new Study({ space });
    expect(study.report(study.ask().number, 1, NaN)).toBe(true);
    expect(statesOf(study)).toEqual(['Failed']);
  });
});

describe('misuse', () => {
  it.each([
    [undefined, 'a Study needs options with a space'],
    [{ space: [{ ...space[0], log: true }] }, 'space[0] (x): a log scale needs min > 0, got 0'],
    [
      { space, algorithm: 'grid' },
      'algorithm: grid needs min and max on every number, and a step on every float, got x',
    ],
    [{ space, algorithm: 'cmaes', objectives: [{ metric: 'a' }, {}] }, 'algorithm: cmaes follows one objective'],
    [{ space, algorithmOptions: { populationSize: 8 } }, 'populationSize applies only to cmaes'],
    [
      { space, algorithm: 'sobol', algorithmOptions: { startupTrials: 8 } },
      'startupTrials applies only to auto and tpe',
    ],
    [{ space, warmStart: [{ name: 'earlier' }] }, 'warmStart[0].trials (earlier): is required'],
    [{ space, warmStart: [{ trials: [] }] }, 'warmStart[0].space: is required'],
  ])('refuses %j', (options, message) => {
    expect(() => new Study(options)).toThrow(InvalidSpecError);
    expect(() => new Study(options)).toThrow(message);
  });

  it('says what is wrong with a call, and leaves the trial open', () => {
    const study = told({}, [1]);
    study.report(study.ask().number, 2, 1);
    expect(() => study.tell(0, 1)).toThrow('trial 0 has already ended as Succeeded');
    expect(() => study.fail(2)).toThrow('there is no trial 2');
    expect(() => study.tell(1, { los: 1 })).toThrow('the result of trial 1 lacks loss');
    expect(() => study.report(1, 2, 1)).toThrow('the step of trial 1 must be a number above its last, 2, got 2');
    expect(statesOf(study)).toEqual(['Succeeded', 'Running']);
  });
});
