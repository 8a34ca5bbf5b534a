/** Fakes a node with reused workers: a kubelet that serves their logs, in which each trial ends a set time after it is given. */
import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import { controlOf } from '../../operator/contract/control.ts';
import type { Pod } from '../../operator/contract/pod.ts';
import { pathOf, PODS } from '../../operator/kube/resource.ts';
import { ignoring, METADATA_ONLY } from '../../operator/kube/transport.ts';
import { api, type BenchNamespace } from '../namespace.ts';
import { bowl } from './fake-nodes.ts';

const NODE = { name: 'stand-in', address: '10.200.0.1', port: 10_999 };
const MERGE = { ...METADATA_ONLY, 'content-type': 'application/merge-patch+json' };

export const WORKER_SPEC = {
  nodeName: NODE.name,
  terminationGracePeriodSeconds: 0,
  containers: [{ name: 'trial', image: 'none' }],
};

interface Worker {
  /** The attempt that the worker has taken up, or `dismiss`. */
  latest?: string;
  lastLine: string;
  followers: Set<ServerResponse>;
}

function setState({ metadata }: Pod, phase: string, state: object): void {
  const containerStatuses = [{ name: 'trial', image: 'none', imageID: '', ready: false, restartCount: 0, state }];
  const path = pathOf(PODS, metadata.namespace, metadata.name, 'status');
  void api
    .send({ method: 'PATCH', path, headers: MERGE, body: { status: { phase, containerStatuses } } })
    .catch(ignoring(404));
}

async function keepNodeReady(): Promise<() => Promise<void>> {
  const spec = { taints: [{ key: NODE.name, effect: 'NoSchedule' }] };
  await api.send({ method: 'POST', path: '/api/v1/nodes', body: { metadata: { name: NODE.name }, spec } });
  const beat = (): Promise<void> => {
    const status = {
      addresses: [{ type: 'InternalIP', address: NODE.address }],
      daemonEndpoints: { kubeletEndpoint: { Port: NODE.port } },
      conditions: [{ type: 'Ready', status: 'True', lastHeartbeatTime: new Date().toISOString() }],
    };
    return api.send({ method: 'PATCH', path: `/api/v1/nodes/${NODE.name}/status`, headers: MERGE, body: { status } });
  };
  await beat();
  const timer = setInterval(() => void beat(), 5000);
  return () => {
    clearInterval(timer);
    return api.send({ method: 'DELETE', path: `/api/v1/nodes/${NODE.name}` });
  };
}

/** Starts the fake node, and returns the function that takes it away again. */
export async function fakeWorkers(
  ns: BenchNamespace,
  trialSeconds: number,
  onEnd: () => void,
): Promise<() => Promise<void>> {
  const workers = new Map<string, Worker>();
  const state = process.env.CLUSTER_STATE ?? '/tmp/parzen-cluster';
  const tls = { key: readFileSync(`${state}/server.key`), cert: readFileSync(`${state}/server.crt`) };
  const kubelet = createServer(tls, ({ url = '' }, response) => {
    const worker = workers.get(url.split('/')[3] ?? '');
    response.flushHeaders();
    response.write(worker?.lastLine ?? '');
    if (!worker || !url.includes('follow=true')) return void response.end();
    worker.followers.add(response.on('close', () => worker.followers.delete(response)));
  }).listen(NODE.port, NODE.address);
  const removeNode = await keepNodeReady();

  await ns.follow<Pod>(PODS, (pod) => {
    const worker = workers.get(pod.metadata.name) ?? { lastLine: '', followers: new Set() };
    if (!workers.has(pod.metadata.name)) setState(pod, 'Running', { running: { startedAt: new Date().toISOString() } });
    workers.set(pod.metadata.name, worker);
    const { kind, assignment } = controlOf(pod, 'assignment') ?? {};
    if (worker.latest === (assignment?.id ?? kind)) return;
    worker.latest = assignment?.id ?? kind;
    if (!assignment) {
      setState(pod, 'Succeeded', { terminated: { exitCode: 0 } });
      return;
    }
    const { id, marker, variables } = assignment;
    const startTime = Date.now();
    const say = (message: object): void => {
      worker.lastLine = `${marker}${JSON.stringify({ id, startTime, ...message })}\n`;
      for (const follower of worker.followers) follower.write(worker.lastLine);
    };
    say({ kind: 'started' });
    setTimeout(() => {
      say({ kind: 'ended', endTime: Date.now(), exitCode: 0, result: String(bowl(variables.TRIAL_PARAMS)) });
      onEnd();
    }, trialSeconds * 1000);
  });
  return () => {
    kubelet.close().closeAllConnections();
    return removeNode();
  };
}
