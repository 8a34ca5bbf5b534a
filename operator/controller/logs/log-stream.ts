import { setImmediate as nextTurn } from 'node:timers/promises';
import { scanStream } from '../../engine/load/scan-stream.ts';
import type { LogScanner } from '../../engine/results/log-scanner.ts';
import type { Cluster, LogQuery } from '../cluster/cluster.ts';
import type { Pod } from '../cluster/pod.ts';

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

/** Reads one log stream to its end, and lets other work run in between. */
export async function readPodLog(cluster: Cluster, pod: Pod, scanner: LogScanner, read: LogRead): Promise<void> {
  const { timeoutMs, isTotalTimeout, onPiece, signal, ...query } = read;
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), timeoutMs);
  let turnEnds = performance.now() + TURN_MS;
  try {
    const stream = await cluster.openLog(pod, { ...query, signal: AbortSignal.any([signal, timeout.signal]) });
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
