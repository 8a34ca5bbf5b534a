/** What a client says on a job while it sends or fetches files. */
import type { TuningJob } from '../api/job.ts';
import { QUEUED, type Cause } from '../engine/state/attempt.ts';
import { ANNOTATIONS } from './names.ts';

type Marked = Pick<TuningJob, 'metadata' | 'status'>;

export const WORKSPACE_UNAVAILABLE = 'WorkspaceUnavailable';

export const STARTING: Cause = { reason: QUEUED, message: 'Waiting for the workspace to start.' };

export const UPLOADING: Cause = { reason: QUEUED, message: 'Waiting for the upload to end.' };

/** A client keeps moving this time on, so one that has died stops counting by itself. */
export function transferEnd({ metadata }: Marked): number {
  return Date.parse(metadata.annotations?.[ANNOTATIONS.transferUntil] ?? '') || 0;
}

/** A job that has had trials is never taken for a new one, whatever is copied onto it. */
export function isUploading({ metadata, status }: Marked): boolean {
  return metadata.annotations?.[ANNOTATIONS.uploading] !== undefined && !status?.startTime;
}
