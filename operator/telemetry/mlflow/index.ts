import type { TuningJob } from '../../api/job.ts';
import { UNAVAILABLE, type Tracker } from '../../engine/tracker.ts';
import type { MlflowServer } from './client.ts';
import { MlflowMirror } from './mirror.ts';

export { mlflowServerFrom, type MlflowServer } from './client.ts';

/** The tracker for a job with `spec.mlflow`. Given the reason why it has no server, one that only says so. */
export function mlflowTracker(server: MlflowServer | string, { metadata, spec }: TuningJob, wake: () => void): Tracker {
  if (typeof server !== 'string') return new MlflowMirror(server, metadata, spec.mlflow?.experiment ?? '', wake);
  return {
    follow: () => undefined,
    variablesFor: () => Promise.resolve({}),
    report: ({ mlflow }) => ({ mlflow, isWell: false, reason: UNAVAILABLE, message: server }),
    close: () => undefined,
  };
}
