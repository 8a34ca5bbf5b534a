import { expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { condition } from '../../../test/support/jobs.ts';

const warmStart = [{ matchLabels: { model: 'a' }, latest: 2 }];

function labelled(name: string, day: number, succeeded = 1) {
  return { metadata: { name }, status: { startTime: `2029-01-0${day}T00:00:00Z`, counts: { succeeded } } };
}

it('takes the latest other jobs that have a success, and keeps to them when later ones come', async () => {
  const engine = new EngineHarness({ warmStart, algorithm: 'tpe' });
  const jobs = [
    labelled('old', 1),
    labelled('last', 3),
    labelled('middle', 2),
    labelled('failed', 4, 0),
    labelled('job', 5),
  ];
  engine.listJobs = () => jobs;
  const trials = [{ number: 0, state: 'Succeeded', params: { x: 0.25 }, metrics: { loss: 0 } }];
  engine.pastJobs.last = { spec: engine.job.spec, trials };
  await engine.settle();
  expect([engine.status.warmStart, engine.trials[0].params]).toEqual([['last', 'middle'], { x: 0.25 }]);
  jobs.push(labelled('newer', 6));
  await engine.restart();
  expect(engine.status.warmStart).toEqual(['last', 'middle']);
});

it('starts from nothing if no job has the labels, and says so', async () => {
  const engine = await EngineHarness.started({ warmStart });
  expect(engine.running).toEqual(['0-0']);
  expect(condition(engine.job, 'UnusedResults').message).toContain('matchLabels selects no other job');
});
