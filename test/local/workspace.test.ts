/** `TRIAL_DIR`, `workspace.keep` and `parzen download` in a local run. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const space = [{ name: 'n', type: 'int', min: 0, max: 3 }];

it('keeps the folders of the best trials and of the refit, and a retry finds its checkpoint', async ({ folder }) => {
  const script = `cd "$TRIAL_DIR"; [ -e checkpoint ] || { touch checkpoint; exit 1; }
    echo "$TRIAL_NUMBER$TRIAL_REFIT" >model; echo loss=$(( (TRIAL_NUMBER + 3) % 4 ))`;
  const spec = { space, algorithm: 'grid', maxTrials: 4, refit: true, workspace: { keep: 2 }, trial: { retries: 1 } };
  expect((await folder.run(shellJob('job', script, spec))).code).toBe(0);
  expect(readdirSync(join(folder.path, '.parzen/job/workspace')).sort()).toEqual(['1', '2', 'refit-1']);
  expect((await folder.parzen('download', 'job')).stdout).toBe('Saved 2 files of the refit in job-refit.\n');
  await folder.parzen('download', 'job', '2', '-o', 'a/b');
  expect(['job-refit', 'a/b'].map((path) => readFileSync(join(folder.path, path, 'model'), 'utf8'))).toEqual([
    '11\n',
    '2\n',
  ]);
  expect(await folder.parzen('download', 'job', '0')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('only the best 2'),
  });
});

it('tells a trial that saved nothing from one whose folder was not kept', async ({ folder }) => {
  await folder.run(shellJob('job', 'echo loss=$TRIAL_NUMBER', { maxTrials: 2, workspace: { keep: 1 } }));
  expect((await folder.parzen('download', 'job', '0')).stderr).toMatch(/it wrote nothing to \$TRIAL_DIR\n/);
  expect((await folder.parzen('download', 'job', '1')).stderr).toContain('only the best 1');
});

it('gives each fold a folder of its own', async ({ folder }) => {
  await folder.run(shellJob('job', 'touch "$TRIAL_DIR/model"; echo loss=1', { validation: { folds: 2 } }));
  await folder.parzen('download', 'job');
  expect(readdirSync(join(folder.path, 'job-0')).sort()).toEqual(['fold-0', 'fold-1']);
});

it('leaves TRIAL_DIR to a manifest that sets it', async ({ folder }) => {
  const trial = { env: [{ name: 'TRIAL_DIR', value: '7' }] };
  expect((await folder.run(shellJob('job', 'echo loss=$TRIAL_DIR', { trial }))).status.best.value).toBe(7);
});
