/** A job that is run again and again, as a pipeline does it. */
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const job = (spec = {}) => shellJob('job', 'echo "loss=$X"', { maxTrials: 3, algorithm: 'tpe', ...spec });

it('says that nothing ran when a broken edit has spent the budget', async ({ folder }) => {
  await folder.run(job({ maxTrials: 1 }));
  const broken = await folder.run(job({ trial: { command: ['false'] } }));
  expect(broken.stderr).not.toContain('Nothing ran');
  const { code, stderr } = await folder.run(job());
  expect([code, stderr.trimEnd().split('\n').at(-1)]).toEqual([
    0,
    'Nothing ran: job has already ended with MaxTrialsReached, and 2 of its 3 trials failed. Its results are from before this change. To go on, raise spec.maxTrials. To start afresh, add --fresh.',
  ]);
});

it('makes a new job from a generateName each time, which learns from the last with its label', async ({ folder }) => {
  const metadata = { generateName: 'weekly-', labels: { model: 'a' } };
  const weekly = { ...job({ warmStart: [{ matchLabels: { model: 'a' } }] }), metadata };
  const first = await folder.run(weekly);
  await folder.run(job());
  const second = await folder.run(weekly);
  expect(second.job.metadata.name).toMatch(/^weekly-\w{5}$/);
  expect(second.status.warmStart).toEqual([first.job.metadata.name]);
  expect(second.status.trials[0].params).toEqual(first.status.best.params);
  const bad = await folder.run({ ...weekly, metadata: { generateName: 'Weekly_' } });
  expect(bad.stderr).toContain('metadata.generateName: may hold only');
});

it("appends a manifest's new results wherever they stand, and keeps those of parzen add", async ({ folder }) => {
  const given = (...losses: number[]) => {
    const add = losses.map((loss) => ({ params: { x: loss / -10 }, metrics: { loss } }));
    return job({ maxTrials: 1, steering: { add } });
  };
  await folder.run(given(-1, -2));
  await folder.parzen('add', 'job', 'x=0.5', '--result=-5');
  const { status, stderr } = await folder.run(given(-9, -1, -2));
  const added = status.trials.filter((trial) => trial.added !== undefined);
  expect(added.map(({ metrics }) => metrics.loss)).toEqual([-1, -2, -5, -9]);
  expect(stderr).toContain('spec.steering.add: the job gets 1 more of these, and keeps 1');
  expect(stderr).not.toContain('UnusedResults');
});
