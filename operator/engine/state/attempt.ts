/** Runs and their attempts. An attempt is one execution of a trial, a fold or the refit. */
import { canonicalJson } from '../../api/json.ts';
import { durationSeconds } from '../../api/schema/duration.ts';
import { readingSpecOf } from '../../api/spec/reading-spec.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { hasVolume } from '../../api/spec/workspace.ts';
import { isOpen, type Run, type Status, type Trial } from '../../api/status/status.ts';
import { hash } from './hash.ts';
import type { AttemptLog } from './log.ts';

export interface RunId {
  trial: number | 'refit';
  fold?: number | undefined;
}

export interface AttemptId extends RunId {
  attempt: number;
}

export interface Cause {
  reason: string;
  message: string;
}

/** The reason of a cause of waiting that is ordinary: the attempt waits for its turn. */
export const QUEUED = 'Queued';

/** The reason of a pending fold that has no attempt yet, since the folds are raced and those before it must end first. */
export const AWAITS_TURN = 'AwaitsTurn';

/** Times are milliseconds since the epoch. */
export type Progress =
  | { kind: 'waiting'; since: number; cause?: Cause | undefined }
  | Running
  | Exit
  /** Taken away before it ended. With `mayBeOwnFault`, the attempt may have brought that about, so reruns are limited. */
  | { kind: 'lost'; message: string; mayBeOwnFault?: boolean };

export interface Running {
  kind: 'running';
  startTime: number;
  /** The attempt may have started up to this much later than `startTime` says. */
  slackMs?: number;
  /** The runner cannot tell yet whether the attempt still runs, so `trial.timeout` is not applied. */
  isUnconfirmed?: boolean;
  /** Why the runner has no news of the attempt. */
  cause?: Cause | undefined;
}

export interface Exit {
  kind: 'exited';
  startTime?: number | undefined;
  endTime?: number | undefined;
  /**
   * Absent if the attempt is not a program of its own. The attempt has failed if this is above 0, or `failure` is set.
   */
  exitCode?: number | undefined;
  /** The name of the signal that `exitCode` stands for. Without it, the code is read as on Linux. */
  signal?: string | undefined;
  /** What the attempt reported, in the format of `$TRIAL_RESULT`. */
  result: string;
  /** The length at which `result` was cut, if the runner had less room than a result may take. */
  resultCutAt?: number | undefined;
  /** A fault of the attempt's own that the exit code does not explain, such as running out of memory. */
  failure?: Cause | undefined;
  /** If the attempt has several programs, the name of the one that this exit describes. */
  subject?: string | undefined;
}

/** What a pod or a process has to itself while it runs. */
export interface Holding {
  cpus: number;
  gpus: number;
}

/** The time for which one pod or process has worked on an attempt. */
export interface Span extends Holding {
  /** Tells the spans of one attempt apart. */
  key: string;
  /** Absent if the runner cannot tell when the work began, or whether it did. */
  startTime: number | undefined;
  /** Absent while the work goes on. */
  endTime?: number | undefined;
}

export interface Attempt {
  id: AttemptId;
  progress: Progress;
  /** What the attempt has used. A runner whose attempts hold no CPUs or GPUs need not say. */
  spans?: Span[];
  /** The generation and `trialRevision` of the spec that the attempt was launched from. */
  generation?: number | undefined;
  revision?: string | undefined;
  log?: AttemptLog;
  /** The runner still protects the attempt's result from deletion. */
  held?: boolean;
  /** Set if the attempt is no longer protected, but was left in place for inspection. */
  kept?: 'failed' | 'succeeded' | undefined;
  /** The attempt has been told to stop, and will then be removed. */
  removing?: boolean;
  /** The attempt has its result, but still uses resources, for example for a sidecar. */
  lingering?: boolean;
  /** The name of the attempt's worker, if other attempts may run there too. */
  worker?: string | undefined;
  /** The attempt has its result, and its worker waits to be given another attempt. */
  isReusable?: boolean;
  /** An earlier attempt failed on the same worker, so the worker's log is worth keeping. */
  followsFailure?: boolean;
  /** When to observe the attempt again, since its progress may change then with no event to say so. */
  recheckAt?: number | undefined;
}

/** An attempt's key, such as `7-f2-0`. It is also the end of a pod's name, and the name of a local attempt's folder. */
export function attemptKey({ trial, fold, attempt }: AttemptId): string {
  return `${trial}${fold === undefined ? '' : `-f${fold}`}-${attempt}`;
}

/** A key that is the same for every attempt of one run. */
export function runKey(id: RunId): string {
  return attemptKey({ ...id, attempt: 0 });
}

export function parseAttemptKey(key: string): AttemptId | undefined {
  const [, trial, fold, attempt] = /^(\d+|refit)(?:-f(\d+))?-(\d+)$/.exec(key) ?? [];
  if (!trial) return undefined;
  return {
    trial: trial === 'refit' ? trial : Number(trial),
    fold: fold === undefined ? undefined : Number(fold),
    attempt: Number(attempt),
  };
}

export function describeRun({ trial, fold }: RunId): string {
  return trial === 'refit' ? 'the refit' : `trial ${trial}${fold === undefined ? '' : ` (fold ${fold})`}`;
}

export function isAlive({ progress }: Attempt): boolean {
  return progress.kind === 'waiting' || progress.kind === 'running';
}

export function deadlineOf({ trial: { timeout } }: Spec, { progress }: Attempt): number {
  if (progress.kind !== 'running' || progress.isUnconfirmed || !timeout) return Infinity;
  return progress.startTime + (progress.slackMs ?? 0) + durationSeconds(timeout) * 1000;
}

/** A run with the id of its latest attempt. Its `owner` is the trial whose parameters it uses. */
export interface RunWithId {
  id: AttemptId;
  run: Run;
  owner: Pick<Trial, 'number' | 'params'>;
}

export function runsOf(trial: Trial): RunWithId[] {
  return (trial.folds ?? [trial]).map((run, index) => ({
    id: { trial: trial.number, fold: trial.folds && index, attempt: run.attempt ?? 0 },
    run,
    owner: trial,
  }));
}

export function refitRuns({ refit }: Pick<Status, 'refit'>): RunWithId[] {
  return refit ? [{ id: { trial: 'refit', attempt: refit.attempt ?? 0 }, run: refit, owner: refit }] : [];
}

/** The attempts that should exist now. */
export function openRuns(status: Pick<Status, 'trials' | 'refit'> | undefined): RunWithId[] {
  if (!status) return [];
  const runs = [...status.trials.filter(isOpen).flatMap(runsOf), ...refitRuns(status)];
  return runs.filter(({ run }) => isOpen(run) && run.reason !== AWAITS_TURN);
}

/** A hash of the spec that changes whenever an edit would change what is launched. */
export function trialRevision(spec: Spec): string {
  const { trial, workspace } = spec;
  const { timeout, retries, keepPods, metricPatterns, stepPattern, resourceProfile, ...launched } = trial;
  const files = workspace && [hasVolume(workspace), workspace.claimName, workspace.upload];
  // The container that reads a metrics file is told at its start how to read it.
  const reading = trial.metricsFile && readingSpecOf(spec);
  return hash(canonicalJson({ ...launched, files, reading })).toString(36);
}
