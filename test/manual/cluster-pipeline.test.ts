import { expect } from 'vitest';
import { it } from '../cluster/files.ts';
import { followIn } from './on-cluster.ts';

it('every week: a CronJob tunes again from the last result, and hands on the best parameters', async ({
  ns,
  folder,
}) => {
  await ns.kubectl('label', 'namespace', ns.name, 'pod-security.kubernetes.io/enforce=restricted');
  const edits = {
    'maxTrials: 20': 'maxTrials: 2',
    '--timeout 5m': '--timeout 2m',
    'image: busybox\n    #': 'image: local/busybox:latest\n    imagePullPolicy: Never\n    #',
    'image: busybox\n': 'image: local/busybox:latest\n              imagePullPolicy: Never\n',
    'REGISTRY/parzen:VERSION': 'localhost/parzen:dev',
  };
  const printed = await followIn(ns, folder, 'docs/recipes/every-week.md', { edits });
  const { items } = JSON.parse(await ns.kubectl('get', 'tj', '-o', 'json'));
  const [first, second] = items.sort((a, b) => Date.parse(a.status.startTime) - Date.parse(b.status.startTime));
  expect([first.status.warmStart, second.status.warmStart]).toEqual([[], [first.metadata.name]]);
  expect(second.status.trials[0].params).toEqual(first.status.best.params);
  const trainedWith = [...printed.matchAll(/Training with lr=(\S+)/g)].map(([, lr]) => Number(lr));
  expect(trainedWith).toEqual([first.status.best.params.lr, second.status.best.params.lr]);
});
