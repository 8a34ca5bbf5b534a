/** What earlier versions stored must open whole. These fixtures are never edited; a new format adds a folder. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { isFinished, statusSchema } from '../../operator/api/status/status.ts';
import { EngineHarness } from '../support/engine-harness.ts';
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
  const engine = new EngineHarness(job.spec);
  engine.job.status = job.status;
  engine.archives = archives.map(({ trials }) => trials);
  await engine.edit({ maxTrials: job.spec.maxTrials + 1 });
  expect([engine.trials.filter(isFinished).length, engine.running]).toEqual([
    job.spec.maxTrials,
    [`${job.spec.maxTrials}-0`],
  ]);
  expect([engine.status.best, engine.status.failures]).toEqual([job.status.best, job.status.failures]);
});
