import { hasEnded, type Status } from '../../api/status/status.ts';
import { deadlineOf } from '../state/attempt.ts';
import { BLOCKED_AFTER_MS, type Snapshot } from '../state/snapshot.ts';
import { secondsLeft } from './ending.ts';

export const BLOCKED_RECHECK_MS = 5000;

/** When the next step is due if no event comes first, or Infinity. `isPartial` says that this step left work. */
export function nextWake(status: Status, snapshot: Snapshot, isPartial: boolean, others: number[]): number {
  const { spec, now, attempts, waitCause, size } = snapshot;
  if (!waitCause && (isPartial || size.overflow(status).length > 0)) return now;
  const times = [...others, ...[...snapshot.backoffs.values()].map(({ until }) => until)];
  if (waitCause && !hasEnded(status)) times.push(now + BLOCKED_RECHECK_MS);
  if (status.clock?.since) times.push(Math.ceil(now + secondsLeft(spec, status, now) * 1000));
  for (const attempt of attempts.values()) {
    const { progress, recheckAt = Infinity } = attempt;
    times.push(recheckAt, deadlineOf(spec, attempt));
    if (progress.kind === 'waiting' && progress.cause) times.push(progress.since + BLOCKED_AFTER_MS);
  }
  return times.reduce((first, time) => (time > now ? Math.min(first, time) : first), Infinity);
}
