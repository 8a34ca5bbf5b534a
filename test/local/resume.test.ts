import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { identify, isLiving } from '../../client/local/state/process-identity.ts';
import { shellJob, until } from '../support/jobs.ts';
import { it, type Folder } from './harness.ts';

/** Trials from number 4 on hang, with a child of their own, until the file `go` exists. */
const SCRIPT = `if [ $TRIAL_NUMBER -ge 4 ] && [ ! -e go ]; then sleep 600 & echo $! $PPID >hung-$TRIAL_NUMBER; wait; fi
echo $TRIAL_NUMBER >>finished; echo loss=$X`;
const job = (spec = {}) => shellJob('job', SCRIPT, { maxTrials: 8, parallelism: 2, ...spec });
const read = (folder: Folder, name: string) => readFileSync(join(folder.path, name), 'utf8');
/** No flush ever ends, and the run dies when it waits for the last. So any part of its journal may be lost. */
const POWER_CUT = `const fs = require('node:fs');
fs.fdatasync = () => {};
fs.fdatasyncSync = () => process.kill(process.pid, 'SIGKILL');
require('node:module').syncBuiltinESMExports();`;
const JOURNAL = '.parzen/job/journal.jsonl';

async function startAndHang(folder: Folder, spec = {}) {
  const run = folder.start(['run', folder.write('job.yaml', job(spec))]);
  const pids = [];
  for (const name of ['hung-4', 'hung-5'])
    pids.push((await until(() => read(folder, name))).trim().split(' ').map(Number));
  return { ...run, grandchildren: pids.map(([pid]) => identify(pid)), supervisor: pids[0][1] };
}

async function expectResumes(folder: Folder, spec = {}) {
  folder.write('go', '');
  const { code, status } = await folder.run(job(spec));
  expect([code, status.counts.succeeded]).toEqual([0, 8]);
  expect(status.trials.filter(({ params, metrics, disruptions }) => params.x !== metrics.loss || disruptions)).toEqual(
    [],
  );
  expect(read(folder, 'finished').trim().split('\n').sort().join()).toBe('0,1,2,3,4,5,6,7');
}

it('stops whole process groups at Ctrl-C, and resumes', async ({ folder }) => {
  const { child, done, grandchildren } = await startAndHang(folder);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 130, stderr: expect.stringContaining('The same command goes on') });
  await until(() => !grandchildren.some(isLiving));
  await expectResumes(folder);
});

it('leaves no trial running after kill -9, and resumes', async ({ folder }) => {
  const { child, grandchildren } = await startAndHang(folder);
  child.kill('SIGKILL');
  await until(() => !grandchildren.some(isLiving));
  await expectResumes(folder);
});

it('leaves no trial running when its supervisor was killed too', async ({ folder }) => {
  const { child, done, grandchildren, supervisor } = await startAndHang(folder);
  await until(() => ['4-0', '5-0'].every((key) => read(folder, `.parzen/job/trials/${key}/start.json`)));
  child.kill('SIGSTOP');
  process.kill(supervisor, 'SIGKILL');
  child.kill('SIGKILL');
  await done;
  await until(() => !grandchildren.some(isLiving));
  await expectResumes(folder);
});

it('kills the trials that were left when even the watchdog was killed', async ({ folder }) => {
  const { child, done, grandchildren, supervisor } = await startAndHang(folder);
  await until(() => ['4-0', '5-0'].every((key) => read(folder, `.parzen/job/trials/${key}/start.json`)));
  const processes = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' });
  const [, watchdog] = new RegExp(`^ *(\\d+) +${supervisor} .*parzen-watchdog`, 'm').exec(processes);
  child.kill('SIGSTOP');
  for (const pid of [Number(watchdog), supervisor]) process.kill(pid, 'SIGKILL');
  child.kill('SIGKILL');
  await done;
  expect(grandchildren.every(isLiving)).toBe(true);
  await expectResumes(folder);
  expect(grandchildren.some(isLiving)).toBe(false);
});

it('says that its supervisor was killed, even while it is sending to it', async ({ folder }) => {
  const { child, done, supervisor } = await startAndHang(folder);
  const identity = identify(supervisor);
  child.kill('SIGSTOP');
  process.kill(supervisor, 'SIGKILL');
  await until(() => !isLiving(identity));
  child.kill('SIGINT');
  child.kill('SIGCONT');
  expect((await done).stderr).toMatch(/parzen: the process that supervises the trials was killed by SIGKILL.*goes on/);
  await expectResumes(folder);
});

it('keeps a result that came in while the run could not record it', async ({ folder }) => {
  const manifest = shellJob('job', 'touch began; until [ -e go ]; do sleep 0.05; done; echo ran >>runs; echo loss=0.5');
  const { child, done } = folder.start(['run', folder.write('job.yaml', manifest)]);
  await until(() => existsSync(join(folder.path, 'began')));
  child.kill('SIGSTOP');
  folder.write('go', '');
  await until(() => read(folder, '.parzen/job/trials/0-0/exit.json'));
  child.kill('SIGKILL');
  await done;
  expect([(await folder.run(manifest)).status.best.value, read(folder, 'runs')]).toEqual([0.5, 'ran\n']);
});

it.for([1, 40, 600])(
  'loses and reruns nothing when the last %i bytes were never written',
  async (bytes, { folder }) => {
    folder.write('go', '');
    folder.write('power-cut.cjs', POWER_CUT);
    folder.write('job.yaml', job());
    expect(
      (await folder.start(['run', 'job.yaml'], { NODE_OPTIONS: '--require ./power-cut.cjs' }).done).code,
    ).toBeNull();
    const path = join(folder.path, JOURNAL);
    truncateSync(path, statSync(path).size - bytes);
    await expectResumes(folder);
  },
);

it('does not count the time since a kill toward the timeout', async ({ folder }) => {
  const { child, done } = await startAndHang(folder, { timeout: '1h' });
  child.kill('SIGKILL');
  await done;
  await until(() => ['4-0', '5-0'].every((key) => read(folder, `.parzen/job/trials/${key}/exit.json`)));
  // A clock that jumps a day, for the second run alone.
  folder.write('tomorrow.cjs', 'const now = Date.now; Date.now = () => now() + 864e5;');
  folder.write('go', '');
  const { status } = await folder.run(job({ timeout: '1h' }), { env: { NODE_OPTIONS: '--require ./tomorrow.cjs' } });
  expect(status.reason).toBe('MaxTrialsReached');
});

it('refuses a second run in the same state folder', async ({ folder }) => {
  const { child } = await startAndHang(folder);
  const message = `is in use by another parzen run (process ${child.pid})`;
  expect(await folder.run(job(), { flags: ['--fresh'] })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

it('runs nothing twice, goes on with a raised budget, and refuses a renamed parameter until --fresh', async ({
  folder,
}) => {
  for (const maxTrials of [2, 2, 3]) await folder.run(job({ maxTrials }));
  expect(read(folder, 'finished').trim().split('\n').sort()).toEqual(['0', '1', '2']);
  const changed = shellJob('job', 'echo loss=1', { space: [{ name: 'y', type: 'float', min: 0, max: 2 }] });
  expect(await folder.run(changed)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/spec.space: a parameter cannot be removed.*\n.*--fresh/),
  });
  const { status, stderr } = await folder.run(changed, { flags: ['--fresh'] });
  expect(status.trials).toHaveLength(1);
  expect(read(folder, join(/Moved the earlier run to (.*)\./.exec(stderr)[1], 'journal.jsonl'))).toContain(
    '"number":2',
  );
});

it.for([
  ['of a newer format', (text) => text.replace('"format":1', '"format":2'), 'has format 2'],
  ['that was copied only in part', (text) => text.slice(0, -40), 'journal.jsonl:2: this line is damaged'],
  ['that is damaged in the middle', (text) => text.replace('\n{', '\n?'), 'journal.jsonl:2: this line is damaged'],
])('refuses, and leaves untouched, a state %s', async ([, spoil, message], { folder }) => {
  await folder.run(job({ maxTrials: 1 }));
  const spoilt = spoil(read(folder, JOURNAL));
  writeFileSync(join(folder.path, JOURNAL), spoilt);
  expect(await folder.run(job())).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  expect(read(folder, JOURNAL)).toBe(spoilt);
});
