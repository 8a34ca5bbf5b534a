import type { Spec } from '../../api/spec/spec.ts';
import { LABELS } from '../../contract/names.ts';
import { mainContainer, type Pod } from '../../contract/pod.ts';
import { LogScanner } from '../../engine/results/log-scanner.ts';
import { followsCurves } from '../../engine/state/curve.ts';
import type { AttemptLog, LogDigest, LogNeed } from '../../engine/state/log.ts';
import { ApiError, hasCode } from '../../kube/transport.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { LogFollower, takesBest } from './log-follower.ts';
import { readPodLog } from './log-stream.ts';
import { hasMetricsContainer, readFinalReport, readLatestReport, ReportFollower } from './metrics-reports.ts';

const READS = {
  whole: { timeoutMs: 30_000 },
  tail: { timeoutMs: 3000, isTotalTimeout: true, tailLines: 10_000 },
};
/**
 * How long to retry reading a log with a result in it: if the API server says that the log is gone, and after other
 * errors.
 */
const RETRY_FOR_MS = { gone: 3000, unreachable: 300_000 };
const READS_AT_ONCE = 16;
/** A log that has been read waits this long for the others, so that their results share a step. */
const GATHER_MS = 40;
/** The kubelet sends this in place of a log that it no longer has, with status 200. */
const KUBELET_NO_LOG =
  /^(unable to retrieve container logs for \S+|failed to (try resolving symlinks|open log file).*)$/;

interface Reading {
  need: keyof typeof READS;
  stop: AbortController;
  /** Undefined until the read has ended. */
  log?: AttemptLog;
}

/** Reads one job's logs in the background, so that a huge or slow log delays nothing else. */
export class LogReaders {
  readonly #cluster: Cluster;
  readonly #wake: () => void;
  readonly #readings = new Map<string, Reading>();
  readonly #followers = new Map<string, LogFollower | ReportFollower>();
  readonly #wanted = new Set<string>();
  readonly #fetches = new Set<Promise<unknown>>();
  #resultsAreIn: 'file' | 'log' | undefined;

  constructor(cluster: Cluster, wake: () => void) {
    this.#cluster = cluster;
    this.#wake = wake;
  }

  /**
   * Notes that a trial wrote to `$TRIAL_RESULT`. Logs are then not followed just to keep their results, until some
   * trial's result has to be read from its log.
   */
  noteResultInFile(): void {
    this.#resultsAreIn ??= 'file';
  }

  read(pod: Pod, need: LogNeed, spec: Spec): AttemptLog {
    if (need === 'whole') this.#resultsAreIn = 'log';
    if (need === 'keep' && (this.#resultsAreIn === 'file' || hasMetricsContainer(pod))) return undefined;
    const { metricPatterns, stepPattern } = spec.trial;
    const logKey = JSON.stringify([
      pod.metadata.uid,
      pod.metadata.labels?.[LABELS.attempt],
      mainContainer(pod)?.restartCount,
      metricPatterns,
      stepPattern,
      takesBest(spec),
      Boolean(spec.pruning),
      followsCurves(spec),
    ]);
    if (need !== 'tail') this.#wanted.add(logKey);
    let follower = this.#followers.get(logKey);
    if (need === 'follow' || need === 'keep') {
      follower ??= hasMetricsContainer(pod)
        ? new ReportFollower(this.#cluster, pod, this.#wake)
        : new LogFollower(this.#cluster, pod, spec, this.#wake);
      this.#followers.set(logKey, follower);
      return need === 'follow' ? follower.digest() : undefined;
    }
    const key = logKey + need;
    this.#wanted.add(key);
    if (!this.#readings.has(key) && this.#hasRoom()) {
      const reading = { need, stop: new AbortController() };
      this.#readings.set(key, reading);
      const read = (): Promise<AttemptLog> =>
        hasMetricsContainer(pod) ? this.#readReport(reading, pod, spec) : this.#readLog(reading, pod, spec, follower);
      void this.#gather(reading, this.#fetch(reading, read)).finally(this.#wake);
    }
    return this.#readings.get(key)?.log;
  }

  /** Ends the reads that nobody has asked for since the last call. */
  sweep(): void {
    for (const [key, { stop }] of this.#readings) {
      if (this.#wanted.has(key)) continue;
      stop.abort();
      this.#readings.delete(key);
    }
    for (const [key, follower] of this.#followers) {
      if (this.#wanted.has(key)) continue;
      follower.close();
      this.#followers.delete(key);
    }
    this.#wanted.clear();
  }

  close(): void {
    this.#wanted.clear();
    this.sweep();
  }

  #hasRoom(): boolean {
    return [...this.#readings.values()].filter(({ log }) => !log).length < READS_AT_ONCE;
  }

  async #gather(reading: Reading, fetching: Promise<AttemptLog>): Promise<void> {
    this.#fetches.add(fetching);
    const log = await fetching;
    this.#fetches.delete(fetching);
    if (this.#fetches.size > 0) await Promise.race([Promise.all(this.#fetches), this.#cluster.pause(GATHER_MS)]);
    reading.log = log;
  }

  async #readLog(
    { need, stop }: Reading,
    pod: Pod,
    spec: Spec,
    follower?: LogFollower | ReportFollower,
  ): Promise<AttemptLog> {
    const scanner = new LogScanner(spec);
    await readPodLog(this.#cluster, pod, scanner, { ...READS[need], signal: stop.signal });
    const digest = scanner.end();
    if (KUBELET_NO_LOG.test(digest.tail)) throw new ApiError(404, digest.tail);
    return need === 'whole' && follower instanceof LogFollower ? follower.restore(digest) : digest;
  }

  /** Reads the metrics of a trial with a `metricsFile`. Its own log gives only the tail that a failure is shown with. */
  async #readReport({ need, stop }: Reading, pod: Pod, spec: Spec): Promise<LogDigest> {
    const digest = await (need === 'whole' ? readFinalReport : readLatestReport)(this.#cluster, pod, stop.signal);
    const log = await this.#readLog({ need: 'tail', stop }, pod, spec).catch(() => undefined);
    return { ...digest, tail: typeof log === 'object' ? log.tail : '' };
  }

  /** Tries a read until it works, or until the log must be taken for lost. */
  async #fetch({ need, stop }: Reading, read: () => Promise<AttemptLog>): Promise<AttemptLog> {
    let refusedSince: number | undefined;
    for (let tries = 0; !stop.signal.aborted; tries++) {
      try {
        return await read();
      } catch (error) {
        // Time during which the API server itself is down says nothing about the log, and does not count towards the
        // timeout.
        const now = this.#cluster.now();
        refusedSince = isApiServerDown(error) ? undefined : (refusedSince ?? now);
        const timeout = hasCode(error, 400, 404) ? RETRY_FOR_MS.gone : RETRY_FOR_MS.unreachable;
        if (need === 'tail' || now - (refusedSince ?? now) >= timeout) break;
        await this.#cluster.pause(Math.min(10_000, 200 * 2 ** tries), stop.signal);
      }
    }
    return 'lost';
  }
}

function isApiServerDown(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return hasCode(error, 401, 429) || ['ECONNREFUSED', 'EHOSTUNREACH', 'ENETUNREACH'].includes(code ?? '');
}
