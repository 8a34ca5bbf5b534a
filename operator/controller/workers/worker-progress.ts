/** Reads an attempt that runs on a worker, from the worker's pod and its messages. */
import type { Run } from '../../api/status/status.ts';
import { controlOf } from '../../contract/control.ts';
import { isOnSilentNode, mainContainer, type Pod } from '../../contract/pod.ts';
import { markerOf, parseMessage, type AttemptMessage } from '../../contract/worker-log.ts';
import { attemptKey, type Attempt, type Cause, type Exit, type Progress } from '../../engine/state/attempt.ts';
import { NEVER_CALLED_RUN } from '../../engine/state/worker.ts';
import { deletionRequestedAt, lost } from '../pods/pod-progress.ts';

export interface ListenerState {
  message: AttemptMessage | undefined;
  isCurrent: boolean;
  cause: Cause | undefined;
}

/**
 * The message that an ended worker left as its termination message. Returns `other` if that is cut short, or is about
 * an earlier attempt.
 */
function finalMessageOf(pod: Pod, id: string): AttemptMessage | 'other' | undefined {
  const text = mainContainer(pod)?.state?.terminated?.message;
  const marker = markerOf(pod.metadata.name);
  if (!text?.startsWith(marker)) return undefined;
  const message = parseMessage(text.slice(marker.length));
  return message && 'id' in message && message.id === id ? message : 'other';
}

/** The progress of an attempt whose worker ended before reporting a result. */
function afterCrash(pod: Pod, exit: Exit, finalMessage: AttemptMessage | 'other' | undefined): Progress {
  if (finalMessage === 'other') return lost(pod, 'its worker ended between two trials');
  if (finalMessage) return { ...exit, startTime: finalMessage.startTime, result: '', resultCutAt: undefined };
  return exit.exitCode || exit.failure
    ? exit
    : { ...exit, failure: { reason: 'StartError', message: NEVER_CALLED_RUN } };
}

/**
 * Corrects an attempt, as its pod alone shows it, by the worker's messages. `run` is the attempt's entry in the status,
 * while the attempt is open.
 */
export function observeOnWorker(pod: Pod, attempt: Attempt, reported: ListenerState, run: Run | undefined): Attempt {
  const { progress } = attempt;
  const orders = controlOf(pod, 'assignment');
  const finalMessage = finalMessageOf(pod, attemptKey(attempt.id));
  const message = typeof finalMessage === 'object' && finalMessage.kind === 'ended' ? finalMessage : reported.message;
  // A result counts only if it came before the pod's deletion. A worker reports nothing after SIGTERM, but the
  // objective may have caught that signal.
  if (message?.kind === 'ended' && message.endTime < (deletionRequestedAt(pod) ?? Infinity)) {
    const { startTime, endTime, exitCode, result, retires } = message;
    const isWaiting = progress.kind === 'running' && mainContainer(pod)?.state?.running && orders?.kind !== 'dismiss';
    const isReusable = Boolean(isWaiting) && !retires && !attempt.removing && !isOnSilentNode(pod);
    const lingering = attempt.lingering === true && !isReusable;
    return { ...attempt, progress: { kind: 'exited', startTime, endTime, exitCode, result }, isReusable, lingering };
  }
  if (progress.kind === 'exited') return { ...attempt, progress: afterCrash(pod, progress, finalMessage) };
  if (progress.kind !== 'running') return attempt;
  const cause = progress.cause ?? reported.cause;
  // The `started` message may have been rotated out of the log, and the stored start time is then used.
  const startTime = message?.startTime ?? (run?.state === 'Running' ? Date.parse(run.startTime ?? '') : undefined);
  if (!startTime) return { ...attempt, progress: { kind: 'waiting', since: orders?.time ?? 0, cause } };
  const isUnconfirmed = progress.isUnconfirmed ?? (!reported.isCurrent && !isOnSilentNode(pod));
  return { ...attempt, progress: { kind: 'running', startTime, isUnconfirmed, cause } };
}
