/**
 * The session between the Python package and its engine: one JSON object to a line, on the engine's stdin and on the
 * pipe whose number is its argument. Both ends come from one build, so this is no public interface.
 *
 * The caller sends requests, each with an id of its own, and any number can be open at once. Each gets one reply. Until
 * then, a request that runs or follows a job sends events and takes messages, which carry the request's id.
 */
import { detailsOf, InputError } from '../../client/errors.ts';
import type { FromWorker, ToWorker } from '../../client/local/attempts/worker-pool.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { Details } from '../../operator/api/schema/rule.ts';
import type { Status } from '../../operator/api/status/status.ts';

export type FromCaller = { id: number; method: string; params: never } | { id: number; message: Message };

export type ToCaller = { id: number } & ({ event: JobEvent } | { result: unknown } | { error: ErrorReply });

export interface ErrorReply {
  message: string;
  /** Present if Python words the error itself. `_run/errors.py` has the words for each code. */
  details: Details | undefined;
  /** Whether the user's input caused the error, and not the machine or a bug. */
  isInput: boolean;
}

export function errorReply(error: unknown): ErrorReply {
  return { message: (error as Error).message, details: detailsOf(error), isInput: error instanceof InputError };
}

/** What the caller says to a job that is under way. */
export type Message =
  /** `leave` means that the caller is gone, which stops a local job and no other. `seen` answers one `status`. */
  | { kind: 'interrupt' | 'leave' | 'seen' }
  /** Lets a trial start, in a local job that runs with `startsOnRequest`. */
  | { kind: 'start'; trial: number }
  /** One of the caller's threads speaks of the attempt in `folder`. */
  | { kind: 'thread'; folder: string; message: FromWorker };

export type JobEvent =
  /** `stored` is the job as an earlier run left it, with every trial. `job` has no status. A local job has a `folder`. */
  | { kind: 'opened'; folder?: string; stored: TuningJob | undefined; job: TuningJob; context?: string | undefined }
  /** The status lists only the trials that changed. */
  | { kind: 'status'; status: Status }
  | { kind: 'notice'; reason: string; message: string }
  /** A trial comes with the variables that a worker process would have been started with. */
  | { kind: 'thread'; folder: string; message: ToWorker; env?: Record<string, string> };

/** A request's own line to the caller, while it is open. */
export interface Channel {
  tell: (event: JobEvent) => void;
  /** Passes each message to the listener, beginning with those that came before this call. */
  listen: (listener: (message: Message) => void) => void;
}
