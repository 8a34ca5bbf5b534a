/** The life of one run (a trial, a fold or the refit) across its attempts. */
import { durationSeconds, formatDuration } from '../../api/schema/duration.ts';
import { isoTime, type Run } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import { logNeed } from '../results/log-need.ts';
import { outcomeOf, resultIsInLog } from '../results/outcome.ts';
import { deadlineOf, type Attempt, type Cause, type Exit } from '../state/attempt.ts';
import { PRUNED_ITSELF, SHOULD_STOP } from '../state/counted.ts';
import type { LogDigest } from '../state/log.ts';
import type { Snapshot } from '../state/snapshot.ts';

const MAX_DISRUPTIONS = 10;
const MESSAGE_BYTES = 600;
const REFIT_PRUNED: Cause = {
  reason: 'ReportedFailure',
  message: 'it pruned itself, which only a trial can do: let it run to its end when TRIAL_REFIT is set',
};

/** A run's next attempt, which keeps only its counters. */
export function nextAttempt({ attempt = 0, retries, disruptions }: Run, generation: number): Run {
  return { state: 'Pending', attempt: attempt + 1, retries, disruptions, generation };
}

export function stopRun(run: Run, reason: string, now: number): Run {
  return { ...run, state: 'Stopped', reason, message: undefined, endTime: isoTime(now) };
}

function failed(run: Run, { reason, message }: Cause, now: number): Run {
  const endTime = run.endTime ?? isoTime(now);
  return { ...run, state: 'Failed', reason, message: clip(message, MESSAGE_BYTES), endTime };
}

function failOrRetry(run: Run, cause: Cause, log: LogDigest | undefined, snapshot: Snapshot): Run {
  const retries = run.retries ?? 0;
  if (retries < snapshot.spec.trial.retries) return { ...nextAttempt(run, snapshot.generation), retries: retries + 1 };
  return { ...failed(run, cause, snapshot.now), logTail: log?.tail || undefined };
}

/**
 * Reruns a run whose attempt was lost. The run fails instead only if the loss may be its own fault, and it has already
 * been disrupted MAX_DISRUPTIONS times.
 */
function disrupt(run: Run, message: string, mayBeOwnFault: boolean, { generation, now }: Snapshot): Run {
  const disruptions = run.disruptions ?? 0;
  if (!mayBeOwnFault || disruptions < MAX_DISRUPTIONS)
    return { ...nextAttempt(run, generation), disruptions: disruptions + 1 };
  const summary = `disrupted again after ${disruptions} reruns; the last time, ${message}`;
  return failed(run, { reason: 'Disrupted', message: summary }, now);
}

function afterExit(run: Run, exit: Exit, attempt: Attempt, snapshot: Snapshot): Run {
  const need = logNeed(snapshot, attempt);
  if (need && !attempt.log) return run;
  if (need === 'whole' && attempt.log === 'lost' && resultIsInLog(exit)) {
    return disrupt(run, 'the log with its result was lost; $TRIAL_RESULT is safer', true, snapshot);
  }
  const log = attempt.log === 'lost' ? undefined : attempt.log;
  const { reason, ...rest } = run;
  const ended: Run = {
    ...rest,
    generation: attempt.generation ?? run.generation,
    worker: attempt.worker,
    startTime: exit.startTime ? isoTime(exit.startTime) : run.startTime,
    endTime: isoTime(exit.endTime ?? snapshot.now),
  };
  const isRefit = attempt.id.trial === 'refit';
  const outcome = outcomeOf(snapshot.spec, exit, log, isRefit);
  if ('pruned' in outcome) {
    if (isRefit) return failed(ended, REFIT_PRUNED, snapshot.now);
    if (reason === SHOULD_STOP) return { ...ended, state: 'Pruned' };
    return { ...ended, state: 'Pruned', reason: PRUNED_ITSELF, message: 'it pruned itself' };
  }
  if ('metrics' in outcome) return { ...ended, state: 'Succeeded', metrics: outcome.metrics };
  return failOrRetry({ ...ended, exitCode: exit.exitCode }, outcome, log, snapshot);
}

function whileRunning(run: Run, startTime: number, attempt: Attempt, snapshot: Snapshot): Run {
  const { generation = run.generation, worker, log } = attempt;
  const running: Run =
    run.state === 'Running' ? run : { ...run, state: 'Running', startTime: isoTime(startTime), generation, worker };
  const deadline = deadlineOf(snapshot.spec, attempt);
  if (snapshot.now < deadline || (!log && logNeed(snapshot, attempt) === 'tail')) return running;
  const message = `still running after ${formatDuration(durationSeconds(snapshot.spec.trial.timeout ?? 0))}: raise trial.timeout if it needs longer`;
  return failOrRetry(running, { reason: 'TimedOut', message }, log === 'lost' ? undefined : log, snapshot);
}

/** An open run, brought up to date with its attempt. Returns the same object if nothing changed. */
export function advanceRun(run: Run, attempt: Attempt | undefined, snapshot: Snapshot): Run {
  if (!attempt) return run;
  const { progress } = attempt;
  switch (progress.kind) {
    case 'waiting':
      // A waiting attempt has done no work yet, so an edit (a corrected image, say) replaces it at no cost.
      return attempt.revision === snapshot.revision ? run : nextAttempt(run, snapshot.generation);
    case 'running':
      return whileRunning(run, progress.startTime, attempt, snapshot);
    case 'exited':
      return afterExit(run, progress, attempt, snapshot);
    case 'lost':
      return disrupt(run, progress.message, progress.mayBeOwnFault ?? false, snapshot);
  }
}
