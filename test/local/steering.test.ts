/** What people do after a first run: fix the script, try their own idea, and find the job again. */
import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { shellJob, until, X } from '../support/jobs.ts';
import { it, PARZEN } from './harness.ts';

const trialsOf = async (folder) =>
  JSON.parse((await folder.parzen('trials', 'job', '-o', 'json', '--sort-by', 'number')).stdout);

/** Runs `parzen` in a folder below the test's. */
function within(folder, path: string) {
  mkdirSync(join(folder.path, path), { recursive: true });
  return (...args: string[]) =>
    spawnSync(process.execPath, [PARZEN, ...args], {
      cwd: join(folder.path, path),
      encoding: 'utf8',
      env: { ...process.env, KUBECONFIG: join(folder.path, 'absent') },
    });
}

it('a broken script costs one trial, shows whole, and the same command goes on after the fix', async ({ folder }) => {
  const job = shellJob('job', 'python3 train.py', { maxTrials: 2 });
  folder.write('train.py', 'import torhc');
  const broken = await folder.run(job);
  expect([broken.code, broken.status.reason, broken.status.trials.length]).toEqual([1, 'BrokenScript', 1]);
  expect(broken.stderr).toMatch(/Traceback[^]*line 1[^]*No module named 'torhc'/);
  folder.write('train.py', 'print("loss=1")');
  expect((await folder.run(job)).status).toMatchObject({
    phase: 'Succeeded',
    progress: '2/2',
    counts: { succeeded: 2 },
  });
});

it('stops and adds trials while a job runs', async ({ folder }) => {
  const script = '[ $TRIAL_NUMBER = 0 ] && touch started && sleep 600; echo loss=1';
  const running = folder.run(shellJob('job', script, { maxTrials: 2 }));
  await until(() => existsSync(join(folder.path, 'started')));
  expect((await folder.parzen('add', 'job', 'x=0.25')).stdout).toBe('job will try x=0.25 next.\n');
  expect((await folder.parzen('rerun', 'job', '0')).stderr).toContain('has not finished');
  expect((await folder.parzen('delete', 'job')).stderr).toContain('is in use');
  expect((await folder.parzen('stop', 'job', '0')).code).toBe(0);
  const { status } = await running;
  expect(status.trials).toMatchObject([{ reason: 'StoppedByHand' }, { params: { x: 0.25 } }, { state: 'Succeeded' }]);
});

it('records results for an ended job at once, each once, and runs added trials with the next run', async ({
  folder,
}) => {
  const space = [X, { name: 'c', type: 'choice', values: ['1', 2, null, [3, 4]] }];
  const job = shellJob('job', 'echo loss=1', { space });
  await folder.run(job);
  appendFileSync(join(folder.path, '.parzen/job/requests.jsonl'), '{"add":[{"par');
  const values = ['1', '2', 'None', '[3, 4]'];
  await Promise.all(values.map((c, i) => folder.parzen('add', 'job', 'x=1', `c=${c}`, '--result', `-${i + 1}`)));
  const recorded = (await trialsOf(folder)).slice(1).sort((a, b) => b['metrics.loss'] - a['metrics.loss']);
  expect(recorded.map((trial) => trial['params.c'])).toEqual(space[1].values);
  expect((await folder.parzen('rerun', 'job', 'best')).stdout).toContain('when you run it again');
  const { status } = await folder.run(job);
  expect(status.trials.slice(5)).toMatchObject([{ state: 'Succeeded', params: { x: 1, c: [3, 4] } }]);
});

it('runs values outside the space as they are given, and says so', async ({ folder }) => {
  const space = [{ name: 'depth', type: 'int', min: 3, max: 4 }];
  const initialTrials = [{ params: { depth: -1 } }];
  const job = shellJob('job', 'echo "loss=$TRIAL_NUMBER"', { space, initialTrials, algorithm: 'grid', maxTrials: 9 });
  await folder.run(job);
  for (const [command, cause] of [
    [['add', 'job', 'depth=None'], 'depth: null is not a number'],
    [['rerun', 'job', '0'], 'depth: -1 is below its min of 3'],
  ])
    expect(await folder.parzen(...command)).toMatchObject({ code: 0, stderr: expect.stringContaining(cause) });
  expect((await folder.parzen('add', 'job', 'depth=1.0')).stderr).toContain('would reach the trial as the int 1');
  const { status } = await folder.run(job);
  expect(status.trials.map(({ params }) => params.depth)).toEqual([-1, 3, 4, null, -1]);
  expect(status).toMatchObject({ progress: '5/5', counts: { succeeded: 5 }, best: { params: { depth: -1 } } });
});

it.for([
  [['x=0,5'], 'x: "0,5" is text'],
  [['y=1'], 'y: the space has no such parameter'],
  [['x'], 'write NAME=VALUE'],
  [['x=1', 'x=0'], 'given twice'],
  [['x=1', '--result', 'nan'], 'must be a finite number'],
  [['x=1', '--result', 'acc=1'], 'the result lacks loss'],
])('refuses to add %j', async ([args, message], { folder }) => {
  await folder.run(shellJob('job', 'echo loss=1'));
  expect(await folder.parzen('add', 'job', ...args)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

it('gives a repeated trial a folder, and warns of an edit of the command but not of the budget', async ({ folder }) => {
  const script = 'cd /; echo $1 >"${2#--save=}" && test -d "$TRIAL_DIR" && echo $TRIAL_NUMBER >"$3"';
  const run = (epochs: string, maxTrials: number) => {
    const command = ['sh', '-c', script, 'sh', epochs, '--save=$(TRIAL_DIR)/model.pt', '$(TRIAL_RESULT)'];
    return folder.run(shellJob('job', '', { maxTrials, trial: { command } }));
  };
  await run('3', 1);
  await run('3', 2);
  const { stdout, stderr } = await folder.parzen('best', 'job', '-o', 'command');
  const files = execFileSync(
    'sh',
    ['-c', `mkdir 'a b'; cd 'a b'; ${stdout} cat job-trial-0/model.pt job-trial-0/result`],
    {
      cwd: folder.path,
      encoding: 'utf8',
    },
  );
  expect([files, stderr]).toEqual(['3\n0\n', '']);
  await run('20', 3);
  expect((await folder.parzen('best', 'job', '-o', 'command')).stderr).toContain(
    "Trial 0 ran before an edit of the job's command",
  );
});

it('prints a command line that repeats the best trial', async ({ folder }) => {
  folder.write('train.sh', 'echo "$# $1 $TRIAL_SEED $WORD $(cat "$3")" >>calls; echo loss=1');
  const trial = { command: ['sh', 'train.sh', '$(params)', '$(trial.config)'], env: [{ name: 'WORD', value: "it's" }] };
  const job = shellJob('job', '', { space: [{ name: 'c', type: 'choice', values: ['a b; $HOME'] }, X] });
  await folder.run({ ...job, spec: { ...job.spec, trial } });
  const { stdout } = await folder.parzen('best', 'job', '-o', 'command');
  const [first, second] = execFileSync('bash', ['-c', `{ ${stdout} } >/dev/null; cat calls`], {
    cwd: folder.path,
    encoding: 'utf8',
  }).split('\n');
  expect([second, first]).toEqual([first, expect.stringContaining('3 --c=a b; $HOME')]);
});

it('finds a job from a subfolder and by its manifest, and never mixes namesakes', async ({ folder }) => {
  const root = within(folder, '.');
  const a = within(folder, 'a');
  const deep = within(folder, 'b/deep');
  for (const [name, loss] of Object.entries({ a: 1, b: 2 }))
    folder.write(`${name}/job.json`, shellJob('job', `echo loss=${loss}`));
  root('run', 'a/job.json');
  expect(a('best', 'job').stdout).toContain('loss=1');
  expect(a('run', 'job.json').stderr).toContain('already ended');
  expect(root('run', 'b/job.json')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('a/job.json already ran'),
  });
  expect(root('best', 'b/job.json').stderr).toContain('is another job');
  deep('run', '../job.json');
  expect([a('best', '../b/job.json').stdout, deep('best', '../../a/job.json').stdout].join()).toMatch(
    /loss=2[^]*loss=1/,
  );
  renameSync(join(folder.path, 'a/job.json'), join(folder.path, 'renamed.json'));
  expect(root('run', 'renamed.json').stderr).toContain('already ended');
});

it('lists jobs, and deletes one even if its journal is damaged', async ({ folder }) => {
  for (const name of ['old', 'new']) await folder.run(shellJob(name, 'echo loss=1'));
  const below = within(folder, 'below');
  expect(below('list').stdout).toMatch(/^NAME +PHASE .*\nnew +Succeeded +1\/1 +loss=1 .*\nold /);
  folder.write('.parzen/old/journal.jsonl', 'damaged\n{}\n');
  expect(below('delete', 'old').status).toBe(0);
  expect(JSON.parse(below('list', '-o', 'json').stdout)).toMatchObject([{ name: 'new', best: { value: 1 } }]);
  expect(existsSync(join(folder.path, '.parzen/old'))).toBe(false);
});

it("knows other tools' names for its fields", async ({ folder }) => {
  const job = shellJob('job', '', {
    space: [{ name: 'x', type: 'float', low: 0, high: 1 }],
    n_trials: 3,
    max_evals: 3,
  });
  const { stderr } = await folder.parzen('validate', folder.write('job.json', job));
  expect([...stderr.matchAll(/did you mean "(\w+)"/g)].map(([, name]) => name).sort()).toEqual([
    'max',
    'maxTrials',
    'maxTrials',
    'min',
  ]);
});
