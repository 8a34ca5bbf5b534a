import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Spec } from '../api/spec.ts';
import { LogScanner } from '../engine/results/log-scanner.ts';
import type { LogNeed, Sighting } from '../engine/run.ts';
import { ApiError, hasCode } from '../kube/transport.ts';
import type { Cluster, LogQuery } from './cluster.ts';
import type { Pod } from './pod.ts';

const GLANCE = { lines: 10_000, ms: 3000 };
/** How long to keep asking for a log with a result in it: one that is said to be gone, and one out of reach. */
const PATIENCE_MS = { gone: 3000, unreachable: 300_000 };
/** A stream can die without a word. One that has been silent for this long is opened again. */
const SILENCE_MS = { whole: 30_000, follow: 120_000, glance: GLANCE.ms };
const READS_AT_ONCE = 16;
/** A log that is in waits this long for those still on their way, so that their results share a step. */
const GATHER_MS = 40;
const CURVE_NEWS_MS = 100;
const TURN_MS = 5;
/** The kubelet sends this in place of a log that it no longer has, with status 200. */
const KUBELET_APOLOGY =
  /^(unable to retrieve container logs for \S+|failed to (try resolving symlinks|open log file).*)$/;

interface Reading {
  need: LogNeed;
  stop: AbortController;
  log: () => Sighting['log'];
  isDone: boolean;
  isWanted: boolean;
}

/** Reads one job's logs in the background, so that a huge or slow one holds up nothing else. */
export class LogReaders {
  readonly #cluster: Cluster;
  readonly #wake: () => void;
  readonly #readings = new Map<string, Reading>();
  readonly #fetches = new Set<Promise<unknown>>();

  constructor(cluster: Cluster, wake: () => void) {
    this.#cluster = cluster;
    this.#wake = wake;
  }

  read(pod: Pod, need: LogNeed, spec: Spec): Sighting['log'] {
    const key = [pod.metadata.uid, need, JSON.stringify(spec.trial.metricPatterns)].join();
    const reading = this.#readings.get(key) ?? this.#start(key, pod, need, spec);
    if (reading) reading.isWanted = true;
    return reading?.log();
  }

  /** Ends the readings that nobody has asked for since the last call. */
  sweep(): void {
    for (const [key, reading] of this.#readings) {
      if (!reading.isWanted) {
        reading.stop.abort();
        this.#readings.delete(key);
      }
      reading.isWanted = false;
    }
  }

  close(): void {
    for (const { stop } of this.#readings.values()) stop.abort();
    this.#readings.clear();
  }

  #start(key: string, pod: Pod, need: LogNeed, spec: Spec): Reading | undefined {
    const isBusy = ({ need, isDone }: Reading): boolean => need !== 'follow' && !isDone;
    if (need !== 'follow' && [...this.#readings.values()].filter(isBusy).length >= READS_AT_ONCE) return undefined;
    const reading: Reading = { need, stop: new AbortController(), log: () => undefined, isDone: false, isWanted: true };
    this.#readings.set(key, reading);
    const work =
      need === 'follow' ? this.#follow(reading, pod, spec) : this.#gather(reading, this.#fetch(reading, pod, spec));
    void work.finally(() => {
      reading.isDone = true;
      this.#wake();
    });
    return reading;
  }

  async #gather(reading: Reading, fetching: Promise<Sighting['log']>): Promise<void> {
    this.#fetches.add(fetching);
    const log = await fetching;
    this.#fetches.delete(fetching);
    if (this.#fetches.size > 0) await Promise.race([Promise.all(this.#fetches), this.#cluster.pause(GATHER_MS)]);
    reading.log = () => log;
  }

  async #fetch(reading: Reading, pod: Pod, spec: Spec): Promise<Sighting['log']> {
    const { need, stop } = reading;
    let refusedSince: number | undefined;
    for (let tries = 0; !stop.signal.aborted; tries++) {
      try {
        const scanner = new LogScanner(spec);
        await this.#pour(reading, pod, scanner, need === 'glance' ? { tailLines: GLANCE.lines } : {});
        const digest = scanner.end();
        if (KUBELET_APOLOGY.test(digest.tail)) throw new ApiError(404, digest.tail);
        return digest;
      } catch (error) {
        // While the API server itself is away, nothing is known of the log, and the wait does not count.
        const now = this.#cluster.now();
        refusedSince = isApiServerAway(error) ? undefined : (refusedSince ?? now);
        const patience = hasCode(error, 400, 404) ? PATIENCE_MS.gone : PATIENCE_MS.unreachable;
        if (need === 'glance' || now - (refusedSince ?? now) >= patience) break;
        await this.#cluster.pause(Math.min(10_000, 200 * 2 ** tries), stop.signal);
      }
    }
    return 'lost';
  }

  /** After a break the log is read again from its start. The engine merges the points by step. */
  async #follow(reading: Reading, pod: Pod, spec: Spec): Promise<void> {
    const { signal } = reading.stop;
    for (let breaks = 0; !signal.aborted; breaks++) {
      const scanner = new LogScanner(spec);
      let toldStep: number | undefined;
      let isTelling = false;
      reading.log = () => scanner.digest();
      const tell = (): void => {
        if (isTelling || scanner.lastStep === toldStep) return;
        [isTelling, toldStep, breaks] = [true, scanner.lastStep, 0];
        this.#wake();
        void this.#cluster.pause(CURVE_NEWS_MS, signal).then(() => {
          isTelling = false;
          tell();
        });
      };
      await this.#pour(reading, pod, scanner, { follow: true }, tell).catch(() => undefined);
      await this.#cluster.pause(Math.min(10_000, 500 * 2 ** breaks), signal);
    }
  }

  async #pour(
    { need, stop }: Reading,
    pod: Pod,
    scanner: LogScanner,
    query: Omit<LogQuery, 'signal'>,
    onPiece?: () => void,
  ): Promise<void> {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), SILENCE_MS[need]);
    let turnEnds = performance.now() + TURN_MS;
    try {
      const stream = await this.#cluster.openLog(pod, {
        ...query,
        signal: AbortSignal.any([stop.signal, silence.signal]),
      });
      await scanner.consume(stream, async () => {
        if (need !== 'glance') timer.refresh();
        onPiece?.();
        if (performance.now() < turnEnds) return;
        await nextTurn();
        turnEnds = performance.now() + TURN_MS;
      });
    } finally {
      clearTimeout(timer);
    }
  }
}

function isApiServerAway(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return hasCode(error, 401, 429) || ['ECONNREFUSED', 'EHOSTUNREACH', 'ENETUNREACH'].includes(code ?? '');
}
