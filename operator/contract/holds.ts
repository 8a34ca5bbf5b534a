/** How to tell a job that was restored or imported, and one that still lacks its results and so must start no trial. */
import type { Metadata, TuningJob } from '../api/job.ts';
import type { Status } from '../api/status/status.ts';
import type { Cause } from '../engine/state/attempt.ts';
import { ANNOTATIONS, RESTORE_LABEL } from './names.ts';

export const IMPORTING = 'Importing';

/** Whether a time lies before this object was created, as the times in a restored or imported status do. */
export function isBeforeCreation(time: string | undefined, { creationTimestamp = '' }: Metadata): boolean {
  return Date.parse(time ?? '') < Date.parse(creationTimestamp);
}

/** Whether the engine has ever taken a step that this status shows. Its first step stores the seed. */
export function hasBeenStepped(status: Status | undefined): boolean {
  return (status?.seed ?? status?.startTime ?? status?.uid) !== undefined;
}

/**
 * Why a job is held, if it is. An import's hold lasts even if its annotation is removed, since a job that started from
 * nothing would take the import's archives for its own.
 */
export function holdOf({ metadata, status }: Pick<TuningJob, 'metadata' | 'status'>): Cause | undefined {
  if (hasBeenStepped(status)) return undefined;
  const { name, namespace = '', labels, annotations } = metadata;
  if (annotations?.[ANNOTATIONS.importing] !== undefined || status?.reason === IMPORTING) {
    const message = 'Its import has not ended. If that was cut short, repeat the parzen import, or delete the job.';
    return { reason: IMPORTING, message };
  }
  if (labels?.[RESTORE_LABEL] === undefined) return undefined;
  return {
    reason: 'RestoredWithoutStatus',
    message: `It was restored without its status, which holds its results, so it would run every trial again. Delete it, and restore it with --status-include-resources tuningjobs.parzen.dev. To run it from the start instead: kubectl label tj ${name} -n ${namespace} ${RESTORE_LABEL}-`,
  };
}
