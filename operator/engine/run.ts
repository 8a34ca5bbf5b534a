/** The life of one run (a trial, a fold or the refit) across its attempts. */
import { durationSeconds, formatDuration } from '../api/duration.ts';
import type { Spec } from '../api/spec.ts';
import type { Run } from '../api/status.ts';
import { isoTime, type Cause, type Exit, type Observation } from './attempt.ts';
import type { LogDigest } from './results/log-scanner.ts';
import { outcomeOf, resultIsInLog } from './results/outcome.ts';
import { clip } from './results/text.ts';

const MAX_DISRUPTIONS = 10;
const MESSAGE_BYTES = 600;

/** Below this, a trial that wrote its result to the file is not made to wait for its curve. */
const CURVE_WORTH_READING_MS = 5000;

/**
 * How a log is wanted. `follow`: as it grows. `keep`: not yet, but the result may be printed to it. `whole`: the result is
 * in it, so it is worth waiting and retrying for. `glance`: its end, if that is quick.
 */
export type LogNeed = 'follow' | 'keep' | 'whole' | 'glance';

/** An observation with its log: undefined while that is being read, or if it is not wanted. */
export interface Sighting extends Observation {
  log?: LogDigest | 'lost' | undefined;
}

export interface Moment {
  spec: Spec;
  generation: number;
  revision: string;
  now: number;
}

export function deadlineOf({ trial: { timeout } }: Spec, { progress }: Observation): number {
  if (progress.kind !== 'running' || !timeout) return Infinity;
  return progress.startTime + (progress.slackMs ?? 0) + durationSeconds(timeout) * 1000;
}

export function logNeed({ spec, now }: Moment, observation: Observation): LogNeed | undefined {
  const { progress, id } = observation;
  if (progress.kind === 'running') {
    if (spec.pruning && id.trial !== 'refit') return 'follow';
    if (now >= deadlineOf(spec, observation)) return 'glance';
    return id.trial === 'refit' ? undefined : 'keep';
  }
  if (progress.kind !== 'exited') return undefined;
  if (resultIsInLog(progress)) return id.trial === 'refit' ? 'glance' : 'whole';
  const wasLong = (progress.endTime ?? 0) - (progress.startTime ?? Infinity) >= CURVE_WORTH_READING_MS;
  const failed = 'reason' in outcomeOf(spec, progress, undefined, id.trial === 'refit');
  return failed || wasLong || spec.pruning ? 'glance' : undefined;
}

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

function failOrRetry(run: Run, cause: Cause, log: LogDigest | undefined, moment: Moment): Run {
  const retries = run.retries ?? 0;
  if (retries < moment.spec.trial.retries) return { ...nextAttempt(run, moment.generation), retries: retries + 1 };
  return { ...failed(run, cause, moment.now), logTail: log?.tail || undefined };
}

function disrupt(run: Run, message: string, { generation, now }: Moment): Run {
  const disruptions = run.disruptions ?? 0;
  if (disruptions < MAX_DISRUPTIONS) return { ...nextAttempt(run, generation), disruptions: disruptions + 1 };
  const summary = `disrupted again after ${MAX_DISRUPTIONS} reruns, so consider a higher priority or steadier nodes; the last time, ${message}`;
  return failed(run, { reason: 'Disrupted', message: summary }, now);
}

function afterExit(run: Run, exit: Exit, sighting: Sighting, moment: Moment): Run {
  const need = logNeed(moment, sighting);
  if (need && !sighting.log) return run;
  if (need === 'whole' && sighting.log === 'lost') {
    return disrupt(run, 'the log with its result was lost; $TRIAL_RESULT is safer', moment);
  }
  const log = sighting.log === 'lost' ? undefined : sighting.log;
  const ended: Run = {
    ...run,
    generation: sighting.generation ?? run.generation,
    startTime: exit.startTime ? isoTime(exit.startTime) : run.startTime,
    endTime: isoTime(exit.endTime ?? moment.now),
  };
  const outcome = outcomeOf(moment.spec, exit, log, sighting.id.trial === 'refit');
  if ('metrics' in outcome) return { ...ended, state: 'Succeeded', metrics: outcome.metrics };
  return failOrRetry({ ...ended, exitCode: exit.exitCode }, outcome, log, moment);
}

function whileRunning(run: Run, startTime: number, sighting: Sighting, moment: Moment): Run {
  const { generation = run.generation, log } = sighting;
  const running: Run =
    run.state === 'Running' ? run : { ...run, state: 'Running', startTime: isoTime(startTime), generation };
  const deadline = deadlineOf(moment.spec, sighting);
  if (moment.now < deadline || (!log && logNeed(moment, sighting) === 'glance')) return running;
  const message = `still running after ${formatDuration(durationSeconds(moment.spec.trial.timeout ?? 0))}: raise trial.timeout if it needs longer`;
  return failOrRetry(running, { reason: 'TimedOut', message }, log === 'lost' ? undefined : log, moment);
}

/** An open run, brought up to date with its attempt. Returns the same object if nothing changed. */
export function advanceRun(run: Run, sighting: Sighting | undefined, moment: Moment): Run {
  if (!sighting) return run;
  const { progress } = sighting;
  switch (progress.kind) {
    case 'waiting':
      // It has done no work yet, so an edit (a corrected image, say) can replace it for free.
      return sighting.revision === moment.revision ? run : nextAttempt(run, moment.generation);
    case 'running':
      return whileRunning(run, progress.startTime, sighting, moment);
    case 'exited':
      return afterExit(run, progress, sighting, moment);
    case 'lost':
      return disrupt(run, progress.message, moment);
  }
}
