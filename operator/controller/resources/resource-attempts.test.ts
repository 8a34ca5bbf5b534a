import { expect, it } from 'vitest';
import { shellTemplate } from '../../../test/support/resources.ts';
import { LABELS } from '../../contract/names.ts';
import { ResourceAttempts } from './resource-attempts.ts';

const at = (seconds: number) => new Date(Date.UTC(2030, 0, 1, 0, 0, seconds)).toISOString();
const OURS = { [LABELS.jobUid]: 'uid', [LABELS.attempt]: '0-0', [LABELS.resource]: 'job-0-0' };
const running = { running: { startedAt: at(20) } };
const ended = (exitCode: number, seconds: number) => ({
  terminated: { exitCode, startedAt: at(1), finishedAt: at(seconds) },
});

function pod(name: string, labels: object, createdAt: number, containerStatuses: { name: string }[]) {
  return {
    metadata: { name, uid: name, labels: { ...OURS, ...labels }, creationTimestamp: at(createdAt) },
    spec: { containers: containerStatuses.map(({ name }) => ({ name })) },
    status: { phase: 'Running', containerStatuses },
  };
}

function observeRayJob(submissionMode: string, jobDeploymentStatus: string, pods: object[]) {
  const spec = { submissionMode, rayClusterSpec: { headGroupSpec: { template: shellTemplate('') } } };
  const reader = new ResourceAttempts({ uid: 'uid' }, { resource: { apiVersion: 'ray.io/v1', kind: 'RayJob', spec } });
  const resource = { metadata: { labels: OURS, creationTimestamp: at(0) }, status: { jobDeploymentStatus } };
  const now = Date.parse(at(50));
  return reader.observe(reader.groups([resource], pods, now).get('0-0'), { state: 'Pending' }, now);
}

const HEAD = { 'ray.io/node-type': 'head' };

it("takes a RayJob's result from the sidecar of its head, which runs on", () => {
  const containers = [
    { name: 'ray', state: running },
    { name: 'ray-job-submitter', state: ended(0, 40) },
  ];
  const { attempt } = observeRayJob('SidecarMode', 'Complete', [pod('head', HEAD, 0, containers)]);
  expect(attempt.progress).toMatchObject({ kind: 'exited', exitCode: 0 });
});

it.each([
  ['before the script was submitted', 10, 'submitter'],
  ['while the script ran', 35, 'head'],
])('explains a failed RayJob whose head was restarted %s', (_, crashedAt, blamed) => {
  const head = pod('head', HEAD, 0, [{ name: 'ray', state: running, lastState: ended(1, crashedAt), restartCount: 1 }]);
  const submitter = pod('submitter', { 'batch.kubernetes.io/job-name': 'a' }, 30, [{ name: 'a', state: ended(0, 40) }]);
  expect(observeRayJob('K8sJobMode', 'Failed', [head, submitter]).pod.metadata.name).toBe(blamed);
});
