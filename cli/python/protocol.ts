/**
 * What the Python package and its engine say to each other, as one JSON object to a line on the engine's stdin and
 * stdout. Both come from one build, so this is no public interface.
 */
import type { TuningJob } from '../../operator/api/job.ts';
import type { Problem } from '../../operator/api/rule.ts';
import type { Status } from '../../operator/api/status.ts';
import type { FromWorker, ToWorker } from '../local/attempts/worker-pool.ts';

export interface RunRequest {
  kind: 'run';
  manifest: unknown;
  stateDir: string;
  fresh: boolean;
  /** Whether the caller runs the trials on its own threads. */
  onThreads: boolean;
  /** Whether no trial starts until the caller has answered each `status` with `seen`. */
  isLockstep: boolean;
  /** For the workers, but no part of the job. */
  env: Record<string, string>;
  /** A folder that is removed at the end, even if the caller has been killed. */
  scratch: string | null;
}

/** What a thread says of its attempt. */
export interface ThreadMessage {
  kind: 'thread';
  folder: string;
  message: FromWorker;
}

export type FromCaller = RunRequest | ThreadMessage | { kind: 'interrupt' | 'seen' };

export type ToCaller =
  | { kind: 'invalid'; problems: readonly Problem[]; isEdit?: boolean }
  | { kind: 'error'; message: string; isInput: boolean }
  /** `stored` is the job as an earlier run left it, with every trial. */
  | { kind: 'opened'; folder: string; stored: TuningJob | undefined }
  /** Its `trials` are those that changed. */
  | { kind: 'status'; status: Status }
  | { kind: 'notice'; reason: string; message: string }
  | { kind: 'thread'; folder: string; message: ToWorker }
  | { kind: 'ended' };
