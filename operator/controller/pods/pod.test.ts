import { describe, expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { podManifest } from '../../contract/manifests/pod-manifest.ts';
import { podName } from '../../contract/names.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { trimPod } from '../cluster/trim-pod.ts';
import { observePod } from './pod-progress.ts';

const at = (second: number) => new Date(Date.UTC(2030, 0, 1, 0, 0, second)).toISOString();
const ended = (exitCode = 0, more = {}) => ({ terminated: { exitCode, message: '0.2', finishedAt: at(10), ...more } });
const RUNNING = { running: { startedAt: at(1) } };
const deleted = (second: number, grace: number) => ({
  generation: 2,
  deletionTimestamp: at(second + grace),
  deletionGracePeriodSeconds: grace,
});
const target = (reason: string, second = 5) => [
  { type: 'DisruptionTarget', status: 'True', reason, lastTransitionTime: at(second) },
];

function observe(state, status = {}, metadata = {}, second = 20) {
  const annotations = { 'parzen.dev/container': 'trial' };
  const containerStatuses = state && [
    { name: 'injected', state: RUNNING },
    { name: 'trial', state },
  ];
  const pod = {
    metadata: { generation: 1, annotations, labels: { 'parzen.dev/attempt': '0-0' }, ...metadata },
    status: { observedGeneration: 2, containerStatuses, ...status },
  };
  return observePod(trimPod(pod), Date.parse(at(second)));
}

describe("the cluster's fault", () => {
  it.each([
    ['deleted while running, though it exits 0', [ended(), {}, deleted(5, 30)]],
    ['deleted in the second that it ended', [ended(), {}, deleted(10, 30)]],
    ['deleted while running, and seen only after the kubelet has finished with it', [ended(), {}, deleted(12, 0)]],
    ['preempted', [ended(143), { conditions: target('PreemptionByScheduler') }, deleted(12, 0)]],
    ['evicted by the node', [ended(137), { reason: 'Evicted', message: 'The node was low on resource: memory.' }]],
    ['ended by a node shutdown', [ended(), { conditions: target('TerminationByKubelet') }]],
    ['rejected by the node', [undefined, { phase: 'Failed', reason: 'OutOfcpu' }]],
    ['on a node that is gone', [RUNNING, { phase: 'Failed', conditions: target('DeletionByPodGC') }]],
    ['on a node that no longer answers', [RUNNING, {}, deleted(0, 30), 61]],
    ['missing its container', [ended(137, { reason: 'ContainerStatusUnknown' })]],
    [
      'rebooted while a sidecar ran',
      [
        { waiting: {} },
        { phase: 'Failed', initContainerStatuses: [{ name: 's', state: ended(255, { reason: 'Unknown' }) }] },
      ],
    ],
    [
      'refused by a sick GPU',
      [
        ended(128, {
          reason: 'StartError',
          message: 'error running prestart hook #0: nvidia-container-cli: nvml error',
        }),
      ],
    ],
    ['evicted from a silent node', [RUNNING, { conditions: [{ type: 'Ready', status: 'False' }] }, deleted(19, 30)]],
    [
      'deleted while running, on a Kubernetes with no observedGeneration',
      [ended(), { observedGeneration: undefined }, deleted(12, 0)],
    ],
    ['deleted before it started', [undefined, {}, deleted(5, 0)]],
  ])('is a pod that is %s', (_, args) => expect(observe(...args).progress.kind).toBe('lost'));
});

describe('a result counts', () => {
  it.each([
    ['while a sidecar lives on', [ended(), { phase: 'Running' }]],
    [
      'if a reboot took only its sidecar',
      [ended(), { initContainerStatuses: [{ name: 's', state: ended(255, { reason: 'Unknown' }) }] }],
    ],
    [
      'if it was deleted well after its end, on a Kubernetes with no observedGeneration',
      [ended(), { observedGeneration: undefined }, deleted(16, 0)],
    ],
    ['if the deletion came later', [ended(), {}, deleted(11, 30)]],
    ['if the kubelet reported it before any deletion', [ended(), { observedGeneration: 1 }, deleted(10, 0)]],
    ['if the eviction came later', [ended(), { conditions: target('EvictionByEvictionAPI', 11) }, deleted(12, 0)]],
    ['if a disruption was announced and never came', [ended(), { conditions: target('PreemptionByScheduler') }]],
  ])('%s', (_, args) => expect(observe(...args).progress).toMatchObject({ kind: 'exited', result: '0.2' }));
});

describe("the trial's own fault", () => {
  it.each([
    ['OOMKilled', [ended(137, { reason: 'OOMKilled' })]],
    ['StartError', [ended(128, { reason: 'StartError' })]],
    ['TimedOut', [ended(143), { reason: 'DeadlineExceeded' }]],
    [
      'StorageLimitExceeded',
      [ended(137), { reason: 'Evicted', message: 'Usage of EmptyDir volume "d" exceeds the limit "1Mi". ' }],
    ],
    [
      'InitContainerFailed',
      [{ waiting: {} }, { phase: 'Failed', initContainerStatuses: [{ name: 'fetch', state: ended(1) }] }],
    ],
  ])('includes %s', (reason, args) => expect(observe(...args).progress.failure.reason).toBe(reason));
});

describe('the pod of a trial', () => {
  const job = { name: 'job', uid: 'uid' };
  const manifest = (trial, nodesToAvoid?: string[]) => {
    const spec = checkSpec({ space: [X], maxTrials: 1, trial }).value;
    const launch = {
      id: { trial: 3, attempt: 0 },
      owner: { number: 3, params: { x: 1 } },
      jobName: 'job',
      spec,
      seed: 1,
    };
    return JSON.parse(JSON.stringify(podManifest(job, launch, nodesToAvoid)));
  };

  it('has one container, no requests that were not declared, and no token', () => {
    const { spec } = manifest({ image: 'private.example/distroless' });
    expect(Object.keys(spec.containers[0]).sort()).toEqual([
      'env',
      'image',
      'name',
      'terminationMessagePath',
      'terminationMessagePolicy',
    ]);
    expect(spec).toEqual({
      automountServiceAccountToken: false,
      restartPolicy: 'Never',
      containers: [expect.anything()],
    });
  });

  it('keeps the whole template, queue labels and unknown fields included, and fills in the container named trial', () => {
    const containers = [
      { name: 'proxy', image: 'proxy' },
      { name: 'trial', image: 'old', env: [{ name: 'A', value: '$(params.x)' }] },
    ];
    const template = {
      metadata: { labels: { 'kueue.x-k8s.io/queue-name': 'q' } },
      spec: { serviceAccountName: 'sa', novel: 1, containers },
    };
    const { metadata, spec } = manifest({ image: 'new', template });
    expect(metadata.labels).toMatchObject({
      'kueue.x-k8s.io/queue-name': 'q',
      'parzen.dev/job': 'job',
      'parzen.dev/trial': '3',
    });
    expect(spec).toMatchObject({ novel: 1, containers: [containers[0], { image: 'new' }] });
    expect([spec.automountServiceAccountToken, spec.containers[1].env.at(-1)]).toEqual([
      undefined,
      { name: 'A', value: '1.0' },
    ]);
  });

  it("prefers other nodes than those that rejected its job's pods, beside the template's own affinity", () => {
    const affinity = { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: 'kept' } };
    const { nodeAffinity } = manifest({ image: 'i', template: { spec: { affinity } } }, ['sick']).spec.affinity;
    const preference = { matchFields: [{ key: 'metadata.name', operator: 'NotIn', values: ['sick'] }] };
    expect(nodeAffinity).toEqual({
      ...affinity.nodeAffinity,
      preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, preference }],
    });
  });

  it('has a name that is a host name, and differs between namesakes', () => {
    const id = { trial: 99_999, fold: 19, attempt: 1000 };
    const names = ['a', 'b'].map((uid) => podName({ name: `${'n'.repeat(33)}.${'n'.repeat(29)}`, uid }, id));
    for (const name of names) expect(name).toMatch(/^[a-z0-9][-a-z0-9]{0,61}[a-z0-9]$/);
    expect(names[0]).not.toBe(names[1]);
  });
});
