/** `trial.reuse` with scripts that call either helper. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const ROOT = join(import.meta.dirname, '../..');

/** Trial 2 raises, trial 4 crashes, and trial 6 hangs. */
const SCRIPTS = {
  node: `import { run } from '${pathToFileURL(join(ROOT, 'dist/trial-runner/node/index.js'))}';
    await run(async ({ n }) => {
      console.log('out', n);
      console.error('err', process.env.TRIAL_NUMBER);
      if (n === 2) throw new Error('two');
      if (n === 4) process.exit(3);
      if (n === 6) await new Promise((resolve) => setTimeout(resolve, 600_000));
      return { loss: n, pid: process.pid };
    });`,
  python3: `import os, sys, time
from parzen_trial import run
def objective(params):
    n = params["n"]
    print("out", n)
    print("err", os.environ["TRIAL_NUMBER"], file=sys.stderr)
    if n == 2: raise ValueError("two")
    if n == 4: os._exit(3)
    if n == 6: time.sleep(600)
    return {"loss": n, "pid": os.getpid()}
run(objective)`,
};

const env = { PYTHONPATH: join(ROOT, 'trial-runner/python/src'), TRIAL_PARAMS: '{"n": "left from a try by hand"}' };

const reusing = (command: string[], spec = {}) =>
  shellJob('reuse', '', {
    space: [{ name: 'n', type: 'int', min: 0, max: 7 }],
    algorithm: 'grid',
    maxTrials: 8,
    ...spec,
    trial: { command, reuse: true, timeout: 3 },
  });

describe.concurrent.for(Object.keys(SCRIPTS))('a %s worker', (program) => {
  it('outlives an exception, and is replaced after a crash or a timeout', async ({ folder }) => {
    const { status } = await folder.run(reusing([program, folder.write('train.mjs', SCRIPTS[program])]), { env });
    const [a, b, c] = [0, 5, 7].map((number) => status.trials[number].metrics.pid);
    expect(new Set([a, b, c]).size).toBe(3);
    expect(status.trials.map(({ metrics, reason }) => metrics?.pid ?? reason)).toEqual([
      a,
      a,
      'NonZeroExit',
      a,
      'NonZeroExit',
      b,
      'TimedOut',
      c,
    ]);
    expect(status.trials[2].message).toMatch(/Error: two$/);
    expect(readFileSync(join(folder.path, '.parzen/reuse/trials/3-0/log'), 'utf8')).toBe('out 3\nerr 3\n');
  });
});

it('fails a command that never calls run, whatever it prints', async ({ folder }) => {
  const { status } = await folder.run(reusing(['echo', 'loss=1'], { maxTrials: 1 }));
  expect(status.trials[0]).toMatchObject({
    reason: 'StartError',
    message: expect.stringContaining('without calling run'),
  });
});

it('tells a script that reads its parameters too early', async ({ folder }) => {
  const job = reusing(['python3', '-c', 'import parzen_trial; parzen_trial.params()'], { maxTrials: 1 });
  expect((await folder.run(job, { env })).status.trials[0].message).toContain('call it inside the objective');
});

it('refuses a placeholder that differs from trial to trial', async ({ folder }) => {
  expect((await folder.run(reusing(['echo', '$(params)']))).stderr).toContain('the command starts only once');
});
