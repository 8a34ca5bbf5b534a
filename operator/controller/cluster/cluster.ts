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
  /** Whether the cache has dropped the job's trials, because the job has ended. */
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
  /** A label whose value is undefined is removed. */
  labels?: Record<string, string | undefined>;
  annotations?: Record<string, string>;
  /** These are added to the finalizers that the pod has. */
  finalizers?: string[] | undefined;
  resourceVersion?: string | undefined;
}

/** The resource of one attempt, with little of its spec. */
export interface TrialResource {
  metadata: Omit<Pod['metadata'], 'ownerReferences'>;
  spec?: { completions?: unknown };
  status?: unknown;
}

/** The kind of a job's resources, and the label that finds their pods if those are created without Parzen's labels. */
export interface ResourceScope extends ResourceKind {
  podLabel?: string | undefined;
}

/** Reads and changes one job's resources, and watches them from the first `check` until `close`. */
export interface ResourceClient {
  /**
   * Returns why the kind cannot be used now, if it cannot. `refresh`, `create` and `delete` need a check that found no
   * cause.
   */
  check(): Promise<Cause | undefined>;
  /** The job's resources in the watch cache. Undefined while the kind cannot be used. */
  cached(): TrialResource[] | undefined;
  /** Returns the last state of each resource that has been deleted since the previous call. */
  takeDeleted(): TrialResource[];
  /** The pods that have the `podLabel` of one of the job's resources, and not yet Parzen's labels. */
  unlabelledPods(): Pod[];
  /**
   * Brings the caches up to date for one attempt: first its resource, and then its pods. Returns false if the resource
   * has been deleted and the watch has yet to say how it stood then.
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
  /** By default, the trial's container. */
  container?: string;
  follow?: boolean;
  tailLines?: number;
  signal: AbortSignal;
}

/**
 * Every request that the controller makes. Each write is one call. A call throws an `ApiError` if the server answers
 * with an error.
 */
export interface Cluster {
  now(): number;
  /** Resolves after a while, or once the signal is aborted. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
  drawSeed(): number;

  /** Reads the watch caches, which may lag. The key is the job's `namespace/name`. */
  cachedJob(key: string): StoredJob | undefined;
  cachedPods(key: string): Pod[];

  getJob(job: Omit<JobRef, 'uid'>): Promise<StoredJob | undefined>;
  /** The jobs of a namespace that have all of these labels, without their trials. */
  listJobs(namespace: string | undefined, labels: Record<string, string>): Promise<StoredJob[]>;
  /** Writes under a resourceVersion check. Returns the job as now stored. */
  putStatus(job: StoredJob, status: Status): Promise<StoredJob>;
  /** Deletes the job, unless it has changed since it was read. */
  deleteJob(job: StoredJob): Promise<void>;

  getArchive(job: JobRef, sequence: number): Promise<Trial[] | undefined>;
  createArchive(job: JobRef, sequence: number, trials: Trial[]): Promise<void>;
  /** Deletes the archives that are labelled with this name and this UID. */
  deleteArchives(job: JobRef): Promise<void>;
  /** The status that `parzen import` has left for the job, not yet checked. Undefined until the import has ended. */
  getImportedStatus(job: JobRef): Promise<unknown>;
  /** The UIDs of the other jobs of this name that have archives, or a claim, in the namespace. */
  formerUids(job: JobRef, of: 'archives' | 'claims'): Promise<string[]>;

  getPod(namespace: string | undefined, name: string): Promise<Pod | undefined>;
  createPod(namespace: string | undefined, manifest: object): Promise<void>;
  /** Creates nothing. Returns the pod as the namespace would admit it, or throws as `createPod` would. */
  dryRunPod(namespace: string | undefined, manifest: object): Promise<object>;
  /** Sets labels and annotations. With a `resourceVersion`, it fails if the pod has changed since. */
  changePod(pod: Pod, change: PodChange): Promise<void>;
  /** Removes Parzen's finalizer and no other. The pod is matched by UID, and a missing pod is no error. */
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
