import { hasEnded, type Status } from '../api/status.ts';
import { secondsLeft } from './ending.ts';
import { deadlineOf } from './run.ts';
import type { Situation } from './situation.ts';
import { BLOCKED_AFTER_MS } from './summary.ts';

export const HOLD_RECHECK_MS = 5000;

/** The next moment at which the passing of time alone changes something; Infinity if there is none. */
export function nextWake(status: Status, situation: Situation, others: number[]): number {
  const { spec, now, sightings, hold } = situation;
  const times = [...others];
  if (hold && !hasEnded(status)) times.push(now + HOLD_RECHECK_MS);
  if (status.clock?.since) times.push(Math.ceil(now + secondsLeft(spec, status, now) * 1000));
  for (const sighting of sightings.values()) {
    const { progress, recheckAt = Infinity } = sighting;
    times.push(recheckAt, deadlineOf(spec, sighting));
    if (progress.kind === 'waiting' && progress.obstacle) times.push(progress.since + BLOCKED_AFTER_MS);
  }
  return times.reduce((first, time) => (time > now ? Math.min(first, time) : first), Infinity);
}
