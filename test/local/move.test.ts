import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const job = (spec = {}) => shellJob('job', 'echo "loss=$X"', { maxTrials: 3, seed: 1, algorithm: 'tpe', ...spec });

it('moves a job to another state folder, where it goes on as it would have, without its warm start', async ({
  folder,
}) => {
  await folder.run(job());
  await folder.parzen('export', 'job');
  const flags = ['--state-dir', 'other'];
  expect((await folder.parzen('import', 'job.jsonl.gz', ...flags)).stdout).toContain('job, with 3 trials, into other');
  const there = await folder.run(job({ maxTrials: 5 }), { flags });
  const here = await folder.run(job({ maxTrials: 5 }));
  expect(there.status.trials.slice(0, 3)).toEqual(here.status.trials.slice(0, 3));
  expect(there.status.trials.map(({ params }) => params)).toEqual(here.status.trials.map(({ params }) => params));

  const warm = (maxTrials: number) => ({
    ...job({ maxTrials, warmStart: [{ name: 'job' }] }),
    metadata: { name: 'warm' },
  });
  await folder.run(warm(1));
  await folder.parzen('export', 'warm');
  await folder.parzen('import', 'warm.jsonl.gz', '--state-dir', 'alone');
  expect((await folder.run(warm(2), { flags: ['--state-dir', 'alone'] })).status.counts.succeeded).toBe(2);
});

it('imports nothing over a job or from a cut file, and leaves no draft of a failed export', async ({ folder }) => {
  await folder.run(job());
  await folder.parzen('export', 'job', '-o', 'file');
  expect(await folder.parzen('import', 'file')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('add --name'),
  });
  folder.write('cut', readFileSync(join(folder.path, 'file')).subarray(0, -3));
  const cut = await folder.parzen('import', 'cut', '--name', 'copy');
  expect(cut).toMatchObject({ code: 2, stderr: expect.stringContaining('cut is damaged (it is cut short)') });
  expect(existsSync(join(folder.path, '.parzen/copy'))).toBe(false);
  await folder.parzen('import', 'file', '--name', 'My Copy');
  expect((await folder.parzen('download', 'My Copy')).stderr).toContain('it ran before the job was imported');
  expect((await folder.parzen('export', 'job', '-o', '.parzen')).stderr).toContain('this is a folder');
  expect(readdirSync(folder.path).filter((name) => name.endsWith('draft'))).toEqual([]);
});
