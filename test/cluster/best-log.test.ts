/** The best trial's log, after its job has ended. */
import { expect } from 'vitest';
import { shellJob, until } from '../support/jobs.ts';
import { gridJob, it, submit } from './files.ts';

const keptAttempts = async (ns) => (await ns.pods()).map(({ metadata }) => metadata.labels['parzen.dev/attempt']);

it.concurrent('stays for each fold and for the refit, and no other pod does', async ({ ns, folder }) => {
  const script = 'echo "trial $TRIAL_NUMBER"; echo loss=$(( (TRIAL_NUMBER - 1) * (TRIAL_NUMBER - 1) ))';
  await ns.apply(shellJob('job', script, { maxTrials: 3, parallelism: 2, validation: { folds: 2 }, refit: true }));
  await ns.ended('job');
  await until(async () => (await keptAttempts(ns)).join() === '1-f0-0,1-f1-0,refit-0');
  const logs = (trial: string) => folder.parzen('logs', 'job', trial, '-n', ns.name);
  expect((await logs('best')).stdout).toBe('trial 1\nloss=0\n'.repeat(2));
  expect((await logs('refit')).stdout).toContain('loss=');
  expect(await logs('2')).toMatchObject({ code: 1, stderr: expect.stringContaining('trial.keepPods: all') });
});

it.concurrent('stays in a reused worker that went on to other trials', async ({ ns, folder }) => {
  folder.write(
    'train.py',
    `from parzen_trial import run
def objective(params):
    print("n is", params["n"])
    return abs(params["n"] - 1)
run(objective)`,
  );
  await submit(ns, folder, gridJob(6, { parallelism: 2, trial: { reuse: true } }));
  const { best, trials } = (await ns.ended('job')).status;
  await until(async () => {
    const pods = (await ns.pods()).map(({ metadata }) => [metadata.name, metadata.labels['parzen.dev/kept']]);
    return pods.join() === `${trials[best.number].worker},succeeded`;
  });
  expect((await folder.parzen('logs', 'job', 'best', '-n', ns.name)).stdout).toBe('n is 1\n');
});

it.concurrent('makes room in a quota on the number of pods', async ({ ns }) => {
  await ns.kubectl('create', 'quota', 'one', '--hard=count/pods=1');
  await until(async () => (await ns.kubectl('get', 'quota', 'one')).includes('0/1'));
  await ns.apply(shellJob('job', 'echo loss=-$TRIAL_NUMBER', { maxTrials: 2 }));
  expect((await ns.ended('job')).status.counts.succeeded).toBe(2);
  await until(async () => (await keptAttempts(ns)).join() === '1-0');
});
