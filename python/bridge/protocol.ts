/**
 * What the Python package and its engine say to each other, as one JSON object to a line on the engine's stdin and
 * on the pipe whose number is its argument. Both come from one build, so this is no public interface.
 */
import type { FromWorker, ToWorker } from '../../client/local/attempts/worker-pool.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { Problem } from '../../operator/api/schema/rule.ts';
import type { Status } from '../../operator/api/status/status.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';

/** Reads a job with all its trials, so that the caller can fit its manifest to them. */
export interface FindRequest {
  kind: 'find';
  name: string;
  cluster?: SourceOptions;
  /** Without this or `cluster`, the nearest state folder that has the job counts, from the current folder up. */
  stateDir?: string | null;
}

export interface RunRequest {
  kind: 'run';
  manifest: unknown;
  stateDir: string;
  /** The generation of the stored job that the manifest was fitted to, or 0 if there was none. */
  generation: number | null;
  fresh: boolean;
  /** Whether the caller runs the trials on its own threads. */
  onThreads: boolean;
  /** Whether no trial starts until the caller has answered each `status` with `seen`. */
  isLockstep: boolean;
  /** For the workers, but no part of the job. */
  env: Record<string, string>;
}

export interface SubmitRequest {
  kind: 'submit';
  cluster: SourceOptions;
  manifest: unknown;
  fresh: boolean;
  /** The folder to upload. It is removed once it has been packed. */
  scratch: string;
}

export interface AttachRequest {
  kind: 'attach';
  cluster: SourceOptions;
  name: string;
}

/** Sets annotations of a job on a cluster. It is answered only if it fails. */
export interface AnnotateRequest {
  kind: 'annotate';
  cluster: SourceOptions;
  job: TuningJob;
  annotations: Record<string, string>;
}

/** Copies a run's log, and what it returned or raised, into a folder. One engine answers any number of these. */
export interface FetchRequest {
  kind: 'fetch';
  cluster: SourceOptions;
  job: TuningJob;
  latest: RunWithId;
  from: 'log' | 'workspace';
  folder: string;
}

/** What a thread says of its attempt. */
export interface ThreadMessage {
  kind: 'thread';
  folder: string;
  message: FromWorker;
}

/** For a job that is under way. `leave` means that the caller is gone, which stops a local job and no other. */
export type ToJob = ThreadMessage | { kind: 'interrupt' | 'leave' | 'seen' };

export type FromCaller =
  FindRequest | RunRequest | SubmitRequest | AttachRequest | AnnotateRequest | FetchRequest | ToJob;

export type ToCaller =
  | { kind: 'invalid'; problems: readonly Problem[]; isEdit?: boolean }
  | { kind: 'error'; message: string; isInput: boolean }
  /** `folder` is where a local job is, or would be. */
  | { kind: 'found'; folder?: string | undefined; job?: TuningJob | undefined }
  /** `stored` is the job as an earlier run left it, with every trial. A local job has a `folder`, and any other a `job`. */
  | { kind: 'opened'; folder?: string; stored: TuningJob | undefined; job?: TuningJob; context?: string | undefined }
  /** Without `isWhole`, something that the run returned or raised is missing. */
  | { kind: 'fetched'; isWhole: boolean }
  /** Its `trials` are those that changed. */
  | { kind: 'status'; status: Status }
  | { kind: 'notice'; reason: string; message: string }
  | { kind: 'thread'; folder: string; message: ToWorker }
  | { kind: 'ended' };
