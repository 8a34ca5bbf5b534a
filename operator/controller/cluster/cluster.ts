import type { TuningJob } from '../../api/job.ts';
import type { Status, Trial } from '../../api/status/status.ts';
import type { ResourceKind } from '../../api/trial/resource/fields.ts';
import type { JobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import type { Cause, Attempt, AttemptId } from '../../engine/state/attempt.ts';
import type { KubeObject } from '../../kube/resource.ts';
import type { JobEvent } from '../../telemetry/events.ts';

/** A job as the API server holds it, with its spec not yet checked. */
export interface StoredJob extends Omit<TuningJob, 'spec'> {
  spec: unknown;
  /** Its trials were dropped from the cache, because it has ended. */
  isTrimmed?: boolean;
}

export interface Claim {
  metadata: KubeObject['metadata'] & { creationTimestamp?: string };
  spec: { accessModes?: string[]; storageClassName?: string };
  status?: { phase?: string };
}

/** One entry of a LimitRange. */
export interface LimitItem extends Partial<
  Record<'min' | 'max' | 'default' | 'defaultRequest' | 'maxLimitRequestRatio', Record<string, string>>
> {
  type: string;
}

export interface NamespaceLimits {
  items: LimitItem[];
  /** The `hard` limits of each ResourceQuota. */
  quotas: Record<string, string>[];
}

export interface PodChange {
  /** One that is undefined is removed. */
  labels?: Record<string, string | undefined>;
  annotations?: Record<string, string>;
  /** Added to those that it has. */
  finalizers?: string[] | undefined;
  resourceVersion?: string | undefined;
}

/** The resource of one attempt, with little of its spec. */
export interface TrialResource {
  metadata: Omit<Pod['metadata'], 'ownerReferences'>;
  spec?: { completions?: unknown };
  status?: unknown;
}

/** What a job's resources are, and the label by which any pods of theirs that lack Parzen's labels are found. */
export interface ResourceScope extends ResourceKind {
  podLabel?: string | undefined;
}

/** One job's resources. It watches them from its first `check` until it is closed. */
export interface ResourceClient {
  /** Says why the kind cannot be used now. The methods that make requests need a check that found no cause. */
  check(): Promise<Cause | undefined>;
  /** Undefined while the kind cannot be used. */
  cached(): TrialResource[] | undefined;
  /** How each resource stood when it was deleted, for those that were since the last call. */
  takeDeleted(): TrialResource[];
  /** The pods that have the `podLabel` of one of the job's resources, and not yet Parzen's labels. */
  unlabelledPods(): Pod[];
  /**
   * Brings the caches up to date for one attempt: first its resource, and then its pods. Returns false if the resource has
   * been deleted and the watch has yet to say how it stood then.
   */
  refresh(id: AttemptId): Promise<boolean>;
  create(manifest: object): Promise<void>;
  /** Deletes the resources of the attempts with these keys. */
  delete(keys: string[]): Promise<void>;
  /** The OpenAPI v3 document of the kind's group, if the API server shares it. */
  openApi(): Promise<unknown>;
  close(): void;
}

export interface LogQuery {
  follow?: boolean;
  tailLines?: number;
  signal: AbortSignal;
}

/** Every request that the controller makes. Each write is one call. A failed call throws an `ApiError`, if answered. */
export interface Cluster {
  now(): number;
  /** Resolves after a while, or once the signal is aborted. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
  drawSeed(): number;

  /** Reads the watch caches, which may lag. The key is the job's `namespace/name`. */
  cachedJob(key: string): StoredJob | undefined;
  cachedPods(key: string): Pod[];

  getJob(job: Omit<JobRef, 'uid'>): Promise<StoredJob | undefined>;
  /** Writes under a resourceVersion check. Returns the job as now stored. */
  putStatus(job: StoredJob, status: Status): Promise<StoredJob>;
  /** Deletes the job, unless it has changed since it was read. */
  deleteJob(job: StoredJob): Promise<void>;

  getArchive(job: JobRef, sequence: number): Promise<Trial[] | undefined>;
  createArchive(job: JobRef, sequence: number, trials: Trial[]): Promise<void>;

  getPod(namespace: string | undefined, name: string): Promise<Pod | undefined>;
  createPod(namespace: string | undefined, manifest: object): Promise<void>;
  /** Creates nothing. Returns the pod as the namespace would admit it, or throws as `createPod` would. */
  dryRunPod(namespace: string | undefined, manifest: object): Promise<object>;
  /** Sets labels and annotations. With a `resourceVersion`, it fails if the pod has changed since. */
  changePod(pod: Pod, change: PodChange): Promise<void>;
  /** Removes Parzen's finalizer and no other. It finds the pod by UID, and a missing pod is no error. */
  releasePod(pod: Pod, kept: Attempt['kept']): Promise<void>;
  /** Deletes pods of one namespace in as few requests as it can, and never another job's pod of the same name. */
  deletePods(pods: Pod[]): Promise<void>;
  openLog(pod: Pod, query: LogQuery): Promise<AsyncIterable<Uint8Array>>;
  /** The latest Warning event of a pod or a claim. */
  latestWarning(object: KubeObject): Promise<Cause | undefined>;

  getClaim(namespace: string | undefined, name: string): Promise<Claim | undefined>;
  createClaim(namespace: string | undefined, manifest: object): Promise<Claim>;

  getLimits(namespace: string | undefined): Promise<NamespaceLimits>;

  openResources(job: JobRef, scope: ResourceScope, onChange: () => void): ResourceClient;

  createEvent(job: JobRef, event: JobEvent): Promise<void>;
}
