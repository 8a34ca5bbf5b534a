/** What the commands and the dashboard need of a place that holds jobs: a cluster, or a state folder. */
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { withBackfill } from '../../operator/api/space/values.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { trueCondition, type Status } from '../../operator/api/status/status.ts';
import type { FolderPart } from '../../operator/contract/files.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';
import type { UnreadableJob } from '../display/job-views.ts';

export interface SourceOptions {
  stateDir?: string | undefined;
  namespace?: string | undefined;
  allNamespaces?: boolean | undefined;
  context?: string | undefined;
  kubeconfig?: string | undefined;
}

export interface JobName {
  name: string;
  /** Defaults to the source's own namespace. */
  namespace?: string | undefined;
}

export interface Follower {
  /** Gets the job now and at each change, and returns true once it has seen enough. */
  see(job: TuningJob): boolean;
  /** Called when the source is out of reach for the moment. */
  warn(message: string): void;
}

/** The most bytes that are read of a log's end. A progress bar that is redrawn can fill megabytes with one line. */
export const LOG_END_BYTES = 4e6;

export interface LogRequest {
  /** Whether to keep streaming the log until the attempt ends. */
  follow?: boolean | undefined;
  /** Asks for only the end of the log, of at least this many lines or `LOG_END_BYTES`. */
  lines?: number | undefined;
}

/** A place that holds jobs. Its methods throw an `InputError` for a job that does not exist. */
export interface JobSource {
  /** The place as messages name it, such as `.parzen` or `namespace ml`. */
  readonly place: string;
  /**
   * Lists the jobs. They may lack some or all of their trials, which `withHistory` adds. A job that cannot be read goes
   * to `onUnreadable` instead, so that it hides no other.
   */
  list(onUnreadable?: (job: UnreadableJob, error: unknown) => void): Promise<TuningJob[]>;
  /** Reads one job. It may lack its archived trials, which `withHistory` adds. */
  get(job: JobName): Promise<TuningJob>;
  /** The job with every trial, in order of number. */
  withHistory(job: TuningJob): Promise<TuningJob>;
  /** Shows the follower each change of a job, and resolves to the job for which `see` returned true. */
  follow(job: JobName, follower: Follower): Promise<TuningJob>;
  /** Opens an attempt's log. Resolves to undefined if the log does not exist yet, or is gone. */
  log(job: TuningJob, latest: RunWithId, request: LogRequest): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Sends a steering request, and resolves to the job once the request is in its spec. */
  steer(job: TuningJob, request: Steering): Promise<TuningJob>;
  /** Deletes a job, with its results and its files. */
  delete(job: JobName): Promise<void>;
  /**
   * Gives `read` a part of the trial folder `name`, and calls it again from the start if the transfer breaks off.
   * Resolves to false if the folder or the part does not exist. `say` gets messages for the user about a long wait.
   */
  readFolder(
    job: TuningJob,
    name: string,
    part: FolderPart,
    read: ByteReader,
    say: (text: string) => void,
  ): Promise<boolean>;
}

export type ByteReader = (bytes: AsyncIterable<Uint8Array>) => Promise<void>;

/** Reads a job for display, with every trial and with the space that it has found. Trials that ran before a parameter
 * was added get its backfill value.
 */
export async function readWhole(source: JobSource, name: JobName): Promise<TuningJob> {
  const job = await source.withHistory(await source.get(name));
  const { status } = job;
  const spec = specAsFound(job);
  return status ? { ...job, spec, status: { ...status, trials: withBackfill(spec.space, status.trials) } } : job;
}

/** The condition that the local source gives an unfinished job that no process is running. It is never stored. */
export const INTERRUPTED = 'Interrupted';

export type Phase = Status['phase'] | typeof INTERRUPTED;

export function phaseOf(status: Status | undefined): Phase {
  return trueCondition(status, INTERRUPTED) ? INTERRUPTED : (status?.phase ?? 'Pending');
}
