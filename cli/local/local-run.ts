import type { TuningJob } from '../../operator/api/job.ts';
import { hasEnded, type Status } from '../../operator/api/status.ts';
import { isAlive, openRuns } from '../../operator/engine/attempt.ts';
import { Reconciler } from '../../operator/engine/reconciler.ts';
import { inlineSuggester } from '../../operator/engine/suggester.ts';
import { CATCHING_UP, SYNCED, trackerCondition, type Tracker } from '../../operator/engine/tracker.ts';
import { LONGEST_TIMER_MS } from '../../operator/kube/queue.ts';
import { Journal } from './journal.ts';
import { LocalBackend } from './local-backend.ts';
import { Processes } from './processes.ts';

const NO_MLFLOW = 'Not logging to MLflow: set MLFLOW_TRACKING_URI to the http(s) address of a server.';

export interface LocalRunOptions {
  /** Absolute, and claimed by this process. */
  folder: string;
  /** Where the trials run. */
  cwd: string;
  findJob: (name: string) => TuningJob | undefined;
  onStatus: (job: TuningJob, before: Status | undefined) => void;
}

/** The engine on child processes. */
export class LocalRun {
  readonly #options: LocalRunOptions;
  readonly #journal: Journal;
  readonly #processes: Processes;
  #isInterrupted = false;
  #isDue = false;
  #failure: Error | undefined;
  #resume: (() => void) | undefined;

  constructor(options: LocalRunOptions) {
    this.#options = options;
    this.#journal = new Journal(options.folder);
    this.#processes = new Processes(options.folder, options.cwd, (error) => this.#wake(error));
  }

  /** With every trial. */
  get job(): TuningJob | undefined {
    return this.#journal.job;
  }

  /** Ends a run that was killed as Ctrl-C would have: results are recorded, the rest stop, and the clock pauses. */
  async recover(): Promise<void> {
    const { job } = this;
    if (!job?.status?.clock?.since) return;
    const lastHeard = openRuns(job.status).map((latest) => this.#processes.recover(latest, job.spec));
    const backend = this.#backendFor(job, () => undefined);
    // Not the file's own time, which copying the folder would change.
    const stamps = job.status.trials.map(({ endTime, startTime, createTime }) => endTime ?? startTime ?? createTime);
    const times = [...lastHeard, ...[job.status.clock.since, ...stamps].map((stamp) => Date.parse(stamp ?? '') || 0)];
    backend.stoppedClock = Math.min(
      Date.now(),
      times.reduce((a, b) => Math.max(a, b)),
    );
    await this.#drive(backend, () => true);
  }

  /** Stores the job, if it is new or edited, and runs it until it ends or is interrupted. */
  async run(job: TuningJob): Promise<void> {
    if (job.metadata.generation !== this.job?.metadata.generation) this.#journal.writeJob(job);
    const isSent = !job.spec.mlflow || trackerCondition(job.status)?.reason === SYNCED;
    if (hasEnded(job.status) && job.status?.observedGeneration === job.metadata.generation && isSent) return;
    const newTracker = job.spec.mlflow && (await this.#mlflowFor(job));
    await this.#drive(this.#backendFor(job, this.#options.onStatus), () => this.#isInterrupted, newTracker);
  }

  /** The first time, asks the trials to stop. The second time, kills them. */
  interrupt(): void {
    if (this.#isInterrupted) this.#processes.killAll();
    this.#isInterrupted = true;
    this.#wake();
  }

  close(): void {
    this.#processes.close();
    this.#journal.close();
  }

  /** Loaded only when needed, since Node's HTTP client is slow to load. */
  async #mlflowFor(job: TuningJob): Promise<() => Tracker> {
    const { mlflowServerFrom, mlflowTracker } = await import('../../operator/telemetry/mlflow/index.ts');
    return () => mlflowTracker(mlflowServerFrom(process.env) ?? NO_MLFLOW, job, () => this.#wake());
  }

  #backendFor(job: TuningJob, onStatus: LocalRunOptions['onStatus']): LocalBackend {
    const parts = { journal: this.#journal, processes: this.#processes, findJob: this.#options.findJob, onStatus };
    return new LocalBackend(job, parts);
  }

  async #drive(
    backend: LocalBackend,
    isInterrupted: () => boolean,
    newTracker?: (job: TuningJob) => Tracker,
  ): Promise<void> {
    const reconciler = new Reconciler(backend.job, { suggester: inlineSuggester(() => performance.now()), newTracker });
    try {
      for (;;) {
        this.#isDue = false;
        const interrupted = isInterrupted();
        const wakeAt = await reconciler.reconcile({ job: backend.job, problems: [], interrupted }, backend);
        const { status } = backend.job;
        const isAtRest = !status?.clock?.since && !this.#processes.sightings.some(isAlive);
        const isSent = trackerCondition(status)?.reason !== CATCHING_UP;
        if ((hasEnded(status) && isSent) || (interrupted && isAtRest)) return;
        await this.#sleep(wakeAt - backend.now());
        if (this.#failure) throw this.#failure;
      }
    } finally {
      reconciler.close();
    }
  }

  #wake(error?: Error): void {
    this.#isDue = true;
    this.#failure ??= error;
    this.#resume?.();
  }

  /** Always lets the event loop turn, so that exits and signals get in. */
  async #sleep(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#resume = () => setImmediate(resolve);
      if (this.#isDue || ms <= 0) this.#resume();
      else timer = setTimeout(resolve, Math.min(ms, LONGEST_TIMER_MS));
    });
    clearTimeout(timer);
    this.#resume = undefined;
  }
}
