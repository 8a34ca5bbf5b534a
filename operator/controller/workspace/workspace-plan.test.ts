import { describe, expect, it } from 'vitest';
import { INITIAL_STATUS } from '../../api/status/status.ts';
import { resolveTemplate } from '../../api/trial/container.ts';
import { controlAnnotations } from '../../contract/control.ts';
import { workspacePodManifest, workspaceRevision } from './pod-manifest.ts';
import { planWorkspace } from './workspace-plan.ts';

const NOW = Date.UTC(2030, 0, 1);
const JOB = { name: 'job', uid: 'uid' };
const ORDERS = { keys: ['key'], tokenless: [], peers: [], isLast: false };
const RUNNING = { podIP: '10.0.0.1', containerStatuses: [{ name: 'workspace', state: { running: {} } }] };

const runsLike = (template = {}) => resolveTemplate({ image: 'trial', template });

function workspacePod({ image = 'new', template = {}, status = RUNNING as object, fallbacks = {}, ...metadata } = {}) {
  const placement = { job: JOB, image, runsLike: runsLike(template), claim: { name: 'claim' } };
  const manifest = workspacePodManifest(placement, ORDERS, fallbacks);
  return { ...manifest, metadata: { ...manifest.metadata, ...metadata }, status };
}

function trialPod(folder: object, address = '10.0.0.1') {
  return { metadata: { annotations: controlAnnotations({ address, folder }) }, status: { podIP: '10.0.0.7' } };
}

function plan(pods: object[], { template = {}, phase = 'Running', annotations = {}, ...more } = {}) {
  return planWorkspace({
    job: { metadata: { ...JOB, annotations }, status: { ...INITIAL_STATUS, phase } },
    wanted: { claim: 'claim', revision: workspaceRevision('new', runsLike(template)) },
    times: { created: -Infinity, ordered: -Infinity, admitted: -Infinity },
    ...{ pods, now: NOW, key: 'key', ...more },
  });
}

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
  expect(plan([], { phase: 'Succeeded', owesPass: true, kept: { planned: 2, trials: [0] } }).create.isLast).toBe(true);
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
