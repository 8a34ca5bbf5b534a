/** What must be done to the attempts, so that they match a status that is already stored. */
import type { Spec } from '../../api/spec/spec.ts';
import { isOpen, INITIAL_STATUS, plannedCount, type Status, type Trial } from '../../api/status/status.ts';
import type { Disposal, Launch } from '../state/actions.ts';
import {
  attemptKey,
  isAlive,
  openRuns,
  refitRuns,
  runKey,
  runsOf,
  type Attempt,
  type RunWithId,
} from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { plannedRanges, type LearnedParameter } from '../../api/space/learned.ts';
import { SHOULD_STOP } from '../state/counted.ts';
import { givenTo } from '../state/given.ts';
import { holdsBestLog, isShortOfRoom } from './best-log.ts';

const FAILED_PODS_KEPT = 10;

export interface Actions {
  launches: Launch[];
  /** The running attempts whose trials should end themselves. */
  toAdvise: Attempt[];
  disposals: Disposal[];
  /** Whether no run is open, so that nothing is gained by putting the disposals off. */
  isIdle: boolean;
}

/**
 * The launches for the open runs that have no attempt yet. A run is left out until its previous attempt has stopped,
 * and its back-off has passed.
 */
function launchesFor(status: Status, snapshot: Snapshot): Launch[] {
  const { jobName, spec, generation, revision, attempts, backoffs, now } = snapshot;
  const occupied = new Set([...attempts.values()].filter(isAlive).map(({ id }) => runKey(id)));
  return openRuns(status)
    .filter(({ id }) => !attempts.has(attemptKey(id)) && !occupied.has(runKey(id)))
    .filter(({ id }) => now >= (backoffs.get(runKey(id))?.until ?? now))
    .map(({ id, owner }) => ({
      ...{ id, owner, jobName, spec, seed: status.seed ?? 0, generation, revision },
      ...(spec.learnSpace && id.trial !== 'refit' && { ranges: rangesFor(owner, spec, status) }),
    }));
}

/** The ranges of a trial's suggested values. */
function rangesFor(trial: Pick<Trial, 'params' | 'added'>, spec: Spec, status: Status): LearnedParameter[] {
  return plannedRanges(status.space ?? [], trial.params, givenTo(trial, spec));
}

function toAdviseIn(status: Status, { attempts }: Snapshot): Attempt[] {
  return openRuns(status)
    .flatMap(({ id, run }) => (run.reason === SHOULD_STOP && attempts.get(attemptKey(id))) || [])
    .filter(({ progress }) => progress.kind === 'running');
}

function endTimeOf({ progress }: Attempt): number {
  return progress.kind === 'exited' ? (progress.endTime ?? 0) : 0;
}

/** A closed attempt, and its run if the status still lists that. */
interface Closed {
  attempt: Attempt;
  latest: RunWithId | undefined;
}

/**
 * An attempt never reopens, so this is safe even if the status is stale: an attempt that the status does not know yet
 * is left out.
 */
function closedIn(status: Status, attempts: Snapshot['attempts']): Closed[] {
  const planned = plannedCount(status.counts);
  const trials = new Map(status.trials.map((trial) => [trial.number, trial]));
  return [...attempts.values()].flatMap((attempt): Closed[] => {
    const { trial, fold = 0, attempt: number } = attempt.id;
    const listed = trial === 'refit' ? undefined : trials.get(trial);
    const latest = trial === 'refit' ? refitRuns(status)[0] : listed && runsOf(listed)[fold];
    const isClosed = latest
      ? number < latest.id.attempt || (number === latest.id.attempt && !isOpen(latest.run))
      : trial !== 'refit' && trial < planned;
    return isClosed ? [{ attempt, latest }] : [];
  });
}

/** How an attempt is marked if it is kept. Undefined if it cannot be kept, since it has not ended cleanly. */
function markOf({ attempt, latest }: Closed): Attempt['kept'] {
  const { progress, id, lingering, isReusable, removing, kept } = attempt;
  if (progress.kind !== 'exited' || lingering || isReusable || removing) return undefined;
  const wasLast = !latest || latest.id.attempt === id.attempt;
  const failed = Boolean(progress.exitCode) || progress.failure || (wasLast && latest?.run.state === 'Failed');
  return kept ?? (failed || attempt.followsFailure ? 'failed' : 'succeeded');
}

function newestFailed(closed: Closed[], status: Status): Closed[] {
  const order = ({ attempt: { id } }: Closed): number =>
    id.trial === 'refit' ? plannedCount(status.counts) : id.trial;
  return closed
    .filter((each) => markOf(each) === 'failed')
    .sort((a, b) => endTimeOf(b.attempt) - endTimeOf(a.attempt) || order(b) - order(a))
    .slice(0, FAILED_PODS_KEPT);
}

/** What `disposalsFor` reads of a snapshot. For a job that has ended, the attempts and the time are enough. */
type Remains = Pick<Snapshot, 'attempts' | 'now'> & Partial<Pick<Snapshot, 'archivedTrials' | 'refusal'>>;

/** The closed attempts that `trial.keepPods` keeps. */
function keptOf(closed: Closed[], { trial: { keepPods } }: Spec, status: Status, remains: Remains): Closed[] {
  const keepable = closed.filter(markOf);
  if (keepPods !== 'failed') return keepPods === 'all' ? keepable : [];
  const failed = newestFailed(keepable, status);
  if (isShortOfRoom(remains)) return failed;
  const holdsLog = holdsBestLog(status, remains.archivedTrials);
  return [...failed, ...keepable.filter(({ attempt, latest }) => holdsLog(attempt, latest))];
}

/** What is still to be done to the closed attempts. */
export function disposalsFor(spec: Spec, status: Status, remains: Remains): Disposal[] {
  const closed = closedIn(status, remains.attempts);
  const toKeep = new Set(keptOf(closed, spec, status, remains));
  return closed
    .map((each) => ({ attempt: each.attempt, keep: toKeep.has(each) ? markOf(each) : undefined }))
    .filter(({ attempt: { held, kept, removing }, keep }) => held || (keep ? !kept : !removing));
}

export function actionsFor(stored: Status = INITIAL_STATUS, snapshot: Snapshot): Actions {
  return {
    launches: snapshot.problems.length > 0 ? [] : launchesFor(stored, snapshot),
    toAdvise: toAdviseIn(stored, snapshot),
    disposals: disposalsFor(snapshot.spec, stored, snapshot),
    isIdle: openRuns(stored).length === 0,
  };
}
