/** All that the engine needs from the place where a job lives. Any store works with any runner. */
import type { TuningJob } from '../api/job.ts';
import type { Status, Trial } from '../api/status/status.ts';
import type { PastJob } from '../search/history/warm-start-job.ts';
import type { Disposal, Launch } from './state/actions.ts';
import type { Attempt, Cause, RunWithId } from './state/attempt.ts';
import type { AttemptLog, LogNeed } from './state/log.ts';

export interface Backend {
  clock: Clock;
  store: JobStore;
  runner: AttemptRunner;
}

export interface Clock {
  now(): number;
  pause(ms: number): Promise<void>;
}

/** Keeps one job: a TuningJob with its archives, or a state folder. */
export interface JobStore {
  /** A random seed, for a job that names none. */
  drawSeed(): number;
  /** Stores the status, or throws if the job has changed since it was read. */
  writeStatus(status: Status): Promise<void>;
  /** Throws if the job has changed since it was read. */
  confirmCurrent(): Promise<void>;
  /** Reads an archive's trials. Returns undefined if the archive is missing. */
  readArchive(sequence: number): Promise<Trial[] | undefined>;
  /**
   * Writes an archive, and returns its trials, which differ from `trials` if it existed already. May throw a `Refusal`.
   */
  writeArchive(sequence: number, trials: Trial[]): Promise<Trial[]>;
  /** Reads a job that `warmStart` names. Returns undefined if there is no such job. */
  readPastJob(name: string): Promise<PastJob | undefined>;
  /** Lists the jobs of this job's namespace that have all of these labels. They may lack their trials. */
  listJobs(labels: Record<string, string>): Promise<Pick<TuningJob, 'metadata' | 'status'>[]>;
}

/**
 * Runs one job's attempts. What an attempt runs on is the runner's own business: it may have a pod or a process to
 * itself, or share a worker with others. The runner must keep an attempt's result until the attempt is disposed of.
 */
export interface AttemptRunner {
  /** Returns every attempt that exists, and a `lost` one for each of `open` that was running and is certainly gone. */
  observe(open: RunWithId[]): Promise<Attempt[]>;
  /**
   * Returns what has been read of a log, and never waits. If it is not ready, the runner asks for a step once it is.
   */
  readLog(attempt: Attempt, need: LogNeed): AttemptLog;
  /**
   * Launches an attempt, unless it exists already. The runner may use the worker of an attempt in `reusable`, whose
   * results are already stored. May throw a `Refusal`.
   */
  launch(launch: Launch, reusable: readonly Attempt[]): Promise<void>;
  /** Tells a running attempt that it should end itself. The attempt is given again in each step, until it has ended. */
  advise(attempt: Attempt): Promise<void>;
  /**
   * Releases closed attempts, and stops and removes those that are not to be kept. That may take several calls: an attempt
   * is given again when it changes, and after ten seconds if it does not.
   */
  dispose(disposals: Disposal[]): Promise<void>;
}

export const QUOTA_EXCEEDED = 'QuotaExceeded';

/** The backend declined a request that it may accept later. */
export class Refusal extends Error implements Cause {
  override readonly name = 'Refusal';
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}
