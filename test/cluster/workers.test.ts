/** `trial.reuse` with pods. */
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { until } from '../support/jobs.ts';
import { gridJob, it, PYTHON, submit } from './files.ts';
import { evict, kubectl, operatorPods } from './harness.ts';

/** Trial 1 raises, trial 3 crashes, trial 5 hangs, and trial 6 reports in its log. */
const SCRIPTS = {
  'train.py': `import os, sys, time
from parzen_trial import run
def objective(params):
    n = params["n"]
    print("out", n)
    print("err", os.environ["TRIAL_NUMBER"], file=sys.stderr, end="")
    if n == 1: raise ValueError("one")
    if n == 3: os._exit(3)
    if n == 5: time.sleep(600)
    return print(" loss=6") if n == 6 else n
run(objective)`,
  'train.mjs': `import { run } from './helper.mts';
    await run(async ({ n }) => {
      console.log('out', n);
      process.stderr.write('err ' + process.env.TRIAL_NUMBER);
      if (n === 1) throw new Error('one');
      if (n === 3) process.exit(3);
      if (n === 5) await new Promise((resolve) => setTimeout(resolve, 600_000));
      return n === 6 ? console.log(' loss=6') : n;
    });`,
};

it.concurrent.for([
  ['train.py', PYTHON.image, 'python'],
  ['train.mjs', 'localhost/parzen-penguins:dev', 'node'],
])(
  'a worker of %s outlives an exception, and is replaced after a crash or a timeout',
  async ([script, image, program], { ns, folder }) => {
    copyFileSync('trial-runner/node/index.ts', join(folder.path, 'helper.mts'));
    const trial = { image, command: [program, folder.write(script, SCRIPTS[script])], reuse: true, timeout: 4 };
    await submit(ns, folder, gridJob(8, { trial }));
    const { trials } = (await ns.ended('job')).status;
    expect(trials.map(({ metrics, reason, worker }) => [metrics?.loss ?? reason, worker.slice(-3)])).toEqual([
      [0, '0-0'],
      ['NonZeroExit', '0-0'],
      [2, '0-0'],
      ['NonZeroExit', '0-0'],
      [4, '4-0'],
      ['TimedOut', '4-0'],
      [6, '6-0'],
      [7, '6-0'],
    ]);
    expect([trials[1].message, trials[3].logTail]).toEqual([expect.stringMatching(/Error: one$/), 'out 3\nerr 3']);
    // Only the worker on which trials failed is kept, and each trial's log is its own.
    await until(async () => (await ns.pods()).map(({ metadata }) => metadata.name).join() === trials[0].worker);
    expect((await folder.parzen('logs', 'job', '2', '-n', ns.name)).stdout).toBe('out 2\nerr 2');
  },
);

it.concurrent('prunes a trial and keeps its worker, which ends by itself once it is idle', async ({ ns, folder }) => {
  folder.write(
    'train.py',
    `import time
from parzen_trial import report, run
def objective(params):
    n = params["n"]
    try:
        for step in range(1, 4 if n < 4 else 6000):
            report(step, loss=n)
            time.sleep(0.1)
    finally:
        print("finally", n)
    return n
run(objective)
print("no more trials")`,
  );
  const spec = { pruning: { algorithm: 'median', minStep: 1 }, trial: { reuse: true, keepPods: 'all' } };
  await submit(ns, folder, gridJob(6, spec));
  const { trials } = (await ns.ended('job')).status;
  expect(trials.map(({ state, curve }) => [state, curve[0]])).toEqual(
    trials.map((_, n) => [n < 4 ? 'Succeeded' : 'Pruned', [1, n]]),
  );
  await until(async () => (await ns.pods()).map(({ status }) => status.phase).join() === 'Succeeded');
  expect(await ns.kubectl('logs', trials[5].worker)).toMatch(/finally 4\n[^]*finally 5\n[^]*no more trials\n$/);
});

it.concurrent('never takes what an evicted trial returns on SIGTERM for its result', async ({ ns, folder }) => {
  folder.write(
    'train.py',
    `import signal, socket, threading
from parzen_trial import run
def objective(params):
    if not socket.gethostname().endswith("-0"): return 1
    stopped = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopped.set())
    print("ready")
    stopped.wait()
    return -1
run(objective)`,
  );
  await submit(ns, folder, gridJob(1, { trial: { reuse: true } }));
  const [pod] = await ns.runningPods();
  await until(async () => (await ns.kubectl('logs', pod.metadata.name)).includes('ready'));
  await evict(pod);
  expect((await ns.ended('job')).status.trials).toMatchObject([{ metrics: { loss: 1 }, disruptions: 1 }]);
});

it.concurrent('fails a command that never calls run', async ({ ns }) => {
  await ns.apply(gridJob(1, { trial: { command: ['echo', 'loss=1'], reuse: true } }));
  expect((await ns.ended('job')).status.trials[0].message).toContain('without calling run');
});

it('keeps the results that workers hold while the operator is away, even past their timeout or their eviction', async ({
  ns,
  folder,
  onTestFinished,
}) => {
  const scale = (replicas: number) => kubectl('-n', 'parzen', 'scale', 'deployment/parzen', `--replicas=${replicas}`);
  onTestFinished(() => scale(1).then(() => undefined));
  folder.write(
    'train.py',
    `import os, time
from parzen_trial import run
def objective(params):
    while params["n"] < 2 and not os.path.exists("go"): time.sleep(0.1)
    return params["n"]
run(objective)`,
  );
  await submit(ns, folder, gridJob(4, { parallelism: 2, trial: { reuse: true } }));
  await ns.jobWhen('job', ({ status }) => status.counts.running === 2);
  await scale(0);
  await until(async () => (await operatorPods()).length === 0);
  const pods = await ns.runningPods(2);
  for (const { metadata } of pods) await ns.kubectl('exec', metadata.name, '--', 'touch', 'go');
  // The second copy of a result comes two seconds after the first, so the eviction is surely later than the end.
  await until(async () => /"ended"[^]*"ended"/.test(await ns.kubectl('logs', pods[0].metadata.name)));
  await evict(pods[0]);
  await ns.edit('job', { trial: { timeout: 1 } });
  await scale(1);
  const { trials } = (await ns.ended('job')).status;
  expect(trials.map(({ metrics, attempt }) => [metrics?.loss, attempt])).toEqual(trials.map((_, n) => [n, undefined]));
});
