import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect } from 'vitest';
import { condition, HANG, shellJob } from '../support/jobs.ts';
import { GOOD, manifest } from '../support/manifests.ts';
import { ECHO_JOB, expectEchoed } from '../support/trial-contract.ts';
import { it } from './harness.ts';

const logOf = (folder, job: string, attempt: string) =>
  readFileSync(join(folder.path, '.parzen', job, 'trials', attempt, 'log'), 'utf8');

it('tunes the penguins, and ends with the best parameters', async ({ folder }) => {
  const { code, stdout, stderr } = await folder.parzen(
    'run',
    join(import.meta.dirname, '../../examples/penguins/job.yaml'),
  );
  expect([code, stderr.match(/Ignoring what only pods use: trial.image\./g)]).toEqual([0, [expect.anything()]]);
  expect(stdout).toMatch(
    /^penguins: Succeeded \(MaxTrialsReached\).*24 succeeded.\nBest: trial \d+, error=0\.0[0-6]\d*\n {2}maxDepth +\d+\n/,
  );
  expect(stderr).not.toContain('\x1b');
});

it('gives a trial exactly its parameters, with no shell in between', async ({ folder }) => {
  const { status } = await folder.run(ECHO_JOB);
  expectEchoed(logOf(folder, 'echo', '0-0'), status);
});

it("runs trials in the manifest's folder, and keeps the state where it is told", async ({ folder }) => {
  mkdirSync(join(folder.path, 'sub'));
  folder.write('sub/data.txt', 'loss=0.5');
  const { code } = await folder.parzen(
    'run',
    folder.write('sub/job.yaml', shellJob('here', 'cat data.txt')),
    '--state-dir',
    'state',
  );
  expect([code, readFileSync(join(folder.path, 'state/here/trials/0-0/log'), 'utf8')]).toEqual([0, 'loss=0.5']);
});

it('loses none of 300 instant trials, and prints every trial of a job that is large', async ({ folder }) => {
  const space = [
    { name: 'k', type: 'int', min: 1, max: 1e6 },
    { name: 'pad', type: 'choice', values: ['p'.repeat(1000)] },
  ];
  const trial = { command: ['echo', 'loss=$(params.k)'] };
  const { status } = await folder.run(shellJob('many', '', { space, trial, maxTrials: 300, parallelism: 8 }));
  expect(status.trials.map(({ number, params, metrics }) => [number, metrics.loss - params.k])).toEqual(
    Array.from({ length: 300 }, (_, i) => [i, 0]),
  );
  expect([status.best.value, status.archives]).toEqual([
    Math.min(...status.trials.map(({ params }) => params.k)),
    undefined,
  ]);
});

it('never runs more trials at once than parallelism allows', async ({ folder }) => {
  const script = 'mkdir -p on; touch on/$TRIAL_NUMBER; sleep 0.1; echo loss=$(ls on | wc -l); rm on/$TRIAL_NUMBER';
  const { status } = await folder.run(shellJob('three', script, { maxTrials: 12, parallelism: 3 }));
  expect(Math.max(...status.trials.map(({ metrics }) => metrics.loss))).toBeLessThanOrEqual(3);
});

it('exits 1 for a script that always fails, and shows its first failures', async ({ folder }) => {
  const { code, stderr, status } = await folder.run(
    shellJob('broken', 'echo "OSError: no data" >&2; exit 3', { maxTrials: 50 }),
  );
  expect([code, status.counts.failed, status.trials[0].exitCode]).toEqual([1, 10, 3]);
  expect(stderr).toContain('NonZeroExit: exited with code 3: OSError: no data\n    | OSError: no data');
});

it('says so when the program does not exist', async ({ folder }) => {
  const { status } = await folder.run(shellJob('absent', '', { trial: { command: ['no-such-program'] } }));
  expect(status.trials[0]).toMatchObject({ reason: 'StartError', message: expect.stringContaining('no-such-program') });
});

it('stops at the timeout, even a trial that ignores SIGTERM, and keeps the results', async ({ folder }) => {
  const script = '[ $TRIAL_NUMBER = 0 ] && echo loss=1 && exit; trap "" TERM; sleep 600';
  const trial = { template: { spec: { terminationGracePeriodSeconds: 1 } } };
  const { job, status } = await folder.run(shellJob('late', script, { timeout: '3s', maxTrials: 9, trial }));
  expect([condition(job, 'Complete').reason, status.counts.stopped, status.best.value]).toEqual([
    'TimeoutReached',
    1,
    1,
  ]);
});

it('times a trial out, and retries it', async ({ folder }) => {
  const { status } = await folder.run(
    shellJob('slow', `echo waiting; ${HANG}`, { trial: { timeout: '1s', retries: 1 } }),
  );
  expect(status.trials).toMatchObject([{ reason: 'TimedOut', retries: 1, logTail: 'waiting' }]);
});

it('reads a result after 1 GiB on one line, in a small heap', async ({ folder }) => {
  const script = 'echo loss=9; head -c 1073741824 /dev/zero | tr "\\0" x; echo " loss=0.25"';
  const { status } = await folder.run(shellJob('loud', script), { env: { NODE_OPTIONS: '--max-old-space-size=64' } });
  expect(status.best.value).toBe(0.25);
});

it('prunes a poor trial gracefully', async ({ folder }) => {
  const script = `[ $TRIAL_NUMBER -lt 6 ] && echo "step=1 loss=1" && exit; trap 'echo saved; exit' TERM; echo "step=1 loss=5"; sleep 600 & wait`;
  const { status } = await folder.run(shellJob('pruned', script, { maxTrials: 7, pruning: { algorithm: 'asha' } }));
  expect([status.trials[6].state, logOf(folder, 'pruned', '6-0')]).toEqual(['Pruned', 'step=1 loss=5\nsaved\n']);
});

it('runs folds and the refit, and shows the gain over the baseline', async ({ folder }) => {
  const script = 'echo "loss=$((${TRIAL_FOLD:-7} + 4 - TRIAL_NUMBER)) of ${TRIAL_FOLDS:-none} refit $TRIAL_REFIT"';
  const spec = { maxTrials: 2, validation: { folds: 3 }, refit: true, initialTrials: [{ params: { x: 0.5 } }] };
  const { stderr } = await folder.run(shellJob('folds', script, spec));
  expect(stderr).toMatch(
    /Best: trial 1, loss=4±0.82\n.*\nBaseline: trial 0, loss=5; the best gains 1 \(20.0%\) on it\nRefit: done/,
  );
  expect(logOf(folder, 'folds', 'refit-0')).toBe('loss=10 of none refit 1\n');
});

it('runs the jobs of one file in order, so that one can warm-start the next', async ({ folder }) => {
  const jobs = [
    shellJob('first', 'echo loss=0'),
    shellJob('second', 'echo loss=1', { warmStart: [{ name: 'first' }] }),
  ];
  const { job } = await folder.run(jobs.map((each) => JSON.stringify(each)).join('\n---\n'));
  expect(job.items.map(({ status }) => status.best.value)).toEqual([0, 1]);
});

describe('input', () => {
  it.for(Object.keys(GOOD))('may be %s', async (name, { folder }) => {
    expect((await folder.run(GOOD[name])).status?.phase).toBe('Succeeded');
  });

  it.for([
    [manifest({ maxTrails: 3 }), 'job.yaml:9: spec.maxTrails: unknown field; did you mean "maxTrials"?'],
    [manifest({ trial: '{ image: i }' }), 'a local run needs a command'],
    [
      manifest({ trial: '{ resource: { apiVersion: trainer.kubeflow.org/v1alpha1, kind: TrainJob, spec: {} } }' }),
      'each trial is a TrainJob, so this job needs a cluster',
    ],
    [manifest({ warmStart: '[{ name: other }]' }), 'holds no such job'],
    [Buffer.from(manifest({ seed: '1 # caf\xe9' }), 'latin1'), 'job.yaml:9: this is not UTF-8'],
    ['', 'no TuningJob'],
    [' '.repeat(3e6), '2 MiB at most'],
  ])('that is bad exits 2 (case %#)', async ([content, message], { folder }) => {
    expect(await folder.run(content)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  it('that is missing exits 2', async ({ folder }) => {
    expect(await folder.parzen('run', 'nothing.yaml')).toMatchObject({
      code: 2,
      stderr: 'parzen: nothing.yaml: no such file\n',
    });
  });
});
