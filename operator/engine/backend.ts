import type { Status, Trial } from '../api/status.ts';
import type { PastJob } from '../search/search.ts';
import type { Disposal } from './actions.ts';
import type { Cause, Latest, Observation } from './attempt.ts';
import type { Launch } from './invocation.ts';
import type { LogNeed, Sighting } from './run.ts';

/** Where one job is stored and its attempts run: a cluster, or a state folder and child processes. */
export interface Backend {
  now(): number;
  /** Resolves after a while. */
  pause(ms: number): Promise<void>;
  drawSeed(): number;

  /** Stores the status, unless the job has changed since it was read: then it throws. */
  writeStatus(status: Status): Promise<void>;
  /** Throws if the job has changed since it was read. */
  confirmCurrent(): Promise<void>;
  /** Undefined if it is missing. */
  readArchive(sequence: number): Promise<Trial[] | undefined>;
  /** Returns what the archive holds, which differs from `trials` if it existed already. May throw a `Refusal`. */
  writeArchive(sequence: number, trials: Trial[]): Promise<Trial[]>;
  /** Undefined if there is no such job. */
  readPastJob(name: string): Promise<PastJob | undefined>;

  /** Every attempt that exists, and a `lost` one for each of `open` that was running and is certainly gone. */
  observe(open: Latest[]): Promise<Sighting[]>;
  /** Never waits. If the log is not ready, the job is reconciled again once it is. */
  readLog(observation: Observation, need: LogNeed): Sighting['log'];
  /** Does nothing if the attempt exists. May throw a `Refusal`. */
  launch(launch: Launch): Promise<void>;
  /** Releases closed attempts, and stops and removes those that are not to be kept. */
  dispose(disposals: Disposal[]): Promise<void>;
}

export const QUOTA_EXCEEDED = 'QuotaExceeded';

/** The backend said no, and may say yes later. */
export class Refusal extends Error implements Cause {
  override readonly name = 'Refusal';
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}
