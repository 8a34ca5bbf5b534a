/** Reads an attempt that runs on a worker, from the worker's pod and its messages. */
import type { Run } from '../../api/status/status.ts';
import { controlOf } from '../../contract/control.ts';
import { isOnSilentNode, mainContainer, type Pod } from '../../contract/pod.ts';
import { markerOf, parseMessage, type AttemptMessage } from '../../contract/worker-log.ts';
import { attemptKey, type Attempt, type Cause, type Exit, type Progress } from '../../engine/state/attempt.ts';
import { NEVER_CALLED_RUN } from '../../engine/state/worker.ts';
import { deletionRequestedAt, lost } from '../pods/pod-progress.ts';

export interface Heard {
  message: AttemptMessage | undefined;
  isCurrent: boolean;
  cause: Cause | undefined;
}

/** What a worker that has ended left in its termination message. It is `other` if that is cut, or on an earlier attempt. */
function lastWordsOf(pod: Pod, id: string): AttemptMessage | 'other' | undefined {
  const text = mainContainer(pod)?.state?.terminated?.message;
  const marker = markerOf(pod.metadata.name);
  if (!text?.startsWith(marker)) return undefined;
  const message = parseMessage(text.slice(marker.length));
  return message && 'id' in message && message.id === id ? message : 'other';
}

/** For a worker that ended before its attempt did. */
function afterCrash(pod: Pod, exit: Exit, lastWords: AttemptMessage | 'other' | undefined): Progress {
  if (lastWords === 'other') return lost(pod, 'its worker ended between two trials');
  if (lastWords) return { ...exit, startTime: lastWords.startTime, result: '', resultCutAt: undefined };
  return exit.exitCode || exit.failure
    ? exit
    : { ...exit, failure: { reason: 'StartError', message: NEVER_CALLED_RUN } };
}

/** Takes the attempt as its pod alone shows it. `run` is its entry in the status, while it is open. */
export function onWorker(pod: Pod, attempt: Attempt, heard: Heard, run: Run | undefined): Attempt {
  const { progress } = attempt;
  const orders = controlOf(pod, 'assignment');
  const lastWords = lastWordsOf(pod, attemptKey(attempt.id));
  const message = typeof lastWords === 'object' && lastWords.kind === 'ended' ? lastWords : heard.message;
  // A worker reports nothing after SIGTERM. The times are compared too, in case the objective has kept the signal from it.
  if (message?.kind === 'ended' && message.endTime < (deletionRequestedAt(pod) ?? Infinity)) {
    const { startTime, endTime, exitCode, result, retires } = message;
    const isWaiting = progress.kind === 'running' && mainContainer(pod)?.state?.running && orders?.kind !== 'dismiss';
    const isReusable = Boolean(isWaiting) && !retires && !attempt.removing && !isOnSilentNode(pod);
    const lingering = attempt.lingering === true && !isReusable;
    return { ...attempt, progress: { kind: 'exited', startTime, endTime, exitCode, result }, isReusable, lingering };
  }
  if (progress.kind === 'exited') return { ...attempt, progress: afterCrash(pod, progress, lastWords) };
  if (progress.kind !== 'running') return attempt;
  const cause = progress.cause ?? heard.cause;
  // The message of its start may have been rotated out of the log.
  const startTime = message?.startTime ?? (run?.state === 'Running' ? Date.parse(run.startTime ?? '') : undefined);
  if (!startTime) return { ...attempt, progress: { kind: 'waiting', since: orders?.time ?? 0, cause } };
  const isUnconfirmed = progress.isUnconfirmed ?? (!heard.isCurrent && !isOnSilentNode(pod));
  return { ...attempt, progress: { kind: 'running', startTime, isUnconfirmed, cause } };
}
