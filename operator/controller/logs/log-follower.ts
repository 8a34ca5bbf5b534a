import { extremeOf, namedMetrics } from '../../api/spec/metric-patterns.ts';
import { requiredMetrics, type Objective, type Spec } from '../../api/spec/spec.ts';
import type { Pod } from '../../contract/pod.ts';
import { LogScanner } from '../../engine/results/log-scanner.ts';
import { followsCurves } from '../../engine/state/curve.ts';
import type { LogDigest, Reading, ReadingSource } from '../../engine/state/log.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { LogTimeoutError, readPodLog } from './log-stream.ts';

const SILENCE_MS = 120_000;
const CURVE_NOTICE_MS = 100;
/** The pause before a stream is opened again doubles until a stream stays open for `lasting`. */
const REOPEN_MS = { first: 500, longest: 10_000, lasting: 5000 };
/**
 * If only the last result is wanted, the stream opens after `afterMs`, so that a short trial needs none, and starts
 * `tailLines` from the end.
 */
const RESULT_ONLY = { afterMs: 3000, tailLines: 1000 };
/**
 * A stream may carry `bytes`, plus `bytesPerMs` for its age. With more, the reader may fall a whole log file behind,
 * and the kubelet would skip that file silently.
 */
const FASTEST_SAFE_LOG = { bytes: 32 * 2 ** 20, bytesPerMs: 1024 };

/** The metrics whose lowest or highest value counts, which may lie anywhere in a log. */
export function takesBest(spec: Spec): Pick<Objective, 'metric' | 'direction'>[] {
  return namedMetrics(spec).flatMap((metric) => {
    const direction = extremeOf(spec, metric);
    return direction ? { metric, direction } : [];
  });
}

/**
 * Follows one running trial's log, for two purposes. Pruning needs the trial's curve. Also, the kubelet serves only the
 * newest file of a log, so a result that is rotated away before the trial ends would otherwise be lost.
 */
export class LogFollower {
  readonly #cluster: Cluster;
  readonly #pod: Pod;
  readonly #spec: Spec;
  readonly #onCurve: () => void;
  readonly #stop = new AbortController();
  /** The last value seen of each metric, or undefined where a later one may have been missed. */
  readonly #lastSeen = new Map<string, Reading | undefined>();
  /** For each metric of `takesBest`, the best value of any stream. */
  readonly #bestSeen = new Map<string, number>();
  readonly #sources = new Map<string, ReadingSource>();
  /** Whether the start of the log matters, and not only its end. */
  readonly #readsAll: boolean;
  #tail = '';
  #hasGap = false;
  #isEnding = false;
  #stream: Promise<unknown> | undefined;
  #digest: () => LogDigest | undefined = () => undefined;

  constructor(cluster: Cluster, pod: Pod, spec: Spec, onCurve: () => void) {
    this.#cluster = cluster;
    this.#pod = pod;
    this.#spec = spec;
    this.#onCurve = onCurve;
    this.#readsAll = followsCurves(spec) || takesBest(spec).length > 0;
    void this.#follow();
  }

  /**
   * The digest of the latest stream. Each stream starts from the top of the log, and the engine merges the points by
   * step.
   */
  digest(): LogDigest | undefined {
    return this.#digest();
  }

  close(): void {
    this.#stop.abort();
  }

  /** Takes the log that is left once the trial has ended, and adds the results that were rotated out of it. */
  async restore(log: LogDigest): Promise<LogDigest | 'lost'> {
    const absent = requiredMetrics(this.#spec).filter((metric) => !log.readings.has(metric));
    if (absent.length === 0 && takesBest(this.#spec).length === 0) return log;
    this.#isEnding = true;
    await this.#stream;
    const wasEmptied = this.#tail !== '' && log.tail === '';
    const isLost = (metric: string): boolean =>
      !this.#lastSeen.get(metric) && (this.#lastSeen.has(metric) || (wasEmptied && this.#hasGap));
    if (absent.some(isLost)) return 'lost';
    const seen = [...this.#lastSeen].filter((entry): entry is [string, Reading] => entry[1] !== undefined);
    this.#noteBest(log);
    const best = [...this.#bestSeen].map(([metric, value]): [string, Reading] => [metric, { value }]);
    const readings = new Map([...seen, ...log.readings, ...best]);
    return { ...log, readings, sources: new Map([...this.#sources, ...log.sources]), tail: log.tail || this.#tail };
  }

  async #follow(): Promise<void> {
    const { signal } = this.#stop;
    if (!this.#readsAll) await this.#cluster.pause(RESULT_ONLY.afterMs, signal);
    for (let pause = 0; !signal.aborted && !this.#isEnding;) {
      // Streams that keep ending at once, as on a node that is out of file watchers, are too far apart to trust.
      const isSparse = pause === REOPEN_MS.longest;
      const opened = this.#cluster.now();
      await (this.#stream = this.#readStream());
      const hasLasted = this.#cluster.now() - opened >= REOPEN_MS.lasting;
      if (isSparse && !hasLasted) this.#noteGap();
      pause = hasLasted ? REOPEN_MS.first : Math.min(REOPEN_MS.longest, pause * 2 || REOPEN_MS.first);
      await this.#cluster.pause(pause, signal);
    }
  }

  async #readStream(): Promise<void> {
    const { pruning } = this.#spec;
    const scanner = new LogScanner(this.#spec);
    this.#digest = () => scanner.digest();
    const notify = pruning && this.#curveNotifier(scanner);
    const opened = this.#cluster.now();
    let bytes = 0;
    let isWhole = true as boolean;
    await readPodLog(this.#cluster, this.#pod, scanner, {
      follow: true,
      ...(!this.#readsAll && { tailLines: RESULT_ONLY.tailLines }),
      signal: this.#stop.signal,
      timeoutMs: SILENCE_MS,
      onPiece: (size) => {
        notify?.();
        bytes += size;
        if (bytes <= FASTEST_SAFE_LOG.bytes + FASTEST_SAFE_LOG.bytesPerMs * (this.#cluster.now() - opened)) return;
        isWhole = false;
        if (!this.#readsAll) this.close();
      },
    }).catch((error: unknown) => {
      // A timeout while the trial runs only means a quiet log. After the trial's end, it means that the stream had
      // died.
      isWhole &&= error instanceof LogTimeoutError && !this.#isEnding;
    });
    // A last line without its newline may be a result, but it may also be cut, so it stays out of the curve.
    const wholeLines = scanner.digest();
    this.#digest = () => wholeLines;
    const { readings, sources, tail } = scanner.end();
    this.#noteBest(isWhole ? { readings } : wholeLines);
    for (const [metric, source] of sources) this.#sources.set(metric, source);
    for (const [metric, reading] of readings) this.#lastSeen.set(metric, reading);
    this.#tail = tail || this.#tail;
    if (!isWhole) this.#noteGap();
  }

  #noteBest({ readings }: Pick<LogDigest, 'readings'>): void {
    for (const { metric, direction } of takesBest(this.#spec)) {
      const reading = readings.get(metric);
      if (!reading || !('value' in reading) || !Number.isFinite(reading.value)) continue;
      const better = direction === 'maximize' ? Math.max : Math.min;
      this.#bestSeen.set(metric, better(reading.value, this.#bestSeen.get(metric) ?? reading.value));
    }
  }

  #noteGap(): void {
    this.#hasGap = true;
    for (const metric of this.#lastSeen.keys()) this.#lastSeen.set(metric, undefined);
  }

  #curveNotifier(scanner: LogScanner): () => void {
    let notifiedStep: number | undefined;
    let isNotifying = false;
    const notify = (): void => {
      if (isNotifying || scanner.lastStep === notifiedStep) return;
      [isNotifying, notifiedStep] = [true, scanner.lastStep];
      this.#onCurve();
      void this.#cluster.pause(CURVE_NOTICE_MS, this.#stop.signal).then(() => {
        isNotifying = false;
        notify();
      });
    };
    return notify;
  }
}
