/** Reads the annotations that a client sets on a job while it sends or fetches files. */
import type { TuningJob } from '../api/job.ts';
import { QUEUED, type Cause } from '../engine/state/attempt.ts';
import { ANNOTATIONS } from './names.ts';

type Marked = Pick<TuningJob, 'metadata' | 'status'>;

export const WORKSPACE_UNAVAILABLE = 'WorkspaceUnavailable';

/** The remedy with which the message about a claim that gets no volume ends. Python has its own words for it. */
export const CHOOSE_STORAGE =
  'set workspace.storageClassName to one that kubectl get storageclass lists, or workspace.claimName to an existing claim';

export const NO_DEFAULT_CLASS = `the cluster has no default storage class: ${CHOOSE_STORAGE}`;

export const STARTING: Cause = { reason: QUEUED, message: 'Waiting for the workspace to start.' };

export const UPLOADING: Cause = { reason: QUEUED, message: 'Waiting for the upload to end.' };

/**
 * Until when a transfer counts as under way, or 0. The client keeps moving this time forward, so the transfer of a dead
 * client expires.
 */
export function transferEnd({ metadata }: Marked): number {
  return Date.parse(metadata.annotations?.[ANNOTATIONS.transferUntil] ?? '') || 0;
}

/**
 * Whether a new job still waits for its upload. The annotation is ignored on a job that has started, onto which it may
 * have been copied.
 */
export function isUploading({ metadata, status }: Marked): boolean {
  return metadata.annotations?.[ANNOTATIONS.uploading] !== undefined && !status?.startTime;
}
