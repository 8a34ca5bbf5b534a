import { setImmediate as nextTurn } from 'node:timers/promises';
import { LABELS } from '../../contract/names.ts';
import { isWorker, type Pod } from '../../contract/pod.ts';
import { attemptOutput } from '../../contract/worker-log.ts';
import { scanStream } from '../../engine/load/scan-stream.ts';
import type { LogScanner } from '../../engine/results/log-scanner.ts';
import type { Cluster, LogQuery } from '../cluster/cluster.ts';

const TURN_MS = 5;

export interface LogRead extends LogQuery {
  /** A stream can die with no error, so one that has been silent for this long is given up. */
  timeoutMs: number;
  /** Counts the timeout from the start, however much arrives. */
  isTotalTimeout?: boolean;
  onPiece?: (bytes: number) => void;
}

export class LogTimeoutError extends Error {
  override readonly name = 'LogTimeoutError';
}

/** The output of the pod's present attempt. */
async function openOutput(cluster: Cluster, pod: Pod, query: LogQuery): Promise<AsyncIterable<Uint8Array>> {
  if (!isWorker(pod)) return cluster.openLog(pod, query);
  const { name, labels } = pod.metadata;
  const { follow, signal } = query;
  return attemptOutput({
    podName: name,
    id: labels?.[LABELS.attempt] ?? '',
    isLatest: true,
    open: (isProbe) => cluster.openLog(pod, { follow: follow && !isProbe, signal }),
  });
}

/** Reads one log stream to its end, and lets other work run in between. */
export async function readPodLog(cluster: Cluster, pod: Pod, scanner: LogScanner, read: LogRead): Promise<void> {
  const { timeoutMs, isTotalTimeout, onPiece, signal, ...query } = read;
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), timeoutMs);
  let turnEnds = performance.now() + TURN_MS;
  try {
    const stream = await openOutput(cluster, pod, { ...query, signal: AbortSignal.any([signal, timeout.signal]) });
    await scanStream(scanner, stream, async (bytes) => {
      if (!isTotalTimeout) timer.refresh();
      onPiece?.(bytes);
      if (performance.now() < turnEnds) return;
      await nextTurn();
      turnEnds = performance.now() + TURN_MS;
    });
  } catch (error) {
    throw timeout.signal.aborted ? new LogTimeoutError() : error;
  } finally {
    clearTimeout(timer);
  }
}
