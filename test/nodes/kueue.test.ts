import { afterAll, beforeAll, expect } from 'vitest';
import { it, kubectl, scrape } from '../cluster/harness.ts';
import { condition, HANG, shellJob, until } from '../support/jobs.ts';
import { addon } from './harness.ts';

beforeAll(() => addon('install', 'kueue'));
afterAll(() => addon('uninstall', 'kueue'));

const object = (kind: string, name: string, fields = {}) => ({
  apiVersion: 'kueue.x-k8s.io/v1beta2',
  kind,
  metadata: { name },
  ...fields,
});

it('admits, queues and preempts trials', async ({ ns, onTestFinished }) => {
  const flavors = [{ name: 'any', resources: [{ name: 'cpu', nominalQuota: '100m' }] }];
  const spec = {
    namespaceSelector: {},
    preemption: { withinClusterQueue: 'LowerPriority' },
    resourceGroups: [{ coveredResources: ['cpu'], flavors }],
  };
  const items = [
    object('ResourceFlavor', 'any'),
    object('ClusterQueue', 'one-slot', { spec }),
    object('LocalQueue', 'research', { spec: { clusterQueue: 'one-slot' } }),
    object('WorkloadPriorityClass', 'urgent', { value: 1000 }),
  ];
  await until(() => ns.apply({ apiVersion: 'v1', kind: 'List', items }));
  // Kueue's finalizers must go while it is still there.
  onTestFinished(async () => {
    await ns.kubectl('delete', 'tj,pods,workloads', '--all');
    await kubectl('delete', 'clusterqueue/one-slot', 'resourceflavor/any');
  }, 120_000);
  const queued = (labels = {}) => ({
    resources: { requests: { cpu: '100m' } },
    template: { metadata: { labels: { 'kueue.x-k8s.io/queue-name': 'research', ...labels } } },
  });
  const seen = await ns.recordPods();
  const script = `case $HOSTNAME in *-0-0) ${HANG};; esac; echo loss=$TRIAL_NUMBER`;
  await ns.apply(shellJob('low', script, { maxTrials: 1, trial: queued() }));
  await ns.runningPods();
  await ns.apply(shellJob('waiting', 'echo loss=1', { maxTrials: 2, parallelism: 2, trial: queued() }));
  const waiting = await ns.jobWhen('waiting', (job) => /and 1 more/.test(condition(job, 'Queued').message));
  expect(condition(waiting, 'Queued').message).toBe('Waiting to start trial 0 and 1 more: in the queue research');
  expect(await ns.kubectl('get', 'tj', 'waiting')).toContain('Queued');
  expect(await scrape()).not.toContain(`parzen_job_blocked{namespace="${ns.name}"`);
  expect((await ns.events('waiting')).filter(({ type }) => type === 'Warning')).toEqual([]);

  await ns.apply(shellJob('high', 'echo loss=1', { trial: queued({ 'kueue.x-k8s.io/priority-class': 'urgent' }) }));
  for (const name of ['high', 'waiting']) expect((await ns.ended(name)).status.counts.failed).toBe(0);
  expect((await ns.ended('low')).status.trials).toMatchObject([{ state: 'Succeeded', disruptions: 1 }]);
  expect(JSON.stringify([...seen.pods.values()].map(({ status }) => status.conditions))).toContain('Preempted');
  await ns.noPods();
});
