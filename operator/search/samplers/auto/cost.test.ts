import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../../test/support/engine-harness.ts';
import { median } from '../../math/scalars.ts';
import { Study } from '../../study.ts';

/** The trees cost time, and do nothing for the loss. */
const space = [
  { name: 'x', type: 'float', min: 0, max: 1 },
  { name: 'trees', type: 'int', min: 1, max: 1000, log: true },
];
const lossOf = ({ x }) => (x - 0.3) ** 2;

function run(options, secondsOf = ({ trees }) => trees, most = 30) {
  const study = new Study({ space, seed: 1, ...options });
  for (let trial; study.trials.length < most && (trial = study.ask());)
    study.tell(trial.number, lossOf(trial.params), { seconds: secondsOf(trial.params) });
  return study.trials.map(({ params }) => params);
}

const typicalTrees = (points) => median(points.map(({ trees }) => trees).sort((a, b) => a - b));

describe('a search with a timeout', () => {
  it('learns which way is cheap, and still finds the optimum', () => {
    const few = run({ timeout: '1d' }).slice(10);
    const many = run({ timeout: '1d' }, ({ trees }) => 1000 / trees).slice(10);
    expect([typicalTrees(few) < 10, typicalTrees(many) > 100]).toEqual([true, true]);
    expect(Math.max(...[few, many].map((points) => Math.min(...points.map(lossOf))))).toBeLessThan(1e-3);
  });

  it('starts no trial that would overrun, though it would be better', () => {
    const study = new Study({ space, seed: 1, timeout: 400 });
    let spent = 0;
    while (spent < 380) {
      const { number, params } = study.ask();
      study.tell(number, lossOf(params) - Math.log(params.trees), { seconds: params.trees });
      spent += params.trees;
    }
    expect(spent).toBeLessThan(480);
  });

  it('is the same as one without, while maxTrials is the limit that counts', () => {
    const plain = run({ maxTrials: 15 }, () => 7);
    expect(run({ maxTrials: 15 })).toEqual(plain);
    expect(run({ maxTrials: 15, timeout: '1d' })).toEqual(plain);
    expect(run({ maxTrials: 5000, timeout: 3000 }, undefined, 15)).not.toEqual(plain);
  });

  it('ends once the time is spent, in which trials that overlap count once', () => {
    expect(run({ timeout: '1m' }, () => 25)).toHaveLength(3);
    const study = new Study({ space, timeout: 60 });
    for (const { number } of [study.ask(), study.ask(), study.ask()]) study.fail(number, { seconds: 50 });
    expect(study.ask().number).toBe(3);
  });

  it('takes trials that cost nothing, and refuses a wrong cost with the trial left open', () => {
    expect(run({ timeout: 10 }, () => 0, 8)).toHaveLength(8);
    const study = new Study({ space, timeout: 10 });
    const { number } = study.ask();
    for (const cost of [{ seconds: -1 }, { seconds: NaN }, { seconds: '3' }, 3])
      expect(() => study.tell(number, 1, cost)).toThrow('must be like { seconds: 12.5 }');
    study.tell(number, 1);
    expect(() => new Study({ space, timeout: '0s' })).toThrow('timeout must be above 0');
  });

  it("takes a job's costs from the times of its trials", async () => {
    const engine = await EngineHarness.started({ space, algorithm: 'auto', maxTrials: undefined, timeout: '1d' });
    for (let count = 0; count < 30; count++) {
      const { params } = engine.trials.at(-1);
      await engine.pass(Math.ceil(1000 / params.trees));
      await engine.finishEach(lossOf(params));
    }
    expect(typicalTrees(engine.trials.slice(10).map(({ params }) => params))).toBeGreaterThan(100);
  });
});
