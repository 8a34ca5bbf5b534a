/** The fields of a status that follow from its trials: phase, conditions, counts, best. */
import { lossOf } from '../api/ranking.ts';
import { formatProblem, type Problem } from '../api/rule.ts';
import type { Spec } from '../api/spec.ts';
import { elapsedSeconds, finishedCount, type Condition, type Status } from '../api/status.ts';
import { attemptKey, describeRun, isAlive, isoTime, openRuns, type Cause } from './attempt.ts';
import { endingOf, verdictOf, type Ending } from './ending.ts';
import { clip } from './results/text.ts';
import { isExhausted, isPaused, type Situation } from './situation.ts';
import { fitFront } from './size.ts';
import type { Tally } from './tally.ts';

/** A new pod is often unschedulable or over quota for a moment, while its predecessor's resources are freed. */
export const BLOCKED_AFTER_MS = 2500;

const CONDITION_BYTES = 2000;

export function invalidSpec(problems: readonly Problem[]): Ending {
  return { reason: 'InvalidSpec', message: problems.map(formatProblem).join('\n'), failed: true, stops: false };
}

function obstacleOf(status: Status, situation: Situation): Cause | undefined {
  const stuck = openRuns(status).flatMap(({ id }) => {
    const progress = situation.sightings.get(attemptKey(id))?.progress;
    if (!progress) return situation.refusal ? [{ id, ...situation.refusal }] : [];
    const isStuck = progress.kind === 'waiting' && situation.now - progress.since >= BLOCKED_AFTER_MS;
    return isStuck && progress.obstacle ? [{ id, ...progress.obstacle }] : [];
  });
  const [first] = stuck;
  if (!first) return undefined;
  const others = stuck.length > 1 ? ` and ${stuck.length - 1} more` : '';
  return { reason: first.reason, message: `Cannot start ${describeRun(first.id)}${others}: ${first.message}` };
}

function throttleOf({ spec, size }: Situation): Cause | undefined {
  if (size.flightLimit >= Math.min(spec.parallelism, spec.maxTrials ?? Infinity)) return undefined;
  const message = `Running ${size.flightLimit} trials at a time, not ${spec.parallelism}: more would not fit in the job's status. Fewer or shorter parameters allow more.`;
  return { reason: 'StatusSizeLimit', message };
}

/** Adds what a person would look for next: the best trial, or the latest failure. */
function explain(verdict: Ending, status: Status, { best }: Tally, { objectives }: Spec): Ending {
  const culprit = status.trials.findLast(({ state }) => state === 'Failed');
  let detail = '';
  if (best && !verdict.failed) detail = ` Trial ${best.number} is best, with ${objectives[0]?.metric} ${best.value}.`;
  else if (culprit && ['TooManyFailedTrials', 'NoSuccessfulTrial'].includes(verdict.reason)) {
    detail = ` Trial ${culprit.number} failed with ${culprit.reason ?? ''}: ${culprit.message ?? ''}`;
  }
  return { ...verdict, message: verdict.message + detail };
}

/** Lists the conditions that hold. `Blocked` and `Suspended` turn False rather than vanish, for `kubectl wait`. */
function conditionsFrom(
  causes: Record<string, Cause | undefined>,
  before: Condition[],
  { generation, now }: Pick<Situation, 'generation' | 'now'>,
): Condition[] {
  const lifted: Record<string, string> = { Blocked: 'Unblocked', Suspended: 'Resumed' };
  return Object.entries(causes).flatMap(([type, cause]): Condition[] => {
    const previous = before.find((condition) => condition.type === type);
    const reason = cause?.reason ?? (previous && lifted[type]);
    if (!reason) return [];
    const status = cause ? 'True' : 'False';
    const lastTransitionTime = transitionTime(previous, status, now);
    const message = clip(cause?.message ?? '', CONDITION_BYTES);
    return [{ type, status, reason, message, lastTransitionTime, observedGeneration: generation }];
  });
}

/** In whole seconds, as Kubernetes writes a condition's time. */
export function transitionTime(previous: Condition | undefined, status: Condition['status'], now: number): string {
  return previous?.status === status ? previous.lastTransitionTime : isoTime(now - (now % 1000));
}

function clockOf(status: Status, isTicking: boolean, now: number): Status['clock'] {
  if (isTicking === Boolean(status.clock?.since)) return status.clock;
  const seconds = elapsedSeconds(status, now);
  return isTicking ? { seconds, since: isoTime(now) } : { seconds };
}

function frontOf({ front }: Tally, { objectives }: Spec): ReturnType<typeof fitFront> {
  const [first] = objectives;
  if (!first || objectives.length === 1 || front.length === 0) return {};
  const sorted = front.toSorted((a, b) => lossOf(first, a.metrics) - lossOf(first, b.metrics) || a.number - b.number);
  const names = objectives.map(({ metric }) => metric);
  return fitFront(sorted, names);
}

function progressOf(tally: Tally, { spec, points }: Situation): string {
  const finished = finishedCount(tally.counts);
  const total = Math.min(spec.maxTrials ?? Infinity, points > 1e6 ? Infinity : Math.max(points, tally.nextNumber));
  return Number.isFinite(total) ? `${finished}/${total}` : String(finished);
}

function failureNote({ failures, counts }: Tally): string | undefined {
  const [commonest] = Object.entries(failures).sort(([a, m], [b, n]) => n - m || a.localeCompare(b));
  return commonest && `${counts.failed} failed (${commonest[0]})`;
}

export function summarize(status: Status, situation: Situation): Status {
  const { spec, now, generation, sightings } = situation;
  const tally = situation.archived.with(status.trials);
  const isBusy = openRuns(status).length > 0 || [...sightings.values()].some(isAlive);
  const ending = endingOf(spec, status, tally, isExhausted(situation, status, tally), now);
  const isRefitted = status.refit?.number === tally.best?.number && status.refit?.state !== 'Stopped';
  const awaitsRefit = spec.refit && !ending?.failed && !isRefitted;
  const invalid = situation.problems.length > 0 ? invalidSpec(situation.problems) : undefined;
  const reached = ending && !awaitsRefit ? verdictOf(ending, spec, status, tally) : undefined;
  const verdict = isBusy ? undefined : (invalid ?? (reached && explain(reached, status, tally, spec)));

  const isSuspended = !verdict && isPaused(situation);
  const blocked = verdict ? undefined : (invalid ?? obstacleOf(status, situation) ?? situation.hold);
  const hasBegun = status.phase === 'Running' || finishedCount(tally.counts) + tally.counts.running > 0;
  const active = isSuspended ? 'Suspended' : hasBegun ? 'Running' : 'Pending';
  const causes = {
    Complete: verdict?.failed === false ? verdict : undefined,
    Failed: verdict?.failed ? verdict : undefined,
    Suspended: isSuspended ? { reason: 'Suspended', message: 'No new trial starts.' } : undefined,
    Blocked: blocked,
    Throttled: verdict ? undefined : throttleOf(situation),
    Reconciling: verdict || isSuspended ? undefined : { reason: 'Searching', message: 'Trials are being run.' },
    Stalled: verdict?.failed ? verdict : undefined,
  };
  return {
    ...status,
    observedGeneration: generation,
    phase: verdict ? (verdict.failed ? 'Failed' : 'Succeeded') : active,
    reason: verdict?.reason ?? blocked?.reason ?? failureNote(tally),
    progress: progressOf(tally, situation),
    conditions: conditionsFrom(causes, status.conditions, situation),
    startTime: status.startTime ?? (tally.nextNumber > 0 ? isoTime(now) : undefined),
    completionTime: verdict && (status.completionTime ?? isoTime(now)),
    clock: clockOf(status, !verdict && (isBusy || !(isSuspended || (situation.hold && !hasBegun))), now),
    counts: tally.counts,
    failures: tally.counts.failed > 0 ? tally.failures : undefined,
    best: tally.best,
    ...frontOf(tally, spec),
  };
}

/**
 * The status of a job whose rules cannot be applied at all. Its trials stay as they are, and their attempts keep
 * their results. It fails if the cause is a failure and nothing is in flight; else it is blocked.
 */
export function frozen(status: Status, cause: Cause | Ending, moment: Pick<Situation, 'generation' | 'now'>): Status {
  const fails = 'failed' in cause && openRuns(status).length === 0;
  const causes = { [fails ? 'Failed' : 'Blocked']: cause, Stalled: cause };
  return {
    ...status,
    observedGeneration: moment.generation,
    phase: fails ? 'Failed' : 'Running',
    reason: cause.reason,
    conditions: conditionsFrom(causes, status.conditions, moment),
    completionTime: fails ? (status.completionTime ?? isoTime(moment.now)) : undefined,
    clock: fails ? clockOf(status, false, moment.now) : status.clock,
  };
}
