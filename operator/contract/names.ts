/** How Parzen's objects are named and marked in a cluster. Pods outlive an upgrade, so none of this may change. */
import { createHash } from 'node:crypto';
import { API_VERSION, GROUP, type Metadata, type TuningJob } from '../api/job.ts';
import { attemptKey, type AttemptId } from '../engine/state/attempt.ts';
import type { Resource } from '../kube/resource.ts';

export const JOBS: Resource = { apiVersion: API_VERSION, plural: 'tuningjobs' };
export const ARCHIVES: Resource = { apiVersion: API_VERSION, plural: 'trialarchives' };

export const FINALIZER = `${GROUP}/result`;

export const LABELS = {
  job: `${GROUP}/job`,
  jobUid: `${GROUP}/job-uid`,
  trial: `${GROUP}/trial`,
  fold: `${GROUP}/fold`,
  attempt: `${GROUP}/attempt`,
  kept: `${GROUP}/kept`,
  /** On the workspace's pod, in place of a trial. */
  workspace: `${GROUP}/workspace`,
  /** On a pod that another controller made for a trial: the name of the trial's resource. */
  resource: `${GROUP}/resource`,
} as const;

export const ANNOTATIONS = {
  container: `${GROUP}/container`,
  generation: `${GROUP}/generation`,
  revision: `${GROUP}/revision`,
  /** On a reused worker: its own name, which a copy of the pod does not have. */
  worker: `${GROUP}/worker`,
  followsFailure: `${GROUP}/follows-failure`,
  /** On the workspace's pod. */
  claim: `${GROUP}/claim`,
  /** On a workspace's pod that runs only where the trials may. */
  followsNodes: `${GROUP}/follows-nodes`,
  /** On a job whose user gave it a name that Kubernetes would refuse: that name. */
  givenName: `${GROUP}/name`,
  /** On a local job whose trials Parzen does not run, since its user asks for them and tells their results. */
  study: `${GROUP}/ask-and-tell`,
  /** On a new job whose upload has not ended. Such a job starts no trial, and is deleted if the upload is abandoned. */
  uploading: `${GROUP}/uploading`,
  /** On a job that `parzen import` is filling: a digest of the file. */
  importing: `${GROUP}/importing`,
  /** On a job: until this time, someone is sending or fetching its files. */
  transferUntil: `${GROUP}/transfer-until`,
} as const;

/** Parzen's own containers. */
export const CONTAINERS = {
  workspace: 'workspace',
  fetch: 'parzen-fetch',
  mirror: 'parzen-mirror',
  earlierMetrics: 'parzen-earlier-metrics',
  metrics: 'parzen-metrics',
} as const;

/** Velero puts this label on each object that it restores. */
export const RESTORE_LABEL = 'velero.io/restore-name';

export interface JobRef extends Pick<Metadata, 'name' | 'namespace' | 'uid'> {
  /** The job's `status.workspaceUid`. Only the names of its files depend on it. */
  workspaceUid?: string | undefined;
}

export function jobRef({ metadata, status }: Pick<TuningJob, 'metadata' | 'status'>): JobRef {
  return { ...metadata, workspaceUid: status?.workspaceUid };
}

/** How the names of a job's objects begin. */
export function namePrefix({ name, uid }: JobRef): string {
  const prefix = name.slice(0, 34).replaceAll('.', '-').replace(/-+$/, '');
  return `${prefix}-${createHash('sha256').update(uid).digest('hex').slice(0, 10)}`;
}

/** The name of a job's folder on its volume, which also begins the names of its claim and its upload's Secrets. */
export function workspaceName({ name, uid, workspaceUid }: JobRef): string {
  return namePrefix({ name, uid: workspaceUid ?? uid });
}

/** The claim that a job gets if it names none. */
export function ownClaimName(job: JobRef): string {
  return `${workspaceName(job)}-workspace`;
}

/**
 * The name of an attempt's pod. It has at most 63 characters, so that it can be the host name too. A worker is named
 * after its first attempt.
 */
export function podName(job: JobRef, id: AttemptId): string {
  return `${namePrefix(job)}-${attemptKey(id)}`;
}

/** How the names of a job's resources begin. Controllers make longer names from them, and some need a letter first. */
export function resourcePrefix(job: JobRef): string {
  const name = job.name.replace(/^[^a-z]+/, '').slice(0, 12) || 'trial';
  return `${namePrefix({ ...job, name })}-`;
}

export function resourceName(job: JobRef, id: AttemptId): string {
  return resourcePrefix(job) + attemptKey(id);
}

/**
 * A label selector for some of a job's attempts. A job's UID and an attempt's key never name another attempt, so this
 * is as safe as selecting by object UID.
 */
export function attemptSelector(jobUid: string, keys: (string | undefined)[]): string {
  return `${LABELS.jobUid}=${jobUid},${LABELS.attempt} in (${[...new Set(keys)].join()})`;
}

export function uploadSecretName(job: JobRef, uploadId: string, part: number): string {
  return `${workspaceName(job)}-${uploadId}-${part}`;
}

/** Who creates an object. Only the operator has the permission on a job that `blockOwnerDeletion` needs. */
export type Creator = 'operator' | 'client';

/** The metadata of an object that belongs to a job and is deleted with it. */
export function ownedBy(
  { name, uid }: JobRef,
  creator: Creator = 'operator',
): { labels: Record<string, string>; ownerReferences: object[] } {
  const blockOwnerDeletion = creator === 'operator';
  return {
    labels: { [LABELS.job]: name, [LABELS.jobUid]: uid },
    ownerReferences: [{ apiVersion: API_VERSION, kind: 'TuningJob', name, uid, controller: true, blockOwnerDeletion }],
  };
}

/** Whether the job is a `parzen.Study`, whose trials stay open while no process runs it. */
export function isStudy({ metadata }: { metadata: { annotations?: Record<string, string> | undefined } }): boolean {
  return metadata.annotations?.[ANNOTATIONS.study] !== undefined;
}
