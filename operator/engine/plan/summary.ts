/** The fields of a status that follow from its trials: phase, conditions, counts, best. */
import type { TuningJob } from '../../api/job.ts';
import { formatProblem, type Problem } from '../../api/schema/rule.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { compareResults } from '../../api/status/ranking.ts';
import {
  elapsedSeconds,
  finishedCount,
  isoTime,
  transitionTime,
  trueCondition,
  type Condition,
  type Status,
} from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import { isAlive, openRuns, type Cause } from '../state/attempt.ts';
import { withCommand } from '../state/commands.ts';
import { fitFront } from '../state/size-budget.ts';
import { isExhausted, isPaused, waitingAdditions, type Snapshot } from '../state/snapshot.ts';
import type { Totals } from '../state/totals.ts';
import { BROKEN_SCRIPT, brokenTrial } from './broken-setup.ts';
import { endingOf, finalEnding, type Ending } from './ending.ts';
import { waitCausesOf } from './wait-causes.ts';
import { ambiguousResult, changedEntries, noCurve, outsideSpace, unusedResults } from './warnings.ts';

const CONDITION_BYTES = 2000;

export function invalidSpec(problems: readonly Problem[]): Ending {
  return { reason: 'InvalidSpec', message: problems.map(formatProblem).join('\n'), failed: true, stops: false };
}

function throttleOf({ spec, size }: Snapshot): Cause | undefined {
  if (size.openLimit >= Math.min(spec.parallelism, spec.maxTrials ?? Infinity)) return undefined;
  const message = `Running ${size.openLimit} trials at a time, not ${spec.parallelism}: more would not fit in the job's status. Fewer or shorter parameters allow more.`;
  return { reason: 'StatusSizeLimit', message };
}

/** Adds to the ending's message what a person would look for next: the best trial, or a failed trial's error. */
function explain(final: Ending, status: Status, totals: Totals, { spec, generation }: Snapshot): Ending {
  const { best, counts } = totals;
  const { objectives } = spec;
  const failed =
    brokenTrial(spec, status, counts.succeeded, generation) ??
    status.trials.findLast(({ state }) => state === 'Failed');
  let detail = '';
  if (best && !final.failed) detail = ` Trial ${best.number} is best, with ${objectives[0]?.metric} ${best.value}.`;
  else if (failed && ['TooManyFailedTrials', 'NoSuccessfulTrial', BROKEN_SCRIPT].includes(final.reason)) {
    detail = ` Trial ${failed.number} failed with ${failed.reason ?? ''}: ${failed.message ?? ''}`;
  }
  return { ...final, message: final.message + detail };
}

/** Lists the conditions that hold. `Blocked` and `Suspended` turn False rather than vanish, for `kubectl wait`. */
function conditionsFrom(
  causes: Record<string, Cause | undefined>,
  before: Condition[],
  { generation, now }: Pick<Snapshot, 'generation' | 'now'>,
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

function clockOf(status: Status, isTicking: boolean, now: number): Status['clock'] {
  if (isTicking === Boolean(status.clock?.since)) return status.clock;
  const seconds = elapsedSeconds(status, now);
  return isTicking ? { seconds, since: isoTime(now) } : { seconds };
}

function frontOf({ front }: Totals, { objectives }: Spec): ReturnType<typeof fitFront> {
  if (objectives.length === 1 || front.length === 0) return {};
  const sorted = front.toSorted((a, b) => compareResults(objectives, a.metrics, b.metrics) || a.number - b.number);
  const names = objectives.map(({ metric }) => metric);
  return fitFront(sorted, names);
}

function progressOf(totals: Totals, { spec, points }: Snapshot): string {
  const finished = finishedCount(totals.counts) - totals.setAside;
  const planned = totals.nextNumber - totals.setAside;
  const budget = (spec.maxTrials ?? Infinity) + (spec.steering?.add?.length ?? 0);
  const total = Math.min(budget, points > 1e6 ? Infinity : Math.max(points + totals.outside, planned));
  return Number.isFinite(total) ? `${finished}/${total}` : String(finished);
}

function failureNote({ failures, counts }: Totals): string | undefined {
  const [commonest] = Object.entries(failures).sort(([a, m], [b, n]) => n - m || a.localeCompare(b));
  return commonest && `${counts.failed} failed (${commonest[0]})`;
}

export function summarize(status: Status, snapshot: Snapshot): Status {
  const { spec, now, attempts } = snapshot;
  const generation = snapshot.generation - (status.generationOffset ?? 0);
  const totals = snapshot.archived.with(status.trials);
  const isBusy = openRuns(status).length > 0 || [...attempts.values()].some(isAlive);
  const ending = endingOf(snapshot, status, totals, isExhausted(snapshot, status, totals));
  const isRefitted = status.refit?.number === totals.best?.number && status.refit?.state !== 'Stopped';
  const awaitsRefit = spec.refit && !ending?.failed && !isRefitted;
  const invalid = snapshot.problems.length > 0 ? invalidSpec(snapshot.problems) : undefined;
  const awaitsAdded =
    waitingAdditions(snapshot, totals).length > 0 ||
    status.trials.some(({ added, state }) => added !== undefined && state === 'Stopped');
  const reached = ending && !awaitsRefit && !awaitsAdded ? finalEnding(ending, spec, status, totals) : undefined;
  const final = isBusy ? undefined : (invalid ?? (reached && explain(reached, status, totals, snapshot)));

  const isSuspended = !final && isPaused(snapshot);
  const waitCauses = waitCausesOf(status, snapshot);
  const [blocked, queued] = final ? [] : [invalid ?? waitCauses.blocked, waitCauses.queued];
  const hasBegun = status.phase === 'Running' || finishedCount(totals.counts) + totals.counts.running > 0;
  const active = isSuspended ? 'Suspended' : hasBegun ? 'Running' : 'Pending';
  const causes = {
    Complete: final?.failed === false ? final : undefined,
    Failed: final?.failed ? final : undefined,
    Suspended: isSuspended ? { reason: 'Suspended', message: 'No new trial starts.' } : undefined,
    Blocked: blocked,
    Queued: queued,
    Throttled: final ? undefined : throttleOf(snapshot),
    AmbiguousResult: ambiguousResult(status, snapshot),
    NoCurve: noCurve(totals, spec),
    OutsideSpace: outsideSpace(spec),
    UnusedResults: changedEntries(totals, snapshot) ?? unusedResults(totals, snapshot),
    Reconciling: final || isSuspended ? undefined : { reason: 'Searching', message: 'Trials are being run.' },
    Stalled: final?.failed ? final : undefined,
  };
  return {
    ...status,
    observedGeneration: generation,
    phase: final ? (final.failed ? 'Failed' : 'Succeeded') : active,
    reason: final?.reason ?? blocked?.reason ?? queued?.reason ?? failureNote(totals),
    progress: progressOf(totals, snapshot),
    conditions: conditionsFrom(causes, status.conditions, { generation, now }),
    startTime: status.startTime ?? (totals.nextNumber > 0 ? isoTime(now) : undefined),
    completionTime: final && (status.completionTime ?? isoTime(now)),
    clock: clockOf(status, !final && (isBusy || !(isSuspended || (snapshot.waitCause && !hasBegun))), now),
    counts: totals.counts,
    setup: totals.counts.succeeded > 0 ? undefined : snapshot.setup,
    commands: isBusy ? withCommand(status.commands, snapshot.command, snapshot.generation) : status.commands,
    failures: totals.counts.failed > 0 ? totals.failures : undefined,
    best: totals.best,
    ...frontOf(totals, spec),
  };
}

/**
 * The status of a job whose rules cannot be applied at all. Its trials stay as they are, and their attempts keep
 * their results. It fails if the cause is a failure and nothing is in flight; else it is blocked.
 */
export function haltedStatus(
  status: Status,
  cause: Cause | Ending,
  job: Pick<TuningJob, 'metadata'>,
  now: number,
): Status {
  const { generation } = job.metadata;
  const fails = 'failed' in cause && openRuns(status).length === 0;
  const causes = {
    [fails ? 'Failed' : 'Blocked']: cause,
    Stalled: cause,
    AmbiguousResult: trueCondition(status, 'AmbiguousResult'),
  };
  return {
    ...status,
    observedGeneration: generation,
    phase: fails ? 'Failed' : 'Running',
    reason: cause.reason,
    conditions: conditionsFrom(causes, status.conditions, { generation, now }),
    completionTime: fails ? (status.completionTime ?? isoTime(now)) : undefined,
    clock: fails ? clockOf(status, false, now) : status.clock,
  };
}
