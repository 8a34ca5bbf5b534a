import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { QUOTA_EXCEEDED, Refusal } from '../backend.ts';
import { disposalsFor } from './actions.ts';

/** The attempts that are left once every removal that was due has been made. */
async function left(engine: EngineHarness) {
  await engine.pass(7);
  return [...engine.attempts].filter(([, { kept }]) => kept).map(([key]) => key);
}

describe("the best trial's log", () => {
  it('follows the best trial, also after a restart and once the job goes on', async () => {
    const engine = await EngineHarness.started({ maxTrials: 4 });
    await engine.finishEach(3, 4);
    expect(await left(engine)).toEqual(['0-0']);
    await engine.finishEach(1);
    await engine.restart();
    await engine.finishEach(1);
    expect([...engine.attempts.keys()]).toEqual(['2-0']);
    await engine.edit({ maxTrials: 5 });
    await engine.finishEach(0);
    expect([...engine.attempts.keys()]).toEqual(['4-0']);
  });

  it("is kept for every fold, though a fold ends long before its trial, and so is the refit's", async () => {
    const engine = await EngineHarness.started({ maxTrials: 3, validation: { folds: 2 }, refit: true });
    await engine.finishEach(5, 5, 1);
    expect(await left(engine)).toEqual(['0-f0-0', '0-f1-0', '1-f0-0']);
    await engine.finishEach(1, 0);
    await left(engine);
    await engine.finishEach(9, 1);
    expect([...engine.attempts.keys()]).toEqual(['1-f0-0', '1-f1-0', 'refit-0']);
  });

  it("is the leader's on a front", async () => {
    const engine = await EngineHarness.started({ maxTrials: 3, objectives: [{ metric: 'a' }, { metric: 'b' }] });
    await engine.finishEach({ a: 2, b: 2 }, { a: 1, b: 3 }, { a: 3, b: 1 });
    expect([engine.status.paretoFront.length, ...engine.attempts.keys()]).toEqual([3, '1-0']);
  });

  it('stays in a worker that went on to other trials, even once the best trial is in an archive', async () => {
    const engine = await EngineHarness.started({ maxTrials: 3 });
    await engine.finishEach(1, 2, 3);
    const [best, ...later] = engine.status.trials;
    const status = { ...engine.status, trials: later };
    const worker = (trial: number, name: string, state: object) => [
      `${trial}-0`,
      { id: { trial, attempt: 0 }, progress: engine.exit(0), worker: name, ...state },
    ];
    const attempts = new Map([worker(1, 'other', { held: true }), worker(2, 'first', { held: true })]);
    const archivedTrials = [{ ...best, worker: 'first' }];
    const disposals = disposalsFor(engine.job.spec, status, { attempts, now: 0, archivedTrials });
    expect(disposals.map(({ keep }) => keep)).toEqual([undefined, 'succeeded']);
    // Of a job that has ended, the controller remembers no trial.
    const afterwards = { attempts: new Map([worker(2, 'first', { kept: 'succeeded' })]), now: 0 };
    expect(disposalsFor(engine.job.spec, { ...status, trials: [] }, afterwards)).toEqual([]);
  });

  it.for([
    ['count/pods', ['1-0']],
    ['pods', ['0-0']],
  ])('under a full quota on %s, leaves %j', async ([resource, attempts]) => {
    const engine = await EngineHarness.started();
    const message = `exceeded quota: few, requested: ${resource}=1, used: ${resource}=1, limited: ${resource}=1`;
    engine.refuse = () => (engine.attempts.size > 0 ? new Refusal(QUOTA_EXCEEDED, message) : undefined);
    await engine.finishEach(1);
    expect(await left(engine)).toEqual(['0-0']);
    await engine.pass(5);
    expect([...engine.attempts.keys()]).toEqual(attempts);
  });
});
