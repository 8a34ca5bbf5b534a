/** Real nodes that are drained, cut off, rebooted and lost. No trial may fail for it. */
import { existsSync, writeFileSync } from 'node:fs';
import { beforeAll, expect } from 'vitest';
import { sharedPath } from '../cluster/files.ts';
import { helmUpgrade, it, kubectl, leaderPod } from '../cluster/harness.ts';
import { condition, HANG, shellJob, until } from '../support/jobs.ts';
import { cluster, preferring, restoreNodesAfterEach, runningOn, sharing } from './harness.ts';

const operatorOn = (node: string) => helmUpgrade(`nodeSelector.kubernetes\\.io/hostname=${node}`);

beforeAll(() => operatorOn('node-1'));
restoreNodesAfterEach();

/** Its first attempt waits for the file `go`, and then does `first`. A rerun gives the loss 1. */
function job(ns, name: string, first: string, { timeout, ...spec } = {}) {
  const script = `case $HOSTNAME in *-0) trap 'echo -1 >$TRIAL_RESULT; exit 0' TERM
    until [ -e /shared/go ]; do sleep 0.2; done; touch /shared/${name}; ${first}; exit;; esac; echo loss=1`;
  const template = { spec: { ...preferring('node-2'), ...sharing(ns.name), ...spec } };
  return ns.apply(shellJob(name, script, { maxFailedTrials: 0, trial: { template, timeout } }));
}

async function expectResult(ns, name: string, loss: number, disruptions?: number) {
  const { trials, counts } = (await ns.ended(name, 180)).status;
  expect([trials.length, trials[0].metrics, trials[0].disruptions, counts.failed], name).toEqual([
    1,
    { loss },
    disruptions,
    0,
  ]);
}

it('lets pods on different nodes find each other by name', async ({ ns }) => {
  const pod = (name: string, nodeName: string, command: string) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name, labels: { name } },
    spec: {
      nodeName,
      restartPolicy: 'Never',
      terminationGracePeriodSeconds: 0,
      containers: [{ name, image: 'local/busybox:latest', imagePullPolicy: 'Never', command: ['sh', '-c', command] }],
    },
  });
  await ns.apply(pod('server', 'node-2', 'echo hello >/tmp/index.html; exec httpd -f -h /tmp'));
  await ns.kubectl('expose', 'pod', 'server', '--port=80');
  await ns.apply(pod('client', 'node-3', 'until timeout 2 wget -qO- http://server; do sleep 1; done'));
  await until(async () => (await ns.kubectl('logs', 'client')).includes('hello'));
});

it('reruns a trial whose node is drained', async ({ ns }) => {
  await job(ns, 'job', 'true');
  await runningOn(ns, 'node-2', 1);
  await kubectl('drain', 'node-2', '--force', '--pod-selector=parzen.dev/job');
  await expectResult(ns, 'job', 1, 1);
});

it('counts each result once after a partition heals, and blames no trial for what happened meanwhile', async ({
  ns,
}) => {
  await job(ns, 'kept', 'echo loss=2');
  await job(ns, 'crashed', 'exit 3');
  await job(ns, 'replaced', 'echo -5 >$TRIAL_RESULT', preferring('node-2', 1));
  await runningOn(ns, 'node-2', 3);
  await cluster('disconnect', 'node-2');
  writeFileSync(sharedPath(ns.name, 'go'), '');
  await until(() => existsSync(sharedPath(ns.name, 'replaced')));
  for (const name of ['kept', 'crashed']) {
    const blocked = condition(await ns.jobWhen(name, (each) => condition(each, 'Blocked')), 'Blocked');
    expect(blocked).toMatchObject({ reason: 'NodeUnreachable', message: expect.stringContaining('node node-2') });
  }
  await expectResult(ns, 'replaced', 1, 1);
  await cluster('connect', 'node-2');
  await expectResult(ns, 'kept', 2);
  await expectResult(ns, 'crashed', 1, 1);
  // The pod that crashed, and each job's best, may be kept for their logs.
  await until(async () => (await ns.pods('parzen.dev/job,!parzen.dev/kept')).length === 0);
  await expectResult(ns, 'replaced', 1, 1);
});

it('reruns the trials of a node that never returns, even one whose timeout passes before that is noticed', async ({
  ns,
}) => {
  await job(ns, 'evicted', 'true', preferring('node-2', 1));
  await job(ns, 'deleted', 'true');
  await runningOn(ns, 'node-2', 2);
  await job(ns, 'overdue', 'true', { timeout: 10 });
  await runningOn(ns, 'node-2', 3);
  await cluster('halt', 'node-2');
  await expectResult(ns, 'overdue', 1, 1);
  await expectResult(ns, 'evicted', 1, 1);
  await kubectl('delete', 'node', 'node-2');
  await expectResult(ns, 'deleted', 1, 1);
  await ns.noPods();
});

it('reruns the trials of a node that reboots, with and without a native sidecar', async ({ ns }) => {
  const container = (name: string, more = {}) => ({
    name,
    image: 'local/busybox:latest',
    imagePullPolicy: 'Never',
    command: ['sh', '-c', HANG],
    ...more,
  });
  const sidecar = container('sidecar', { restartPolicy: 'Always' });
  await job(ns, 'plain', 'true');
  await job(ns, 'sidecar', 'true', { initContainers: [sidecar] });
  await runningOn(ns, 'node-2', 2);
  const fetching = container('fetch', { command: ['sh', '-c', 'case $HOSTNAME in *-0) echo ready; sleep 600;; esac'] });
  await job(ns, 'fetching', 'true', { initContainers: [sidecar, fetching] });
  await until(() => ns.kubectl('logs', '-l', 'parzen.dev/job=fetching', '-c', 'fetch'));
  await cluster('halt', 'node-2');
  await cluster('boot', 'node-2');
  for (const name of ['plain', 'sidecar', 'fetching']) await expectResult(ns, name, 1, 1);
});

it("goes on when the operator's own node is lost", async ({ ns }) => {
  await kubectl('cordon', 'node-1', 'node-2');
  await helmUpgrade();
  await kubectl('uncordon', 'node-1', 'node-2');
  await until(async () => (await leaderPod()).spec.nodeName === 'node-3');
  await job(ns, 'elsewhere', 'echo 2 >$TRIAL_RESULT');
  await job(ns, 'beside', 'true', preferring('node-3', 1));
  await ns.runningPods(2);
  await cluster('halt', 'node-3');
  writeFileSync(sharedPath(ns.name, 'go'), '');
  await expectResult(ns, 'elsewhere', 2);
  await expectResult(ns, 'beside', 1, 1);
});
