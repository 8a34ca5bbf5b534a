/** What a recorded attempt leaves in the state folder, and what the commands then say of it. */
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shellJob, until } from '../support/jobs.ts';
import { it, type Folder } from './harness.ts';

const SILENT = 'echo $X >"$TRIAL_RESULT"';

/** All that lies within the job's `trials` and `workspace`. */
const leftIn = (folder: Folder) =>
  readdirSync(join(folder.path, '.parzen/job'), { recursive: true })
    .filter((path) => path.includes('/'))
    .sort();

it('keeps only what a trial printed or saved', async ({ folder }) => {
  const script = `case $TRIAL_NUMBER$TRIAL_FOLD in 10) echo hello ;; 21) touch "$TRIAL_DIR/model" ;; esac; ${SILENT}`;
  await folder.run(shellJob('job', script, { maxTrials: 3, validation: { folds: 2 }, refit: true }));
  expect(leftIn(folder).filter((path) => !path.includes('refit'))).toEqual([
    'trials/1-f0-0',
    'trials/1-f0-0/log',
    'workspace/2',
    'workspace/2/fold-1',
    'workspace/2/fold-1/model',
  ]);
  expect(await folder.parzen('logs', 'job', '1')).toMatchObject({ code: 0, stdout: 'hello\n' });
});

it('shows an empty log for a silent trial, and none for one that never ran or was deleted', async ({ folder }) => {
  await folder.run(shellJob('job', SILENT, { refit: true }));
  expect(leftIn(folder)).toEqual([]);
  for (const args of [['0'], ['refit', '-f']])
    expect(await folder.parzen('logs', 'job', ...args)).toEqual({ code: 0, stdout: '', stderr: '' });
  await folder.parzen('add', 'job', 'x=0.5', '--result', '2');
  const gone = { code: 1, stderr: expect.stringContaining('is gone') };
  expect(await folder.parzen('logs', 'job', '1')).toMatchObject(gone);
  rmSync(join(folder.path, '.parzen/job/trials'), { recursive: true });
  expect(await folder.parzen('logs', 'job', '0')).toMatchObject(gone);
});

it("leaves a running retry its folder, and tidies a killed run's attempts when it goes on", async ({ folder }) => {
  // The failed attempt of trial 0 is tidied along with later trials, while the retry waits with an empty folder.
  const script = `if [ $TRIAL_NUMBER = 0 ]; then
      [ -e failed ] || { touch failed; exit 1; }
      until [ -e go ]; do sleep 0.05; done
    fi; ${SILENT}`;
  const job = shellJob('job', script, { maxTrials: 60, parallelism: 2, algorithm: 'random', trial: { retries: 1 } });
  const { child, output, done } = folder.start(['run', folder.write('job.yaml', job)]);
  await until(() => output.stderr.includes('[59/60]') && !existsSync(join(folder.path, '.parzen/job/trials/0-0')));
  expect(existsSync(join(folder.path, '.parzen/job/workspace/0'))).toBe(true);
  child.kill('SIGKILL');
  await done;
  await until(() => readFileSync(join(folder.path, '.parzen/job/trials/0-1/exit.json')));
  folder.write('go', '');
  expect((await folder.run(job)).status.counts.succeeded).toBe(60);
  expect(leftIn(folder)).toEqual([]);
});
