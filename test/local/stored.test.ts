/** What earlier versions stored must open whole. These fixtures are never edited; a new format adds a folder. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { isFinished, statusSchema } from '../../operator/api/status/status.ts';
import { EngineHarness } from '../support/engine-harness.ts';
import { it } from './harness.ts';

const fixture = (name: string, layout = 'v1') => join(import.meta.dirname, '../fixtures', layout, name);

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

it('reads a compacted state folder whose silent trials have no folders, and goes on with it', async ({ folder }) => {
  const read = (name: string) => readFileSync(fixture(name, 'v1-compacted'), 'utf8');
  cpSync(fixture('state', 'v1-compacted'), join(folder.path, '.parzen'), { recursive: true });
  expect((await folder.parzen('list')).stdout).toMatch(/^stored +Succeeded +4\/4 /m);
  expect(await folder.parzen('logs', 'stored', '0')).toMatchObject({ code: 0, stdout: '' });
  expect(await folder.parzen('logs', 'stored', '1')).toMatchObject({ code: 0, stdout: 'hello\n' });
  await folder.parzen('download', 'stored', '2', '-o', 'files');
  expect(readFileSync(join(folder.path, 'files/model'), 'utf8')).toBe('weights\n');
  const { status } = await folder.run(read('state-job.yaml').replace('maxTrials: 4', 'maxTrials: 5'));
  expect(status.trials).toMatchObject([...JSON.parse(read('state-trials.json')), { state: 'Succeeded' }]);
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

it('imports an export of version 1, and runs again the trial that was in flight', async ({ folder }) => {
  const file = (name: string) => fixture(name, 'v1-export');
  await folder.parzen('import', file('job.jsonl.gz'));
  folder.write('go', '');
  const { status } = await folder.run(readFileSync(file('job.yaml')));
  const [, ...lines] = gunzipSync(readFileSync(file('job.jsonl.gz')))
    .toString()
    .trimEnd()
    .split('\n');
  const trials = lines.map((line) => JSON.parse(line));
  expect(trials.map(({ state }) => state)).toEqual(['Succeeded', 'Failed', 'Succeeded', 'Stopped']);
  expect(status.trials.slice(0, 3)).toEqual(trials.slice(0, 3));
  expect(status.trials.slice(3)).toMatchObject([
    { state: 'Succeeded', params: trials[3].params },
    { state: 'Succeeded' },
  ]);
});
