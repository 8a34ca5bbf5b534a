/** The clock of a job that was not stopped in order: it was killed, backed up or exported while it ran. */
import { elapsedSeconds, type Status } from './status.ts';

/** The latest time at which the status shows that the job was at work, or 0. */
export function lastActivity({ clock, trials }: Pick<Status, 'clock' | 'trials'>): number {
  const stamps = trials.map(({ endTime, startTime, createTime }) => endTime ?? startTime ?? createTime);
  return [clock?.since, ...stamps].reduce((last, stamp) => Math.max(last, Date.parse(stamp ?? '') || 0), 0);
}

/** The clock as if it had been paused at the job's last activity, so that the time since does not count. */
export function pausedClock(status: Pick<Status, 'clock' | 'trials'>): Status['clock'] {
  return status.clock?.since ? { seconds: elapsedSeconds(status, lastActivity(status)) } : status.clock;
}
