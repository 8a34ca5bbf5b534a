/** What earlier versions stored must open whole. These fixtures are never edited; a new format adds a folder. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isFinished, statusSchema } from '../../operator/api/status.ts';
import { Desk } from '../desk.ts';
import { it } from './harness.ts';

const fixture = (name: string) => join(import.meta.dirname, '../fixtures/v1', name);

it('resumes a state folder of format 1 that was killed in mid-job', async ({ folder }) => {
  cpSync(fixture('state'), join(folder.path, '.parzen'), { recursive: true });
  folder.write('go', '');
  const finished = JSON.parse(readFileSync(fixture('state-trials.json'), 'utf8'));
  const { status } = await folder.run(readFileSync(fixture('state-job.yaml')));
  expect(status.trials.slice(0, finished.length)).toEqual(finished);
  expect(status.trials.slice(finished.length)).toMatchObject([
    { state: 'Succeeded', attempt: 1 },
    { state: 'Succeeded' },
  ]);
});

it('reads a stored job with archives whole, and goes on with it', async () => {
  const [job, ...archives] = JSON.parse(readFileSync(fixture('job-with-archives.json'), 'utf8')).items;
  expect(statusSchema.parse(job.status)).toEqual(job.status);
  const desk = new Desk(job.spec);
  desk.job.status = job.status;
  desk.archives = archives.map(({ trials }) => trials);
  await desk.edit({ maxTrials: job.spec.maxTrials + 1 });
  expect([desk.trials.filter(isFinished).length, desk.running]).toEqual([
    job.spec.maxTrials,
    [`${job.spec.maxTrials}-0`],
  ]);
  expect([desk.status.best, desk.status.failures]).toEqual([job.status.best, job.status.failures]);
});
