import { describe, expect, it } from 'vitest';
import { INITIAL_STATUS } from '../../api/status/status.ts';
import { resolveTemplate } from '../../api/trial/container.ts';
import { controlAnnotations } from '../../contract/control.ts';
import { STARTING } from '../../contract/transfer.ts';
import { workspacePodManifest, workspaceRevision } from './pod-manifest.ts';
import { currentPod, launchCause, planCheck, planWorkspace } from './workspace-plan.ts';

const NOW = Date.UTC(2030, 0, 1);
const JOB = { name: 'job', uid: 'uid' };
const ORDERS = { keys: ['key'], tokenless: [], peers: [], isLast: false };
const RUNNING = { podIP: '10.0.0.1', containerStatuses: [{ name: 'workspace', state: { running: {} } }] };
const NEVER = { checked: -Infinity, created: -Infinity, ordered: -Infinity, admitted: -Infinity };
const CLAIM = { metadata: { name: 'claim' }, spec: {} };
const SHARED_CLAIM = { ...CLAIM, spec: { accessModes: ['ReadWriteMany'] } };
const NO_VOLUME = { reason: 'WorkspaceUnavailable', message: 'no volume' };

const runsLike = (template = {}) => resolveTemplate({ image: 'trial', template });

function workspacePod({ image = 'new', template = {}, status = RUNNING as object, fallbacks = {}, ...metadata } = {}) {
  const placement = { job: JOB, image, runsLike: runsLike(template), claim: { name: 'claim' } };
  const manifest = workspacePodManifest(placement, ORDERS, fallbacks);
  return { ...manifest, metadata: { ...manifest.metadata, ...metadata }, status };
}

function trialPod(folder: object, address = '10.0.0.1') {
  return { metadata: { annotations: controlAnnotations({ address, folder }) }, status: { podIP: '10.0.0.7' } };
}

function snapshot(pods: object[], { template = {}, phase = 'Running', annotations = {}, ...more } = {}) {
  return {
    job: { metadata: { ...JOB, annotations }, status: { ...INITIAL_STATUS, phase } },
    wanted: { claim: 'claim', revision: workspaceRevision('new', runsLike(template)) },
    claim: CLAIM,
    times: NEVER,
    ...{ pods, now: NOW, key: 'key', ...more },
  };
}

const plan = (pods: object[], more = {}) => planWorkspace(snapshot(pods, more));

it('leaves a pod alone that is as it should be', () =>
  expect(plan([workspacePod()])).toMatchObject({ remove: [], instruct: undefined, unread: [], dueAt: Infinity }));

it("trusts an earlier operator's key while a pod has a token of it, and an address only for a pod without one", () => {
  const trials = [trialPod({ name: '1', attempt: 0, token: 'earlier.x' }), trialPod({ name: '2', attempt: 3 }, 'gone')];
  const { instruct, redirect } = plan([workspacePod(), ...trials]);
  const tokenless = [{ address: '10.0.0.7', name: '2', attempt: 3 }];
  expect(instruct).toMatchObject({ admits: true, orders: { keys: ['earlier', 'key'], tokenless } });
  expect(redirect).toEqual({ address: '10.0.0.1', pods: [trials[1]] });
  expect(
    plan([workspacePod(), ...trials.map((pod) => ({ ...pod, status: { phase: 'Failed' } }))]).instruct,
  ).toBeUndefined();
});

describe('a pod is replaced', () => {
  it('after an upgrade or an edit, but not in the middle of a transfer', () => {
    const annotations = { 'parzen.dev/transfer-until': new Date(NOW + 9000).toISOString() };
    for (const pod of [workspacePod({ image: 'old' }), workspacePod({ template: { spec: { tolerations: [{}] } } })]) {
      expect(plan([pod]).remove).toEqual([pod]);
      expect(plan([pod], { annotations })).toMatchObject({ remove: [], dueAt: NOW + 9000 });
    }
  });

  it('only once it has stopped, or its node has', () => {
    const silent = { ...RUNNING, conditions: [{ type: 'Ready', status: 'False' }] };
    expect(plan([workspacePod({ deletionTimestamp: 'soon' })]).create).toBeUndefined();
    expect(plan([workspacePod({ deletionTimestamp: 'soon', status: silent })]).create).toEqual(ORDERS);
  });

  it("if the volume cannot be mounted on the trials' nodes, by one that may run on any", () => {
    const template = { spec: { nodeSelector: { pool: 'gpu' } } };
    const message = "0/2 nodes are available: 1 node(s) didn't match PersistentVolume's node affinity";
    const status = { conditions: [{ type: 'PodScheduled', status: 'False', message }] };
    const anywhere = workspacePod({ template, status, fallbacks: { isOnAnyNode: true } });
    expect(plan([workspacePod({ template, status })], { template }).remove).toHaveLength(1);
    expect([plan([anywhere], { template }).remove, anywhere.spec.nodeSelector]).toEqual([[], undefined]);
  });
});

it("ends the pod with the job, once every trial's last files are in", () => {
  const saving = trialPod({ name: '1', attempt: 0, token: 'key.x' });
  expect(plan([workspacePod(), saving], { phase: 'Succeeded' }).instruct).toBeUndefined();
  expect(plan([workspacePod()], { phase: 'Succeeded' }).instruct.orders.isLast).toBe(true);
  expect(plan([], { phase: 'Succeeded' })).toMatchObject({ create: undefined, dueAt: Infinity });
  expect(plan([], { phase: 'Succeeded', needsDiscard: true, kept: { planned: 2, trials: [0] } }).create.isLast).toBe(
    true,
  );
});

it("gives the pod no mark that would queue it, repel a trial or name a trial's container", () => {
  const labels = {
    team: 'a',
    app: 'train',
    'kueue.x-k8s.io/queue-name': 'q',
    rate: '$(params.x)',
    'parzen.dev/attempt': '0-0',
  };
  const annotations = { mesh: 'off', 'container.apparmor.security.beta.kubernetes.io/trial': 'unconfined' };
  const podAntiAffinity = { required: [{ labelSelector: { matchLabels: { app: 'train' } } }] };
  const { metadata, spec } = workspacePod({
    template: { metadata: { labels, annotations }, spec: { affinity: { podAntiAffinity } } },
  });
  const theirs = (marks: object) => Object.keys(marks).filter((key) => !key.startsWith('parzen.dev/'));
  expect([theirs(metadata.labels), theirs(metadata.annotations), spec.affinity]).toEqual([
    ['team'],
    ['mesh'],
    undefined,
  ]);
  expect(metadata.labels['parzen.dev/attempt']).toBeUndefined();
});

const serving = workspacePod();
const starting = workspacePod({ status: {} });
const predatesTokens = workspacePod({
  annotations: { ...serving.metadata.annotations, 'parzen.dev/revision': undefined },
});
const inTransfer = { annotations: { 'parzen.dev/transfer-until': new Date(NOW + 9000).toISOString() } };
const justNow = (event: string) => ({ times: { ...NEVER, [event]: NOW - 400 } });

it.each([
  ['needs nothing for a job without a volume', [], { wanted: undefined }, undefined],
  ['reads a claim that it has not seen', [serving], { claim: undefined, ...justNow('checked') }, 'read'],
  ['reads the claim that an edit names', [serving], { claim: { ...CLAIM, metadata: { name: 'old' } } }, 'read'],
  ['needs nothing while the pod serves', [serving], { cause: NO_VOLUME }, undefined],
  ['needs nothing for a suspended job with no pod', [], { phase: 'Suspended' }, undefined],
  ['reads the claim while the pod starts', [starting], {}, 'read'],
  ['waits between two reads', [starting], justNow('checked'), STARTING],
  ['keeps the cause between two reads', [], { cause: NO_VOLUME, ...justNow('checked') }, NO_VOLUME],
  ['does not settle for a pod that takes no tokens', [predatesTokens], inTransfer, 'read'],
])('the check before a step %s', (_name, pods, more, expected) =>
  expect(planCheck(snapshot(pods, more))).toEqual(expected),
);

it.each([
  ['goes ahead while the pod serves', [serving], {}, undefined],
  ['goes ahead before there is a pod', [], {}, undefined],
  ['waits for a claim', [], { claim: undefined, cause: NO_VOLUME }, NO_VOLUME],
  ['waits while the pod takes no tokens', [predatesTokens], inTransfer, STARTING],
  ['needs no tokens on a shared claim', [predatesTokens], { ...inTransfer, claim: SHARED_CLAIM }, undefined],
])('a launch %s', (_name, pods, more, expected) => {
  const state = snapshot(pods, more);
  expect(launchCause(state, currentPod(state))).toEqual(expected);
});

const ended = { phase: 'Succeeded' };
const kept = { planned: 2, trials: [0] };

it.each([
  ['creates a missing pod', [], {}, { create: ORDERS, dueAt: NOW + 5000 }],
  ['waits between two creations', [], justNow('created'), { create: undefined, dueAt: NOW + 4600 }],
  ['removes the pod of a job with no volume', [serving], { wanted: undefined }, { remove: [serving] }],
  ['sends the kept folders', [serving], { kept }, { instruct: { orders: { kept }, admits: false } }],
  [
    'delays kept folders after other orders',
    [serving],
    { kept, ...justNow('ordered') },
    { instruct: undefined, dueAt: NOW + 600 },
  ],
  ['sends a new key at once', [serving], { key: 'new', ...justNow('ordered') }, { instruct: { admits: true } }],
  ['reminds the pod of a new key', [serving], justNow('admitted'), { unread: [[serving, 'key']] }],
  ['looks again while the pod starts', [starting], { cause: STARTING }, { dueAt: NOW + 1000 }],
  ['does not look again for an ended job with no pod', [], { ...ended, cause: NO_VOLUME }, { dueAt: Infinity }],
  ["lets an ended job's pod start", [starting], { ...ended, cause: STARTING }, { remove: [] }],
  ["removes an ended job's pod that cannot start", [starting], { ...ended, cause: NO_VOLUME }, { remove: [starting] }],
  [
    'discards folders after an edit of an ended job',
    [],
    { ...ended, kept, wasEdited: true },
    { create: { kept, isLast: true }, memory: { needsDiscard: true } },
  ],
  ['leaves discarding to a pod that exists', [serving], { wasEdited: true }, { memory: { needsDiscard: false } }],
  ['remembers that pods may run on any node', [], { isOnAnyNode: true }, { memory: { isOnAnyNode: true } }],
])('the plan %s', (_name, pods, more, expected) => {
  const state = snapshot(pods, more);
  const before = structuredClone(state);
  expect(planWorkspace(state)).toMatchObject(expected);
  expect(state).toEqual(before);
});
