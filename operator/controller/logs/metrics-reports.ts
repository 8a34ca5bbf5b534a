/** Reads the reports that the container beside a trial prints of its `trial.metricsFile`. */
import type { Curve } from '../../api/status/status.ts';
import { parseReport, REPORT_EVERY_MS, type MetricsReport } from '../../contract/metrics-report.ts';
import { CONTAINERS } from '../../contract/names.ts';
import { containerOf, mainContainer, type Pod } from '../../contract/pod.ts';
import { curveDigest, type LogDigest } from '../../engine/state/log.ts';
import { ApiError } from '../../kube/transport.ts';
import type { Cluster } from '../cluster/cluster.ts';

/** Only the latest report is needed, but the container runtime stores a long one as several lines. */
const TAIL_LINES = 16;
const LONGEST_REPORT = 256 * 1024;
const SILENCE_MS = 12 * REPORT_EVERY_MS;
const REOPEN_MS = 2000;
/** How long to wait for a last report that would add only the end of a curve. */
const BRIEF_WAIT_MS = 3000;
/** Kubernetes cuts a container's end time to the second. */
const END_SLACK_MS = 1000;

export function hasMetricsContainer(pod: Pod): boolean {
  return containerOf(pod, CONTAINERS.metrics) !== undefined;
}

/** The latest reports, and those that follow. It throws if the stream is silent for long, since it may have died. */
async function* reportsOf(cluster: Cluster, pod: Pod, stop: AbortSignal): AsyncGenerator<MetricsReport> {
  const done = new AbortController();
  const timer = setTimeout(() => done.abort(), SILENCE_MS);
  const signal = AbortSignal.any([stop, done.signal]);
  const query = { container: CONTAINERS.metrics, follow: true, tailLines: TAIL_LINES, signal };
  const decoder = new TextDecoder();
  let unfinishedLine = '';
  try {
    for await (const chunk of await cluster.openLog(pod, query)) {
      timer.refresh();
      const lines = (unfinishedLine + decoder.decode(chunk, { stream: true })).split('\n');
      unfinishedLine = (lines.pop() ?? '').slice(0, LONGEST_REPORT);
      yield* lines.flatMap((line) => parseReport(line) ?? []);
    }
  } finally {
    clearTimeout(timer);
    done.abort();
  }
}

/** Whether a report covers all that the trial wrote. */
function isFinal({ endedAt }: MetricsReport, pod: Pod): boolean {
  const finishedAt = Date.parse(mainContainer(pod)?.state?.terminated?.finishedAt ?? '');
  return endedAt === 'last' || (endedAt !== undefined && endedAt >= finishedAt + END_SLACK_MS);
}

/** Waits for the results of a trial that has ended. Throws as for a log that is gone if they were never printed. */
export async function readFinalReport(cluster: Cluster, pod: Pod, signal: AbortSignal): Promise<LogDigest> {
  for await (const report of reportsOf(cluster, pod, signal)) if (isFinal(report, pod)) return report.digest;
  throw new ApiError(404, `${CONTAINERS.metrics} ended without a last report`);
}

/** The final report if it comes soon, and otherwise the latest curve. */
export async function readLatestReport(cluster: Cluster, pod: Pod, signal: AbortSignal): Promise<LogDigest> {
  let curve: Curve = [];
  try {
    for await (const report of reportsOf(cluster, pod, AbortSignal.any([signal, AbortSignal.timeout(BRIEF_WAIT_MS)]))) {
      if (isFinal(report, pod)) return report.digest;
      curve = report.digest.curve;
    }
  } catch {
    // The trial's outcome does not rest on this report.
  }
  return curveDigest(curve);
}

/** Follows the curve of a running trial. */
export class ReportFollower {
  readonly #stop = new AbortController();
  #curve: Curve = [];

  constructor(cluster: Cluster, pod: Pod, onCurve: () => void) {
    void this.#follow(cluster, pod, onCurve);
  }

  digest(): LogDigest {
    return curveDigest(this.#curve);
  }

  close(): void {
    this.#stop.abort();
  }

  async #follow(cluster: Cluster, pod: Pod, onCurve: () => void): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        for await (const { digest } of reportsOf(cluster, pod, signal)) {
          // A stream that is opened again begins with reports that have been seen.
          const advance = (digest.curve.at(-1)?.[0] ?? -1) - (this.#curve.at(-1)?.[0] ?? -1);
          if (advance >= 0) this.#curve = digest.curve;
          if (advance > 0) onCurve();
        }
      } catch {
        // Each report is whole, so the next stream makes up for this one.
      }
      await cluster.pause(REOPEN_MS, signal);
    }
  }
}
