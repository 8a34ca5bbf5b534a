import type { TuningJob } from '../../api/job.ts';
import { sameJson } from '../../api/json.ts';
import { firstTemplate } from '../../api/resource/parts.ts';
import { hasEnded, type Trial } from '../../api/status.ts';
import { hasVolume, type Workspace } from '../../api/workspace.ts';
import { settleEach } from '../../engine/act/settle.ts';
import { Refusal } from '../../engine/backend.ts';
import type { JobObserver } from '../../engine/observer.ts';
import { FolderRanking } from '../../engine/plan/folder-ranking.ts';
import { openRuns, type Cause } from '../../engine/state/attempt.ts';
import type { KeptFolders } from '../../engine/state/folders.ts';
import type { Control } from '../../files/layout.ts';
import { keyOf } from '../../kube/resource.ts';
import { ignoring } from '../../kube/transport.ts';
import type { Claim, Cluster } from '../cluster/cluster.ts';
import { controlAnnotations, controlOf } from '../cluster/control.ts';
import { ANNOTATIONS, LABELS, type JobRef } from '../cluster/names.ts';
import { isOver, mainContainer, type Pod } from '../cluster/pod.ts';
import { asRefusal } from '../cluster/refusal.ts';
import { WORKSPACE_UNAVAILABLE } from '../pods/file-containers.ts';
import { isOnSilentNode } from '../pods/pod-progress.ts';
import { claimManifest, claimNameOf, workspacePodManifest, type Placement } from './manifests.ts';
import { STARTING, unavailable, workspaceObstacle } from './obstacles.ts';
import { isUploading, transferEnd } from './transfer.ts';

const RECHECK_MS = 1000;
const CREATE_EVERY_MS = 5000;
/** Folders are discarded this late at most, which saves a write for each trial. */
const KEPT_EVERY_MS = 1000;
const CHANGES_AT_ONCE = 8;

/** The job's workspace pods that have not been deleted. */
export function workspacePods({ uid }: JobRef, pods: Pod[]): Pod[] {
  return pods.filter(
    ({ metadata: { labels = {}, deletionTimestamp } }) =>
      labels[LABELS.workspace] && labels[LABELS.jobUid] === uid && !deletionTimestamp,
  );
}

/** It is making its last pass. */
function isLeaving(pod: Pod): boolean {
  return Boolean(controlOf(pod, 'orders')?.isLast && mainContainer(pod)?.state?.running) && !isOver(pod);
}

/** Whether a trial's pod may be waiting for the workspace's pod to let it in, to fetch its files or to save them. */
function mayBeLockedOut(pod: Pod): boolean {
  return pod.status?.podIP !== undefined && !mainContainer(pod)?.state?.running;
}

/** Whether a workspace pod can be sent files, and will stay. */
export function isServing(pod: Pod): boolean {
  return Boolean(mainContainer(pod)?.state?.running) && !isOnSilentNode(pod) && !controlOf(pod, 'orders')?.isLast;
}

/** One job's claim, and the pod that tends it while the job needs its files. If it is lost, both are found again. */
export class JobWorkspace implements JobObserver {
  readonly #cluster: Cluster;
  readonly #job: JobRef;
  readonly #image: string;
  readonly #ranking = new FolderRanking();
  #stored: { job: TuningJob; kept: KeptFolders | undefined } | undefined;
  #claim: Claim | undefined;
  #obstacle: Cause | undefined;
  #unheeding: [Pod, string][] = [];
  #refusal: Cause | undefined;
  /** The earliest time for the next of each. */
  readonly #next = { check: 0, create: 0, kept: 0 };

  constructor(cluster: Cluster, job: JobRef, image: string) {
    this.#cluster = cluster;
    this.#job = job;
    this.#image = image;
  }

  /** Call before a step. Returns why no trial should be planned yet. */
  async prepare({ spec: { workspace }, status }: TuningJob): Promise<Cause | undefined> {
    if (!hasVolume(workspace)) return (this.#claim = this.#obstacle = undefined);
    const isKnown = this.#claim?.metadata.name === claimNameOf(this.#job, workspace);
    const pod = this.#pod(workspace);
    const isIdle = !pod && (hasEnded(status) || status?.phase === 'Suspended');
    if (isKnown && ((pod && isServing(pod)) || isIdle)) return (this.#obstacle = undefined);
    if (isKnown && this.#cluster.now() < this.#next.check) return (this.#obstacle ??= STARTING);
    this.#next.check = this.#cluster.now() + RECHECK_MS;
    this.#obstacle = await this.#check(workspace, pod);
    return this.#obstacle;
  }

  /** Throws a `Refusal` if a pod could not reach its files. */
  placement({ workspace, trial }: TuningJob['spec']): Placement {
    const placement = { job: this.#job, image: this.#image, runsLike: firstTemplate(trial) };
    if (!hasVolume(workspace)) return placement;
    if (!this.#claim) throw new Refusal(WORKSPACE_UNAVAILABLE, this.#obstacle?.message ?? STARTING.message);
    const { metadata, spec } = this.#claim;
    const claim = { name: metadata.name, isShared: spec.accessModes?.includes('ReadWriteMany') ?? false };
    return { ...placement, claim, address: this.#pod(workspace)?.status?.podIP };
  }

  /** Whether trials that end must wait with their files. */
  get isAway(): boolean {
    return this.#obstacle !== undefined;
  }

  /** The workspace's pods that seem not to have seen their orders: to let a pod in, or to end. */
  get unheeding(): [Pod, string][] {
    return this.#unheeding;
  }

  jobStored(job: TuningJob, archived: readonly Trial[]): void {
    this.#stored = { job, kept: this.#ranking.kept(job, archived) };
  }

  /** Call after a step. `wasEdited` says that it saw a new spec. Returns when the next is due. */
  async tend(wasEdited: boolean): Promise<number> {
    if (!this.#stored) return Infinity;
    const [{ job, kept }, now] = [this.#stored, this.#cluster.now()];
    const { spec, status } = job;
    const pod = hasVolume(spec.workspace) ? this.#pod(spec.workspace) : undefined;
    const all = this.#cluster.cachedPods(keyOf(this.#job));
    const spare = workspacePods(this.#job, all).filter((each) => each !== pod && !isLeaving(each));
    if (spare.length > 0) await this.#cluster.deletePods(spare);
    const leaseEnd = transferEnd(job) > now ? transferEnd(job) : Infinity;
    if (!hasVolume(spec.workspace)) return leaseEnd;

    const mirrors = all.filter((each) => controlOf(each, 'address') !== undefined && !isOver(each));
    const isAtRest = (hasEnded(status) || status?.phase === 'Suspended') && openRuns(status).length === 0;
    const isLast = isAtRest && mirrors.length === 0 && leaseEnd === Infinity && !isUploading(job);
    const orders = { peers: mirrors.flatMap(({ status }) => status?.podIP ?? []).sort(), kept, isLast };
    this.#unheeding = workspacePods(this.#job, all)
      .filter((each) => isLeaving(each) || (each === pod && mirrors.some(mayBeLockedOut)))
      .map((each) => [each, isLeaving(each) ? 'last' : orders.peers.join()]);
    // An edit may have lowered `keep`, so a job at rest then gets a pod for one pass.
    if (!pod && isLast && !(wasEdited && kept)) return leaseEnd;
    const dueAt = pod ? await this.#instruct(pod, orders, mirrors) : await this.#createPod(job, orders);
    return Math.min(leaseEnd, dueAt, this.#obstacle ? now + RECHECK_MS : Infinity);
  }

  #pod(workspace: Workspace): Pod | undefined {
    const claim = claimNameOf(this.#job, workspace);
    const fits = (pod: Pod): boolean =>
      !isOver(pod) && pod.metadata.annotations?.[ANNOTATIONS.claim] === claim && !isLeaving(pod);
    return workspacePods(this.#job, this.#cluster.cachedPods(keyOf(this.#job))).find(fits);
  }

  async #check(workspace: Workspace, pod: Pod | undefined): Promise<Cause | undefined> {
    const [{ namespace }, name] = [this.#job, claimNameOf(this.#job, workspace)];
    try {
      this.#claim = await this.#cluster.getClaim(namespace, name);
      if (!workspace.claimName)
        this.#claim ??= await this.#cluster.createClaim(namespace, claimManifest(this.#job, workspace));
    } catch (error) {
      return refusalOf(error);
    }
    if (!this.#claim)
      return unavailable(`there is no PersistentVolumeClaim ${name}: create it, or correct workspace.claimName`);
    if (pod && isServing(pod)) return undefined;
    return (pod ? undefined : this.#refusal) ?? (await workspaceObstacle(this.#cluster, this.#claim, pod));
  }

  async #createPod({ spec }: TuningJob, orders: Control['orders']): Promise<number> {
    if (!this.#claim) return Infinity;
    if (this.#cluster.now() < this.#next.create) return this.#next.create;
    this.#next.create = this.#cluster.now() + CREATE_EVERY_MS;
    this.#refusal = await this.#cluster
      .createPod(this.#job.namespace, workspacePodManifest(this.placement(spec), orders))
      .then(() => undefined, refusalOf);
    return this.#next.create;
  }

  async #instruct(pod: Pod, orders: Control['orders'], mirrors: Pod[]): Promise<number> {
    const [told, now, address] = [controlOf(pod, 'orders'), this.#cluster.now(), pod.status?.podIP];
    const change = (each: Pod, messages: Partial<Control>): Promise<unknown> =>
      this.#cluster.changePod(each, { annotations: controlAnnotations(messages) }).catch(ignoring(404));
    const misdirected = mirrors.filter((each) => address && controlOf(each, 'address') !== address);
    await settleEach(misdirected, CHANGES_AT_ONCE, (each) => change(each, { address }));
    // One that cannot start has nothing to finish.
    if (orders.isLast && !isServing(pod) && this.#obstacle !== STARTING && this.#obstacle)
      await this.#cluster.deletePods([pod]);
    if (sameJson(told, orders)) return Infinity;
    if (sameJson({ ...told, kept: orders.kept }, orders) && now < this.#next.kept) return this.#next.kept;
    this.#next.kept = now + KEPT_EVERY_MS;
    await change(pod, { orders });
    return Infinity;
  }
}

function refusalOf(error: unknown): Cause {
  const refusal = asRefusal(error);
  if (!(refusal instanceof Refusal)) throw refusal;
  return unavailable(refusal.message);
}
