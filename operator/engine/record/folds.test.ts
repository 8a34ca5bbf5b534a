import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition } from '../../../test/support/jobs.ts';
import { failureParts } from '../results/outcome.ts';

const RACED = { validation: { folds: 4 }, pruning: {} };
const LOST = { kind: 'lost', message: 'evicted' };

/** A raced job whose first two trials have run. The third fold is the hard one, and the best mean is 3. */
async function withLeaders(spec = {}) {
  const engine = await EngineHarness.started({ ...RACED, ...spec });
  await engine.finishEach(1, 2, 7, 2, 0.75, 2.25, 7, 2.5);
  return engine;
}

describe('raced folds', () => {
  it('run one at a time, and are averaged as ever', async () => {
    const engine = await EngineHarness.started(RACED);
    await engine.finishEach(1);
    await engine.see('0-f1-0', LOST);
    expect(engine.running).toEqual(['0-f1-1']);
    await engine.finishEach(2, 7, 2);
    expect(engine.trials[0]).toMatchObject({ state: 'Succeeded', metrics: { loss: 3 } });
    expect([engine.running, condition(engine.job, 'NoCurve')]).toEqual([['1-f0-0'], undefined]);
  });

  it('stop a trial that trails, also after a restart, and never record it as better than the best', async () => {
    const engine = await withLeaders();
    await engine.restart();
    await engine.finishEach(2);
    expect(engine.trials[2]).toMatchObject({
      state: 'Pruned',
      reason: 'LostRace',
      message: expect.stringContaining('after 1 of 4 folds'),
      metrics: { loss: 4.1875 },
      folds: [{ metrics: { loss: 2 } }, { state: 'Stopped' }, { state: 'Stopped' }, { state: 'Stopped' }],
    });
    expect([engine.running, engine.status.best.number]).toEqual([['3-f0-0'], 0]);
  });

  it('do not mistake a hard fold for a poor trial', async () => {
    const engine = await withLeaders();
    await engine.finishEach(1, 1.9, 7, 1.9);
    expect(engine.status.best).toMatchObject({ number: 2, value: expect.closeTo(2.95) });
  });

  it('follow the direction, minStep and the constraints', async () => {
    const highest = await withLeaders({ objectives: [{ direction: 'maximize' }], pruning: { minStep: 2 } });
    await highest.finishEach(0);
    expect(highest.running).toEqual(['2-f1-0']);
    await highest.finishEach(1);
    expect(highest.trials[2].state).toBe('Pruned');

    const limited = await EngineHarness.started({ ...RACED, constraints: [{ metric: 'size', max: 1 }] });
    await limited.finishEach(...Array(8).fill({ loss: 1, size: 2 }), ...Array(4).fill({ loss: 9, size: 1 }));
    expect(limited.status.best.number).toBe(2);
  });

  it('never stop a trial that was added by hand', async () => {
    const engine = await withLeaders({ maxTrials: 2 });
    await engine.edit({ steering: { add: [{ params: { x: 0.5 } }] } });
    await engine.finishEach(9, 9, 9, 9);
    expect(engine.trials[2].state).toBe('Succeeded');
  });

  it('finish when the job is suspended, and take turns again after a stop', async () => {
    const engine = await EngineHarness.started({ ...RACED, timeout: 10 });
    await engine.finishEach(1);
    await engine.pass(11);
    await engine.drain();
    await engine.edit({ timeout: 100 });
    expect(engine.running).toEqual(['0-f1-1']);
    await engine.edit({ suspend: true });
    await engine.finishEach(2, 7, 2);
    expect([engine.status.phase, engine.status.best.value]).toEqual(['Suspended', 3]);
  });

  it('all start once pruning is taken out', async () => {
    const engine = await EngineHarness.started(RACED);
    await engine.edit({ pruning: undefined });
    await engine.finishEach(1);
    expect(engine.running).toEqual(['0-f1-0', '0-f2-0', '0-f3-0']);
  });
});

describe('repeats', () => {
  it('multiply the folds, and are named when they fail', async () => {
    const engine = await EngineHarness.started({ validation: { folds: 2, repeats: 2 }, maxTrials: 1 });
    expect(engine.running).toHaveLength(4);
    await engine.see('0-f3-0', engine.exit('', 1), 'KeyError: lr\n');
    expect(failureParts(engine.trials[0]).withoutExitCode).toBe('repeat 1, fold 1: KeyError: lr');
  });
});

describe('a script that runs its own folds', () => {
  const OWN = { pruning: { algorithm: 'race' } };
  const log = (...losses: number[]) => losses.map((loss, i) => `Fold ${i}/4: loss=${loss}\n`).join('');

  it('is raced by its log, and a loser is estimated on the scale of the results', async () => {
    const engine = await EngineHarness.started({ ...OWN, objectives: [{ take: 'best' }] });
    await engine.see('0-0', engine.exit(''), `${log(1, 2, 7, 2)}4-fold 2 sigma loss=13\n`);
    await engine.see('1-0', engine.exit(''), `${log(1.2, 2, 7.2, 2)}loss=13.1\n`);
    await engine.print('2-0', log(2));
    expect(engine.trials.slice(0, 3).map(({ state, reason, metrics }) => [state, reason, metrics.loss])).toEqual([
      ['Succeeded', undefined, 13],
      ['Succeeded', undefined, 13.1],
      ['Pruned', 'LostRace', expect.closeTo(13.95)],
    ]);
  });

  it.each([log(1, 2, 7, 2), log(1, NaN, 7, 2), 'step=1 loss=1\nstep=2 loss=2\n'])(
    'fails if it prints no mean after %j',
    async (text) => {
      const engine = await EngineHarness.started(OWN);
      await engine.see('0-0', engine.exit(''), text);
      expect(engine.trials[0]).toMatchObject({ state: 'Failed', message: expect.stringContaining('return the mean') });
    },
  );
});
