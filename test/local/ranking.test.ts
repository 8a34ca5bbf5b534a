/** Every place that names a best trial agrees on it. */
import { expect, it } from 'vitest';
import { bestFirst } from '../../client/display/values.ts';
import { studyOf } from '../../dashboard/analysis/study.ts';
import { FolderRanking } from '../../operator/engine/plan/folder-ranking.ts';
import { Study } from '../../operator/search/study.ts';
import { EngineHarness } from '../support/engine-harness.ts';
import { X } from '../support/jobs.ts';

const objectives = [{ metric: 'loss' }, { metric: 'speed', direction: 'maximize' }];
const RESULTS = [
  { loss: 1, speed: 1 },
  { loss: 2, speed: 3 },
  { loss: 1, speed: 3 },
  { loss: 1, speed: 3 },
];
const numbers = (trials) => trials.map(({ number }) => number);

it('breaks a tie by the next objective in the status, the refit and the tables', async () => {
  const engine = await EngineHarness.started({ objectives, maxTrials: 4, refit: true });
  await engine.finishEach(...RESULTS);
  const { spec, status } = engine.job;
  expect([status.best.number, status.refit.number, numbers(status.paretoFront)]).toEqual([2, 2, [2, 3]]);
  expect(new FolderRanking().kept({ spec: { ...spec, workspace: { keep: 1 } }, status }, []).trials).toEqual([2, 3]);
  expect(numbers(bestFirst(status.trials, spec))).toEqual([2, 3, 0, 1]);
  expect(numbers(studyOf(spec, status.trials, 1).ranked)).toEqual([2, 3, 1, 0]);
});

it('breaks a tie by the next objective in a Study', () => {
  const study = new Study({ space: [X], objectives });
  for (const result of RESULTS) study.tell(study.ask().number, result);
  expect(study.best.number).toBe(2);
});
