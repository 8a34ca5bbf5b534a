/** Reads an attempt that runs on a worker, from the worker's pod and its messages. */
import type { Run } from '../../api/status/status.ts';
import { controlOf } from '../../contract/control.ts';
import { isOnSilentNode, mainContainer, type Pod } from '../../contract/pod.ts';
import { markerOf, parseMessage, type AttemptMessage } from '../../contract/worker-log.ts';
import {
  attemptKey,
  type Attempt,
  type Cause,
  type Exit,
  type Progress,
  type Span,
} from '../../engine/state/attempt.ts';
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

/** Whether this is the attempt that the worker's pod was created for. */
export function isFirstOnWorker({ metadata }: Pod, { id }: Attempt): boolean {
  return metadata.name.endsWith(`-${attemptKey(id)}`);
}

/** Narrows the span of a worker's pod to this attempt. The worker's own start-up belongs to its first attempt. */
function spansOnWorker(pod: Pod, attempt: Attempt, message: AttemptMessage | undefined): Span[] {
  return (attempt.spans ?? []).map((span) => ({
    ...span,
    startTime: isFirstOnWorker(pod, attempt) ? span.startTime : message?.startTime,
    endTime: message?.kind === 'ended' ? message.endTime : span.endTime,
  }));
}

/**
 * Corrects an attempt, as its pod alone shows it, by the worker's messages. `run` is the attempt's entry in the status,
 * while the attempt is open.
 */
export function observeOnWorker(pod: Pod, ofPod: Attempt, reported: ListenerState, run: Run | undefined): Attempt {
  const { progress } = ofPod;
  const orders = controlOf(pod, 'assignment');
  const finalMessage = finalMessageOf(pod, attemptKey(ofPod.id));
  const message = typeof finalMessage === 'object' && finalMessage.kind === 'ended' ? finalMessage : reported.message;
  const latest = message ?? (finalMessage === 'other' ? undefined : finalMessage);
  const attempt = { ...ofPod, spans: spansOnWorker(pod, ofPod, latest) };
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
