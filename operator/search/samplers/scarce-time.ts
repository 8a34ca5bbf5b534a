import { durationSeconds } from '../../api/schema/duration.ts';
import type { SearchSpec } from '../../api/spec/spec.ts';
import type { History } from '../history/history.ts';
import type { Time } from './sampler.ts';

/** Time is scarce if, at the pace so far, `maxTrials` would take at least this share of the timeout. */
const SCARCE_FROM = 0.8;

/**
 * The job's time, if its timeout is the limit that will end it. Many jobs have a timeout only as a safeguard. They gain
 * nothing from cheap trials, and they stay repeatable.
 */
export function scarceTime({ timeout, maxTrials }: SearchSpec, history: History, spent: number): Time | undefined {
  if (timeout === undefined) return undefined;
  const whole = durationSeconds(timeout);
  const finished = history.results + history.failures;
  const isScarce = maxTrials === undefined || (finished > 1 && (spent / finished) * maxTrials >= SCARCE_FROM * whole);
  return isScarce ? { spent, left: Math.max(0, whole - spent) } : undefined;
}
