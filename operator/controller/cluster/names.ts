/** How Parzen's objects are named and marked in a cluster. Pods outlive an upgrade, so none of this may change. */
import { createHash } from 'node:crypto';
import { API_VERSION, GROUP, type Metadata } from '../../api/job.ts';
import { attemptKey, type AttemptId } from '../../engine/state/attempt.ts';
import type { Resource } from '../../kube/resource.ts';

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
} as const;

export const ANNOTATIONS = {
  container: `${GROUP}/container`,
  generation: `${GROUP}/generation`,
  revision: `${GROUP}/revision`,
} as const;

export type JobRef = Pick<Metadata, 'name' | 'namespace' | 'uid'>;

/** At most 63 characters, so that it is also the pod's host name. */
export function podName({ name, uid }: JobRef, id: AttemptId): string {
  const prefix = name.slice(0, 34).replaceAll('.', '-').replace(/-+$/, '');
  return `${prefix}-${createHash('sha256').update(uid).digest('hex').slice(0, 10)}-${attemptKey(id)}`;
}

/** The metadata of an object that belongs to a job and goes with it. */
export function ownedBy({ name, uid }: JobRef): { labels: Record<string, string>; ownerReferences: object[] } {
  return {
    labels: { [LABELS.job]: name, [LABELS.jobUid]: uid },
    ownerReferences: [
      { apiVersion: API_VERSION, kind: 'TuningJob', name, uid, controller: true, blockOwnerDeletion: true },
    ],
  };
}
