import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { until } from '../support/jobs.ts';
import { gridJob, it, listed, offerVolume, sharedPath } from './files.ts';
import { evict, exec } from './harness.ts';
import { installRelease, upgradeFromRelease } from './release.ts';

const RELEASE = 'de9bae0';

/** Trials 2 and 3 start under the release. Each saves a file before the upgrade, one after it, and one at its end. */
const SCRIPT = `import os, time
from pathlib import Path
from parzen_trial import run
def objective(params):
    folder, number = Path(os.environ["TRIAL_DIR"]), int(os.environ["TRIAL_NUMBER"])
    found = len(list(folder.iterdir()))
    for name, signal in (("before", "upgraded"), ("after", "go")):
        if not (folder / name).exists(): (folder / name).write_text(f"{name} {number}")
        while number >= 2 and not os.path.exists(f"/signals/{signal}"): time.sleep(0.1)
    (folder / "model").write_text(f"{number} with {Path('data').read_text()}")
    return {"loss": number, "found": found}
run(objective)`;

it('upgrades in the middle of a job with a mirrored workspace and reused workers, and loses nothing', async ({
  ns,
  folder,
  onTestFinished,
}) => {
  const releasedParzen = await installRelease(RELEASE, onTestFinished);
  const signals = `${ns.name}-signals`;
  mkdirSync(sharedPath(signals));
  const signal = (name: string) => writeFileSync(sharedPath(signals, name), '');
  const spec = {
    volumes: [{ name: 'signals', hostPath: { path: `/mnt/${signals}` } }],
    containers: [{ name: 'trial', volumeMounts: [{ name: 'signals', mountPath: '/signals' }] }],
  };
  const workspace = await offerVolume(ns, 'ReadWriteOnce');
  const submit = (maxTrials: number, data: string) => {
    folder.write('data', data);
    const job = gridJob(7, { maxTrials, parallelism: 2, workspace, trial: { reuse: true, template: { spec } } });
    return releasedParzen(
      'submit',
      join(folder.path, folder.write('job.json', job)),
      '-n',
      ns.name,
      '--upload',
      folder.path,
    );
  };
  const hasSaved = (files: string) =>
    until(() => ['2', '3'].every((trial) => listed(ns.name, listed(ns.name)[0], 'trials', trial).join() === files));
  folder.write('train.py', SCRIPT);
  folder.write(
    'parzen_trial.py',
    await exec('git', ['show', `${RELEASE}:trial-runner/python/src/parzen_trial/__init__.py`]),
  );
  await submit(6, 'first');
  const before = await ns.jobWhen(
    'job',
    ({ status }) => status.counts.succeeded === 2 && status.counts.running === 2,
    150,
  );
  await hasSaved('before');

  await upgradeFromRelease();
  await until(async () => {
    const images = (await ns.pods('parzen.dev/workspace')).map((pod) => pod.spec.containers[0].image);
    return images.join() === 'localhost/parzen:dev';
  });
  signal('upgraded');
  await hasSaved('after,before');
  // Trial 2 ends on the release's worker. Trial 3 moves from one to a new worker.
  await evict((await ns.pods('parzen.dev/trial=3'))[0]);
  await ns.jobWhen('job', ({ status }) => status.trials[3].attempt === 1);
  signal('go');
  await ns.ended('job', 150);

  await submit(7, 'second');
  const { trials } = (await ns.jobWhen('job', ({ status }) => status.counts.succeeded === 7, 150)).status;
  expect(trials.slice(0, 2)).toEqual(before.status.trials.slice(0, 2));
  expect(trials[2].worker).toBe(before.status.trials[2].worker);
  expect(trials.map(({ metrics, attempt = 0 }) => [metrics.loss, metrics.found, attempt])).toEqual(
    trials.map(({ number }) => (number === 3 ? [3, 2, 1] : [number, 0, 0])),
  );
  for (const number of [0, 2, 3, 6]) {
    const args = ['download', 'job', String(number), '-n', ns.name, '-o', join(folder.path, `got-${number}`)];
    await (number === 0 ? folder.parzen(...args) : releasedParzen(...args));
    const files = ['before', 'after', 'model'].map((name) => readFileSync(join(args.at(-1), name), 'utf8'));
    expect(files).toEqual([
      `before ${number}`,
      `after ${number}`,
      `${number} with ${number === 6 ? 'second' : 'first'}`,
    ]);
  }
});
