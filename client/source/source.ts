/** What the commands and the dashboard need of a place that holds jobs: a cluster, or a state folder. */
import type { TuningJob } from '../../operator/api/job.ts';
import { withBackfill } from '../../operator/api/space/values.ts';
import type { Steering } from '../../operator/api/spec/steering.ts';
import { trueCondition, type Status } from '../../operator/api/status/status.ts';
import type { FolderPart } from '../../operator/contract/files.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';

export interface SourceOptions {
  stateDir?: string | undefined;
  namespace?: string | undefined;
  allNamespaces?: boolean | undefined;
  context?: string | undefined;
  kubeconfig?: string | undefined;
}

export interface JobName {
  name: string;
  /** If undefined, it is the source's own namespace. */
  namespace?: string | undefined;
}

export interface Follower {
  /** Gets the job now and at each change, and returns true once it has seen enough. */
  see(job: TuningJob): boolean;
  /** The source is out of reach for the moment. */
  warn(message: string): void;
}

export interface LogRequest {
  /** Goes on until the attempt ends. */
  follow?: boolean | undefined;
  /** Only about this many of the last lines. */
  lines?: number | undefined;
}

/** A job that does not exist is an InputError. */
export interface JobSource {
  /** For a person: `.parzen`, or `namespace ml`. */
  readonly place: string;
  /** These may lack their older trials. */
  list(): Promise<TuningJob[]>;
  /** This may lack its older trials. */
  get(job: JobName): Promise<TuningJob>;
  /** The job with every trial, in order of number. */
  withHistory(job: TuningJob): Promise<TuningJob>;
  /** Resolves to the job that satisfied the follower. */
  follow(job: JobName, follower: Follower): Promise<TuningJob>;
  /** Undefined if the attempt has no log, yet or any more. */
  log(job: TuningJob, latest: RunWithId, request: LogRequest): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Resolves to the job once the request is in its spec. */
  steer(job: TuningJob, request: Steering): Promise<TuningJob>;
  /** With its results and its files. */
  delete(job: JobName): Promise<void>;
  /** A part of one of the trials' folders, given to `read`, again if it broke off. False if there is no such thing. */
  readFolder(job: TuningJob, name: string, part: FolderPart, read: ByteReader): Promise<boolean>;
}

export type ByteReader = (bytes: AsyncIterable<Uint8Array>) => Promise<void>;

/** With every trial, and the values that earlier ones had for the parameters that were added since. */
export async function readWhole(source: JobSource, name: JobName): Promise<TuningJob> {
  const job = await source.withHistory(await source.get(name));
  const { spec, status } = job;
  return status ? { ...job, status: { ...status, trials: withBackfill(spec.space, status.trials) } } : job;
}

/** The condition that the local source gives an unfinished job that no process is running. It is never stored. */
export const INTERRUPTED = 'Interrupted';

export type Phase = Status['phase'] | typeof INTERRUPTED;

export function phaseOf(status: Status | undefined): Phase {
  return trueCondition(status, INTERRUPTED) ? INTERRUPTED : (status?.phase ?? 'Pending');
}
