/** What to say when a command that should run a job finds that it has ended, and stays so. */
import type { TuningJob } from '../../operator/api/job.ts';
import { finishedCount, hasEnded, type Status } from '../../operator/api/status/status.ts';

/** How a job goes on, by the reason for which it ended. */
export const WAYS_ON = new Map([
  ['MaxTrialsReached', 'raise spec.maxTrials'],
  ['TimeoutReached', 'raise spec.timeout'],
  ['NoProgress', 'raise spec.patience'],
  ['TargetReached', 'change the target'],
  ['TooManyFailedTrials', 'raise spec.maxFailedTrials'],
  ['SpaceExhausted', 'widen its space'],
  ['NoPointFound', 'loosen spec.spaceConstraints'],
]);

function hasStayedEnded(before: Status | undefined, after: Status): boolean {
  if (!before || !hasEnded(before) || !hasEnded(after)) return false;
  return before.completionTime === after.completionTime && finishedCount(before.counts) === finishedCount(after.counts);
}

/** Undefined unless the job had ended `before` the command, and has run nothing since. `after` must be current. */
export function nothingRan(before: TuningJob | undefined, after: TuningJob): string | undefined {
  const { metadata, status } = after;
  if (!before || !status || !hasStayedEnded(before.status, status)) return undefined;
  const { reason = '', counts } = status;
  const failures = counts.failed > 0 ? `, and ${counts.failed} of its ${finishedCount(counts)} trials failed` : '';
  const age =
    metadata.generation === before.metadata.generation ? 'those of the earlier run' : 'from before this change';
  const wayOn = WAYS_ON.get(reason);
  const remedy = `${wayOn ? `To go on, ${wayOn}. ` : ''}To start afresh, add --fresh.`;
  return `Nothing ran: ${metadata.name} has already ended with ${reason}${failures}. Its results are ${age}. ${remedy}`;
}
