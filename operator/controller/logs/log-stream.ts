import { setImmediate as nextTurn } from 'node:timers/promises';
import { scanStream } from '../../engine/load/scan-stream.ts';
import type { LogScanner } from '../../engine/results/log-scanner.ts';
import type { Cluster, LogQuery } from '../cluster/cluster.ts';
import type { Pod } from '../cluster/pod.ts';

const TURN_MS = 5;

export interface Pouring extends LogQuery {
  /** A stream can die without a word, so one that has been silent for this long is given up. */
  patienceMs: number;
  /** Counts the patience from the start, however much arrives. */
  isHurried?: boolean;
  onPiece?: (bytes: number) => void;
}

export class OutOfPatienceError extends Error {
  override readonly name = 'OutOfPatienceError';
}

/** Reads one log stream to its end, and lets other work run in between. */
export async function pourLog(cluster: Cluster, pod: Pod, scanner: LogScanner, pouring: Pouring): Promise<void> {
  const { patienceMs, isHurried, onPiece, signal, ...query } = pouring;
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), patienceMs);
  let turnEnds = performance.now() + TURN_MS;
  try {
    const stream = await cluster.openLog(pod, { ...query, signal: AbortSignal.any([signal, patience.signal]) });
    await scanStream(scanner, stream, async (bytes) => {
      if (!isHurried) timer.refresh();
      onPiece?.(bytes);
      if (performance.now() < turnEnds) return;
      await nextTurn();
      turnEnds = performance.now() + TURN_MS;
    });
  } catch (error) {
    throw patience.signal.aborted ? new OutOfPatienceError() : error;
  } finally {
    clearTimeout(timer);
  }
}
