/** What the engine knows of pods and processes. An attempt is one of either. */
import { canonicalJson } from '../api/json.ts';
import type { Spec } from '../api/spec.ts';
import { isOpen, type Run, type Status, type Trial } from '../api/status.ts';
import { hash } from './hash.ts';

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

/** Times are milliseconds since the epoch. */
export type Progress =
  | { kind: 'waiting'; since: number; obstacle?: Cause | undefined }
  /** It may have started up to `slackMs` later than `startTime` says. */
  | { kind: 'running'; startTime: number; slackMs?: number }
  | Exit
  /** Taken away before it ended, through no fault of its own. */
  | { kind: 'lost'; message: string };

export interface Exit {
  kind: 'exited';
  startTime?: number | undefined;
  endTime?: number | undefined;
  exitCode?: number | undefined;
  /** What it wrote to `$TRIAL_RESULT`. */
  result: string;
  /** A fault of its own that the exit code does not explain, such as running out of memory. */
  failure?: Cause | undefined;
}

export interface Observation {
  id: AttemptId;
  progress: Progress;
  /** The generation and `trialRevision` of the spec that it was launched from. */
  generation?: number | undefined;
  revision?: string | undefined;
  /** Not yet released: it cannot vanish. */
  held?: boolean;
  /** Released, and left in place for inspection. */
  kept?: 'failed' | 'succeeded' | undefined;
  /** Already told to go. */
  removing?: boolean;
  /** Its trial has ended, but a sidecar lives on. */
  lingering?: boolean;
  /** When its progress may change with no event to say so. */
  recheckAt?: number | undefined;
}

/** Also the end of a pod's name and the name of a local attempt's folder. */
export function attemptKey({ trial, fold, attempt }: AttemptId): string {
  return `${trial}${fold === undefined ? '' : `-f${fold}`}-${attempt}`;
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

export function isAlive({ progress }: Observation): boolean {
  return progress.kind === 'waiting' || progress.kind === 'running';
}

/** A run with the id of its latest attempt, and the trial whose parameters it uses. */
export interface Latest {
  id: AttemptId;
  run: Run;
  owner: Pick<Trial, 'number' | 'params'>;
}

export function runsOf(trial: Trial): Latest[] {
  return (trial.folds ?? [trial]).map((run, index) => ({
    id: { trial: trial.number, fold: trial.folds && index, attempt: run.attempt ?? 0 },
    run,
    owner: trial,
  }));
}

export function refitRuns({ refit }: Pick<Status, 'refit'>): Latest[] {
  return refit ? [{ id: { trial: 'refit', attempt: refit.attempt ?? 0 }, run: refit, owner: refit }] : [];
}

/** The attempts that should exist now. */
export function openRuns(status: Pick<Status, 'trials' | 'refit'> | undefined): Latest[] {
  if (!status) return [];
  return [...status.trials.filter(isOpen).flatMap(runsOf), ...refitRuns(status)].filter(({ run }) => isOpen(run));
}

/** Changes whenever an edit would change what is launched. */
export function trialRevision({ trial: { timeout, retries, keepPods, metricPatterns, ...launched } }: Spec): string {
  return hash(canonicalJson(launched)).toString(36);
}

export function isoTime(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z');
}
