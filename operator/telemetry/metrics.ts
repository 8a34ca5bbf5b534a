/** The operator's Prometheus metrics, and the only use of prom-client. The names and labels are public. */
import { collectDefaultMetrics, Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';
import type { TuningJob } from '../api/job.ts';
import { hasEnded, isFinished, trueCondition, type Status } from '../api/status/status.ts';
import type { Usage } from '../api/status/usage.ts';
import type { JobObserver } from '../engine/observer.ts';

export type JobState = Pick<TuningJob, 'metadata' | 'status'>;

/** The operator's state, which is read at each scrape, so that a deleted job's series disappear with the job. */
export interface LiveState {
  jobs(): JobState[];
  queueDepth(): number;
  isLeader(): boolean;
}

interface JobGauge {
  name: string;
  help: string;
  label?: string;
  /** The value, by the label's value where there is a label. */
  read: (status: Status) => number | Record<string, number> | undefined;
}

const PHASES = ['Pending', 'Running', 'Suspended', 'Succeeded', 'Failed'];

const JOB_GAUGES: JobGauge[] = [
  { name: 'parzen_job_trials', help: "A job's trials by state.", label: 'state', read: ({ counts }) => counts },
  {
    name: 'parzen_job_failed_trials',
    help: "A job's failed trials by reason.",
    label: 'reason',
    read: ({ failures }) => failures,
  },
  { name: 'parzen_job_best_value', help: "The best trial's first objective.", read: ({ best }) => best?.value },
  {
    name: 'parzen_job_progress_ratio',
    help: 'Finished trials as a share of the budget; 1 once the job has ended.',
    read(status) {
      const [finished = 0, total] = (status.progress ?? '').split('/').map(Number);
      return hasEnded(status) ? 1 : total && Math.min(1, finished / total);
    },
  },
  {
    name: 'parzen_job_phase',
    help: '1 for the phase that a job is in, 0 for the others.',
    label: 'phase',
    read: (status) => Object.fromEntries(PHASES.map((phase) => [phase, Number(phase === status.phase)])),
  },
  {
    name: 'parzen_job_blocked',
    help: '1 while a job is blocked, with the cause.',
    label: 'reason',
    read(status) {
      const blocked = trueCondition(status, 'Blocked');
      return blocked && { [blocked.reason]: 1 };
    },
  },
];

/** Gauges whose names end in `_total`, against Prometheus's conventions. */
const MISNAMED_DEFAULTS = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);
/** A missing object and a lost race are part of normal work. */
const ROUTINE_CODES = [404, 409];

function secondsBetween(from: string | undefined, to: string | undefined): number | undefined {
  return from && to ? Math.max(0, Date.parse(to) - Date.parse(from)) / 1000 : undefined;
}

export class Metrics implements JobObserver {
  readonly #registry = new Registry();
  readonly #trialDuration = this.#histogram('trial_duration', 'How long finished trials ran.', 1, 4, 10);
  readonly #startDelay = this.#histogram('trial_start_delay', 'From planning a trial to its first start.', 0.5, 3, 9);
  readonly #suggestion = this.#histogram('suggestion_duration', 'Time to compute one suggestion.', 0.00025, 4, 9);
  readonly #reconcile = this.#histogram('reconcile_duration', 'Time of one step of one job.', 0.001, 3, 10);
  readonly #requests = this.#counter('api_requests', 'Requests to the API server.', ['method', 'resource', 'code']);
  readonly #apiErrors = this.#counter('api_errors', 'Requests that failed, other than with 404 or 409.');
  readonly #reconcileErrors = this.#counter('reconcile_errors', 'Steps that failed and were tried again.');
  readonly #seconds = this.#counter('trial_seconds', 'How long ended attempts ran.', ['namespace']);
  readonly #cpuSeconds = this.#counter('trial_cpu_seconds', 'CPUs requested, times seconds.', ['namespace']);
  readonly #gpuSeconds = this.#counter('trial_gpu_seconds', 'GPUs requested, times seconds.', ['namespace']);

  constructor(live: LiveState) {
    collectDefaultMetrics({ register: this.#registry, eventLoopMonitoringPrecision: 100 });
    for (const name of MISNAMED_DEFAULTS) this.#registry.removeSingleMetric(name);
    this.#gauge('parzen_queue_depth', 'Jobs waiting for a step.', [], (gauge) => gauge.set(live.queueDepth()));
    this.#gauge('parzen_leader', '1 on the replica that holds the lease.', [], (g) => g.set(Number(live.isLeader())));
    for (const { name, help, label, read } of JOB_GAUGES) {
      this.#gauge(name, help, ['namespace', 'tuningjob', ...(label ? [label] : [])], (gauge) => {
        for (const { metadata, status } of live.jobs()) {
          const labels = { namespace: metadata.namespace ?? '', tuningjob: metadata.name };
          const value = status && read(status);
          if (typeof value === 'number') gauge.set(labels, value);
          else
            for (const [key, each] of Object.entries(value ?? {})) gauge.set({ ...labels, [label ?? '']: key }, each);
        }
      });
    }
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  render(): Promise<string> {
    return this.#registry.metrics();
  }

  statusWritten(before: Status | undefined, after: Status): void {
    const unfinished = new Map(
      before?.trials.filter((trial) => !isFinished(trial)).map((trial) => [trial.number, trial]),
    );
    for (const trial of after.trials) {
      const earlier = unfinished.get(trial.number);
      if (!earlier) continue;
      const delay = earlier.startTime || trial.attempt ? undefined : secondsBetween(trial.createTime, trial.startTime);
      const duration = isFinished(trial) ? secondsBetween(trial.startTime, trial.endTime) : undefined;
      if (delay !== undefined) this.#startDelay.observe(delay);
      if (duration !== undefined) this.#trialDuration.observe(duration);
    }
  }

  used(namespace: string, { seconds, cpuSeconds, gpuSeconds }: Usage): void {
    this.#seconds.inc({ namespace }, seconds);
    this.#cpuSeconds.inc({ namespace }, cpuSeconds);
    this.#gpuSeconds.inc({ namespace }, gpuSeconds);
  }

  suggested(seconds: number): void {
    this.#suggestion.observe(seconds);
  }

  reconciled(seconds: number): void {
    this.#reconcile.observe(seconds);
  }

  reconcileFailed(): void {
    this.#reconcileErrors.inc();
  }

  requested(method: string, resource: string, code: number | undefined): void {
    this.#requests.inc({ method, resource, code: code ?? 'none' });
    if (code === undefined || (code >= 400 && !ROUTINE_CODES.includes(code))) this.#apiErrors.inc();
  }

  #histogram(name: string, help: string, start: number, factor: number, count: number): Histogram {
    const buckets = exponentialBuckets(start, factor, count).map((bound) => Number(bound.toPrecision(6)));
    return new Histogram({ name: `parzen_${name}_seconds`, help, buckets, registers: [this.#registry] });
  }

  #counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name: `parzen_${name}_total`, help, labelNames, registers: [this.#registry] });
  }

  #gauge(name: string, help: string, labelNames: string[], fill: (gauge: Gauge) => void): void {
    const collect = (): void => {
      gauge.reset();
      fill(gauge);
    };
    const gauge = new Gauge({ name, help, labelNames, registers: [this.#registry], collect });
  }
}
