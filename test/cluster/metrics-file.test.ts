/** `trial.metricsFile` in pods. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { HANG, shellJob } from '../support/jobs.ts';
import { it, offerVolume, submit } from './files.ts';
import { kubectl } from './harness.ts';

const KERAS = 'operator/files/metrics/fixtures/keras';

it('reads events in a restricted namespace, with no shell, and leaves out those that were uploaded', async ({
  ns,
  folder,
}) => {
  await kubectl('label', 'namespace', ns.name, 'pod-security.kubernetes.io/enforce=restricted');
  for (const copy of ['new', 'logs/old']) cpSync(`${KERAS}/events`, join(folder.path, copy), { recursive: true });
  const trial = {
    command: ['cp', '-r', 'new', 'logs/'],
    metricsFile: 'logs',
    template: { spec: { securityContext: { runAsUser: 1234 } } },
  };
  await submit(ns, folder, shellJob('job', '', { objectives: [{ metric: 'validation/epoch_loss' }], trial }));
  const [{ curve = [], message }] = (await ns.ended('job')).status.trials;
  const { values } = JSON.parse(readFileSync(`${KERAS}/reported.json`, 'utf8'));
  expect(
    curve.map(([, value]) => Math.fround(value)),
    message,
  ).toEqual(values.val_loss);
});

it('prunes by the file, and reads it although a container outlives the trial', async ({ ns }) => {
  // The last trial is far worse than the others, and goes on until it is stopped.
  const script = `trap "exit 143" TERM; echo epoch,loss > /out/m.csv
    for i in $(seq 500); do
      if [ $TRIAL_NUMBER -lt 4 ]; then echo $i,1; else echo $i,9; sleep 0.5; fi >> /out/m.csv
    done`;
  const proxy = { name: 'proxy', image: 'local/busybox:latest', imagePullPolicy: 'Never', command: ['sh', '-c', HANG] };
  const trial = { metricsFile: '/out/m.csv', template: { spec: { containers: [{ name: 'trial' }, proxy] } } };
  await ns.apply(shellJob('job', script, { maxTrials: 5, parallelism: 4, pruning: { algorithm: 'median' }, trial }));
  const { trials } = (await ns.ended('job', 150)).status;
  expect(trials.map(({ state, metrics }) => [state, metrics?.loss])).toEqual([
    ...Array(4).fill(['Succeeded', 1]),
    ['Pruned', 9],
  ]);
});

it("leaves out what an earlier attempt saved in the trial's folder", async ({ ns }) => {
  const script = 'cd $TRIAL_DIR; [ -e m.log ] || { echo loss=1 > m.log; exit 1; }; echo loss=2 >> m.log';
  const workspace = await offerVolume(ns, 'ReadWriteOnce');
  const trial = { retries: 1, metricsFile: '$(TRIAL_DIR)/m.log' };
  await ns.apply(shellJob('job', script, { workspace, objectives: [{ take: 'best' }], trial }));
  expect((await ns.ended('job', 150)).status.trials).toMatchObject([{ retries: 1, metrics: { loss: 2 } }]);
});
