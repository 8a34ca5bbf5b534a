/** The stored objects of one job, and what nodes and users do to them. It models only what the guarantees rest on. */
import seedrandom from 'seedrandom';
import { INITIAL_STATUS } from '../../operator/api/status/status.ts';
import { controlOf } from '../../operator/contract/control.ts';
import { CONTAINERS, LABELS } from '../../operator/contract/names.ts';
import { isWorker } from '../../operator/contract/pod.ts';
import { AskingTrial } from '../support/asking-trial.ts';
import { isMember, rankOf, ResourceController } from './resources.ts';
import { TrueUsage } from './usage.ts';
import { WorkerProcess } from './worker.ts';
import { isWorkspacePod, SimulatedWorkspace } from './workspace.ts';

export const KEY = 'ns/sim';

export class SeededRandom {
  #next;
  constructor(seed: number) {
    this.#next = seedrandom.alea(`${seed}/simulation/${seed}`);
  }
  chance = (probability: number) => this.#next() < probability;
  int = (min: number, max: number) => min + Math.floor(this.#next() * (max - min + 1));
  pick = (items) => items[this.int(0, items.length - 1)];
}

const iso = (time: number) => new Date(time - (time % 1000)).toISOString();
const envOf = (pod, name: string) => pod.spec.containers[0].env.find((variable) => variable.name === name)?.value;
export const attemptOf = (pod) => pod.metadata.labels[LABELS.attempt] ?? pod.metadata.labels['sim/attempt'];
export const stateOf = (pod) => Object.keys(pod.status.containerStatuses[0].state)[0];

const mirrorStatus = (state) => ({ initContainerStatuses: [{ name: CONTAINERS.mirror, state }] });
const isMirroring = ({ status }) =>
  Boolean(status.initContainerStatuses?.[0].state.running) && status.phase !== 'Failed';

/** What a trial reports when left to finish. Undefined: it crashes. */
export const trueLoss = ({ x }, fold = 0) => (x % 7 === 0 ? undefined : x + fold);

/** The objective of a job with `learnSpace`. It has a branch, and a range that depends on another parameter. */
function askingTrial(variables) {
  const trial = new AskingTrial(variables);
  const x = trial.int('x', 1, 1000);
  if (trial.choice('kind', ['plain', 'deep']) === 'deep') trial.int('y', 0, x);
  return trial;
}

export class World {
  /** With `learnSpace`, the values that each attempt used. */
  used = new Map();
  now = Date.UTC(2030, 0, 1);
  version = 0;
  job;
  pods = new Map();
  archives = [];
  logs = new Map();
  /** The workers' processes, by the pod's UID. */
  workers = new Map<string, WorkerProcess>();
  /** Every change, for the watches to replay at their own pace. */
  changes = { jobs: [], pods: [], resources: [] };
  controller: ResourceController;
  workspace: SimulatedWorkspace;
  usage = new TrueUsage(this);
  /** By attempt: how often it ran to its own end, and whether the world interfered with it. */
  completions = new Map();
  disturbed = new Set();
  /** By UID, the pods on a node that has stopped answering: when that is noticed, and when the node returns. */
  silenced = new Map();
  /** By UID, the pods that were deleted while their node did not answer, and whose node has returned. */
  deletedUnheard = new Set();
  /** Until this time, the node rejects every new pod. */
  sickUntil = 0;
  /** The kinds of node fault that have struck. */
  nodeFaults = new Set();
  #random;

  constructor(spec, random: SeededRandom) {
    this.#random = random;
    this.controller = new ResourceController(this, random);
    this.workspace = new SimulatedWorkspace(this, random);
    const metadata = { name: 'sim', namespace: 'ns', uid: 'uid', generation: 1 };
    this.storeJob({ apiVersion: 'parzen.dev/v1', kind: 'TuningJob', metadata, spec, status: INITIAL_STATUS });
  }

  get time() {
    return iso(this.now);
  }

  stamp(object) {
    return { ...object, metadata: { ...object.metadata, resourceVersion: String(++this.version) } };
  }

  storeJob(job) {
    this.job = this.stamp(job);
    this.changes.jobs.push({ object: this.job });
    return this.job;
  }

  editSpec(fields) {
    const { metadata, spec } = this.job;
    this.storeJob({
      ...this.job,
      metadata: { ...metadata, generation: metadata.generation + 1 },
      spec: { ...spec, ...fields },
    });
  }

  storePod(pod, metadata = {}, status = {}) {
    const object = this.stamp({
      ...pod,
      metadata: { ...pod.metadata, ...metadata },
      status: { ...pod.status, ...status },
    });
    const { name, finalizers, deletionGracePeriodSeconds } = object.metadata;
    const isGone = deletionGracePeriodSeconds === 0 && finalizers.length === 0;
    if (isGone) this.pods.delete(name);
    else this.pods.set(name, object);
    this.changes.pods.push({ object, isGone });
    this.controller.notePod(object);
    this.usage.note(object, isGone);
    return object;
  }

  addPod(manifest) {
    const metadata = { namespace: 'ns', uid: `pod-${this.version}`, generation: 1, creationTimestamp: iso(this.now) };
    if (isWorkspacePod(manifest)) {
      const name = manifest.metadata.generateName + this.version;
      const containerStatuses = [{ name: 'workspace', state: { waiting: {} } }];
      return this.storePod(manifest, { ...metadata, name, finalizers: [] }, { containerStatuses });
    }
    if (isWorker(manifest)) this.workers.set(metadata.uid, new WorkerProcess());
    return this.storePod(this.usage.admit(manifest), metadata, this.#container(manifest, { waiting: {} }));
  }

  deletePod(pod, grace = stateOf(pod) === 'running' || isMirroring(pod) ? 30 : 0) {
    if (pod.metadata.deletionTimestamp) return pod;
    const deletion = { deletionTimestamp: iso(this.now + grace * 1000), deletionGracePeriodSeconds: grace };
    return this.storePod(pod, { ...deletion, generation: pod.metadata.generation + 1 });
  }

  #container(pod, state) {
    return { observedGeneration: pod.metadata.generation ?? 1, containerStatuses: [{ name: 'trial', state }] };
  }

  #terminate(pod, exitCode: number, message: string, status = {}) {
    const { startedAt } = pod.status.containerStatuses[0].state.running;
    message = this.workers.get(pod.metadata.uid)?.record ?? message;
    const state = { terminated: { exitCode, message, startedAt, finishedAt: iso(this.now) } };
    this.storePod(pod, {}, { ...this.#container(pod, state), ...status });
  }

  /** The kubelet moves a pod one stage on. */
  advance(pod) {
    const state = stateOf(pod);
    const isDeleted = pod.metadata.deletionTimestamp;
    if (isWorkspacePod(pod)) this.workspace.advance(pod);
    else if (this.silenced.has(pod.metadata.uid)) this.#advanceOnSilentNode(pod);
    else if (state === 'waiting' && !isDeleted && this.now < this.sickUntil) this.#reject(pod);
    else if (state === 'waiting' && !isDeleted) this.#start(pod);
    // The worst kind of script: on SIGTERM, it reports a falsely good loss and exits 0.
    else if (state === 'running' && isDeleted) this.#terminate(pod, 0, '-1');
    else if (state === 'running') this.#complete(pod);
    else if (isMirroring(pod)) this.#stopMirror(pod);
    else if (pod.metadata.deletionGracePeriodSeconds > 0) {
      this.storePod(pod, { deletionTimestamp: iso(this.now), deletionGracePeriodSeconds: 0 });
    }
  }

  #start(pod) {
    const running = { running: { startedAt: iso(this.now) } };
    this.storePod(
      pod,
      {},
      { ...this.#container(pod, running), ...(controlOf(pod, 'folder') && mirrorStatus(running)) },
    );
  }

  /** Once the trial has ended, its sidecar saves a last time, or is killed at the end of its grace period. */
  #stopMirror(pod) {
    const isSaved = this.workspace.save(pod);
    const { finishedAt } = pod.status.containerStatuses[0].state.terminated;
    if (!isSaved && this.now < Date.parse(finishedAt) + 30_000) return;
    if (!isSaved) this.disturbed.add(attemptOf(pod));
    this.storePod(pod, {}, { ...mirrorStatus({ terminated: { exitCode: isSaved ? 0 : 137 } }), phase: 'Succeeded' });
  }

  #reject(pod) {
    this.disturbed.add(attemptOf(pod));
    const terminated = { exitCode: 137, reason: 'ContainerStatusUnknown' };
    this.storePod(
      pod,
      {},
      { ...this.#container(pod, { terminated }), phase: 'Failed', reason: 'UnexpectedAdmissionError' },
    );
  }

  /** The control plane marks the pod, evicts it, and at last forgets its node, unless that returns first. */
  #advanceOnSilentNode(pod) {
    const { noticedAt, returnsAt } = this.silenced.get(pod.metadata.uid);
    if (this.now >= returnsAt) {
      this.silenced.delete(pod.metadata.uid);
      if (pod.metadata.deletionTimestamp) this.deletedUnheard.add(pod.metadata.uid);
      // The pod ran on while its node was silent, and its result comes late.
      this.#complete(this.storePod(pod, {}, { conditions: [] }));
    } else if (this.now < noticedAt) return;
    else if (!pod.status.conditions?.length)
      this.storePod(pod, {}, { conditions: [{ type: 'Ready', status: 'False', lastTransitionTime: this.time }] });
    else if (this.now < noticedAt + 10_000) return;
    else if (!pod.metadata.deletionTimestamp) this.deletePod(pod);
    else if (returnsAt === Infinity) this.storePod(pod, { deletionGracePeriodSeconds: 0 });
  }

  /** Gives the node of a running pod a random fault. */
  breakNode(pod) {
    if (isWorkspacePod(pod) || stateOf(pod) !== 'running' || this.silenced.has(pod.metadata.uid)) return;
    const kind = this.#random.pick(['drain', 'preempt', 'reboot', 'partition', 'death', 'sickness']);
    this.nodeFaults.add(kind);
    if (kind === 'sickness') return void (this.sickUntil = this.now + 15_000);
    this.disturbed.add(attemptOf(pod));
    const unknown = { terminated: { exitCode: 255, reason: 'Unknown' } };
    if (kind === 'reboot') {
      const initContainerStatuses = [{ name: 'sidecar', state: unknown }];
      this.storePod(pod, {}, { ...this.#container(pod, unknown), initContainerStatuses, phase: 'Failed' });
    } else if (kind === 'partition' || kind === 'death') {
      const returnsAt = kind === 'death' ? Infinity : this.now + this.#random.int(0, 40_000);
      this.silenced.set(pod.metadata.uid, { noticedAt: this.now + 8000, returnsAt });
      this.usage.note(pod);
    } else {
      const reason = kind === 'drain' ? 'EvictionByEvictionAPI' : 'PreemptionByScheduler';
      const conditions = [{ type: 'DisruptionTarget', status: 'True', reason, lastTransitionTime: iso(this.now) }];
      this.deletePod(this.storePod(pod, {}, { conditions }));
    }
  }

  /** The pods of one resource wait for each other and fail together. Only the first has the true result. */
  #completeMember(pod) {
    const peers = this.controller.peersOf(pod);
    const ends = peers?.map(({ status }) => status.containerStatuses[0].state.terminated);
    const wasCut = (peer, i: number) => ends[i] && (ends[i].exitCode || ends[i].message === '-1');
    if (!peers || peers.some(wasCut)) return this.#terminate(pod, 1, '');
    if (peers.some((peer) => stateOf(peer) === 'waiting' || this.silenced.has(peer.metadata.uid))) return;
    const params = JSON.parse(envOf(pod, 'TRIAL_PARAMS'));
    const loss = trueLoss(params, Number(envOf(pod, 'TRIAL_FOLD') ?? 0));
    const isInLog = this.#random.chance(0.3);
    if (loss === undefined) return this.#terminate(pod, 1, '');
    if (rankOf(pod) !== '0') return this.#terminate(pod, 0, '-2');
    this.completions.set(attemptOf(pod), (this.completions.get(attemptOf(pod)) ?? 0) + 1);
    if (isInLog) this.logs.set(pod.metadata.uid, `loss=${loss}\n`);
    this.#terminate(pod, 0, isInLog ? '' : String(loss));
  }

  #complete(pod) {
    if (isMember(pod)) return this.#completeMember(pod);
    const worker = this.workers.get(pod.metadata.uid);
    if (worker && (!worker.assignment || worker.endTime !== undefined)) return this.#moveIdleWorker(pod, worker);
    // A worker reports a result only once its folder is saved.
    if (worker && !this.workspace.save(pod)) return;
    const names = ['TRIAL_PARAMS', 'TRIAL_SPACE', 'TRIAL_SEED'];
    const variables = worker?.assignment.variables ?? Object.fromEntries(names.map((name) => [name, envOf(pod, name)]));
    const asking = variables.TRIAL_SPACE && askingTrial(variables);
    if (asking) this.used.set(attemptOf(pod), asking.params);
    const loss = trueLoss(
      asking?.params ?? JSON.parse(variables.TRIAL_PARAMS),
      Number(pod.metadata.labels[LABELS.fold] ?? 0),
    );
    const isInLog = this.#random.chance(0.3) && !asking;
    const exitCode = loss === undefined ? 1 : 0;
    const result = asking?.result(exitCode ? { status: 'fail' } : { loss }) ?? (isInLog ? '' : String(loss ?? ''));
    const log = isInLog ? `loss=${loss}\n` : '';
    this.completions.set(attemptOf(pod), (this.completions.get(attemptOf(pod)) ?? 0) + 1);
    this.logs.set(pod.metadata.uid, log);
    // A trial that fails may take its worker with it.
    if (worker && !(exitCode && !asking && this.#random.chance(0.5))) {
      worker.end(this.now, exitCode, result, log);
      this.usage.note(pod);
    } else this.#terminate(pod, exitCode, result);
  }

  #moveIdleWorker(pod, worker: WorkerProcess) {
    if (worker.assignment && this.#random.chance(0.02)) {
      // The worker is killed between two trials, which costs only the attempt that it was just given.
      if (worker.isBusyWith(attemptOf(pod))) this.disturbed.add(attemptOf(pod));
      this.nodeFaults.add('worker');
      this.#terminate(pod, 137, '');
    } else if (worker.listen(pod, this.now)) this.#terminate(pod, 0, '');
    else this.usage.note(pod);
  }

  /** Whether a pod is running an attempt. A worker that waits for its next one is not. */
  isAtWork(pod) {
    if (isWorkspacePod(pod)) return false;
    return stateOf(pod) === 'running' && (this.workers.get(pod.metadata.uid)?.isBusyWith(attemptOf(pod)) ?? true);
  }

  /** Evicts, deletes or destroys a pod. Deleting one that has ended, with its finalizer on, must cost nothing. */
  disturb(pod) {
    if (isWorkspacePod(pod)) return this.workspace.disturb(pod);
    const kind = this.#random.pick(['delete', 'delete', 'pressure', isMember(pod) ? 'delete' : 'vanish']);
    const endTime = this.isAtWork(pod) ? undefined : this.workers.get(pod.metadata.uid)?.endTime;
    const hasResult = (stateOf(pod) === 'terminated' && !isMirroring(pod)) || endTime < this.now - 1000;
    // Only the operator's memory holds the failure of a resource's pod that is deleted.
    const hasFailed = pod.status.containerStatuses[0].state.terminated?.exitCode;
    if (!hasResult || kind === 'vanish' || (isMember(pod) && (this.logs.has(pod.metadata.uid) || hasFailed)))
      this.disturbed.add(attemptOf(pod));
    if (kind === 'delete') this.deletePod(pod);
    else if (kind === 'vanish') this.storePod(pod, { finalizers: [], deletionGracePeriodSeconds: 0 });
    else if (stateOf(pod) === 'running' && !this.silenced.has(pod.metadata.uid))
      this.#terminate(pod, 0, '-1', { phase: 'Failed', reason: 'Evicted' });
  }

  get trials() {
    return [...this.archives.slice(0, this.job.status.archives ?? 0).flat(), ...this.job.status.trials];
  }
}
