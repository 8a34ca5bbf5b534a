/** What must be done to the attempts, so that they match a status that is already stored. */
import type { Spec } from '../api/spec.ts';
import { isOpen, type Status } from '../api/status.ts';
import { attemptKey, isAlive, openRuns, refitRuns, runsOf, type Latest, type Observation } from './attempt.ts';
import type { Sightings } from './trial.ts';

const FAILED_PODS_KEPT = 10;

export interface Disposal {
  observation: Observation;
  /** Undefined: it is to go. */
  keep: Observation['kept'];
}

/** The open runs that have no attempt yet. Each waits for its previous attempt to stop. */
export function launchesFor(status: Status, sightings: Sightings): Latest[] {
  const runKey = ({ id }: Pick<Latest, 'id'>): string => attemptKey({ ...id, attempt: 0 });
  const occupied = new Set([...sightings.values()].filter(isAlive).map(runKey));
  return openRuns(status).filter((latest) => !sightings.has(attemptKey(latest.id)) && !occupied.has(runKey(latest)));
}

function endTimeOf({ observation: { progress } }: Disposal): number {
  return progress.kind === 'exited' ? (progress.endTime ?? 0) : 0;
}

function keepingOf({ keepPods }: Spec['trial'], observation: Observation, latest?: Latest): Observation['kept'] {
  const { progress, id, lingering, removing, kept } = observation;
  if (keepPods === 'none' || progress.kind !== 'exited' || lingering || removing) return undefined;
  const wasLast = !latest || latest.id.attempt === id.attempt;
  const failed = progress.exitCode !== 0 || progress.failure || (wasLast && latest?.run.state === 'Failed');
  const verdict = kept ?? (failed ? 'failed' : 'succeeded');
  return keepPods === 'all' || verdict === 'failed' ? verdict : undefined;
}

/**
 * What becomes of each closed attempt. An attempt never reopens, so this is safe even if the status is stale:
 * an attempt that the status does not know yet is left alone.
 */
export function disposalsFor(spec: Spec, status: Status, sightings: Sightings): Disposal[] {
  const planned = Object.values(status.counts).reduce((sum, count) => sum + count);
  const trials = new Map(status.trials.map((trial) => [trial.number, trial]));
  const closed = [...sightings.values()].flatMap((observation): Disposal[] => {
    const { trial, fold = 0, attempt } = observation.id;
    const listed = trial === 'refit' ? undefined : trials.get(trial);
    const latest = trial === 'refit' ? refitRuns(status)[0] : listed && runsOf(listed)[fold];
    const isClosed = latest
      ? attempt < latest.id.attempt || (attempt === latest.id.attempt && !isOpen(latest.run))
      : trial !== 'refit' && trial < planned;
    return isClosed ? [{ observation, keep: keepingOf(spec.trial, observation, latest) }] : [];
  });
  if (spec.trial.keepPods === 'failed') {
    const order = ({ observation: { id } }: Disposal): number => (id.trial === 'refit' ? planned : id.trial);
    const newestFirst = closed
      .filter(({ keep }) => keep)
      .sort((a, b) => endTimeOf(b) - endTimeOf(a) || order(b) - order(a));
    for (const disposal of newestFirst.slice(FAILED_PODS_KEPT)) disposal.keep = undefined;
  }
  return closed.filter(({ observation: { held, kept, removing }, keep }) => held || (keep ? !kept : !removing));
}
