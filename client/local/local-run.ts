import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { lastActivity } from '../../operator/api/status/clock.ts';
import { CATCHING_UP, mlflowCondition, SYNCED } from '../../operator/api/status/mlflow-condition.ts';
import { hasEnded } from '../../operator/api/status/status.ts';
import { isStudy } from '../../operator/contract/names.ts';
import type { Clock } from '../../operator/engine/backend.ts';
import type { JobObserver } from '../../operator/engine/observer.ts';
import { Reconciler } from '../../operator/engine/reconciler.ts';
import { isAlive, openRuns, type AttemptId } from '../../operator/engine/state/attempt.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { LONGEST_TIMER_MS } from '../../operator/kube/queue.ts';
import { InputError, withDetails } from '../errors.ts';
import { givenName } from '../job-name.ts';
import { LocalRunner, type LocalRunnerParts } from './attempts/local-runner.ts';
import { folderKeeper } from './folder-keeper.ts';
import { JournalStore } from './state/journal-store.ts';
import { Journal } from './state/journal.ts';
import { explainFault } from './state/machine-fault.ts';
import { withRequests } from './state/open-job.ts';
import { watchRequests } from './state/requests.ts';

const NO_MLFLOW = 'Not logging to MLflow: set MLFLOW_TRACKING_URI to the http(s) address of a server.';

/** `jobFolder` must be an absolute path, and this process must have locked it with `claimFolder` or `lockFolder`. */
export interface LocalRunOptions extends Omit<LocalRunnerParts, 'wake' | 'journal'> {
  findJob: (name: string) => TuningJob | undefined;
}

/** Runs the engine for one job, with a state folder as its store and a local host for its attempts. */
export class LocalRun {
  readonly #options: LocalRunOptions;
  readonly #journal: Journal;
  readonly #runner: LocalRunner;
  #isInterrupted = false;
  #isDue = false;
  #failure: Error | undefined;
  #resume: (() => void) | undefined;

  constructor(options: LocalRunOptions) {
    this.#options = options;
    this.#journal = new Journal(options.jobFolder);
    try {
      this.#runner = new LocalRunner({ ...options, journal: this.#journal, wake: (error) => this.#wake(error) });
    } catch (error) {
      throw explainFault(error, options.jobFolder);
    }
  }

  /** The stored job, with every trial. */
  get job(): TuningJob | undefined {
    return this.#journal.job;
  }

  /**
   * Cleans up after a killed run, leaving the job as Ctrl-C would have: finished attempts are recorded, the others are
   * stopped, and the job's clock is paused.
   */
  recover(): Promise<void> {
    return this.#explainingFaults(() => this.#recover());
  }

  /** Applies the pending steering requests without starting a trial: it records given results, and ends trials. */
  async takeRequests(): Promise<void> {
    const { job } = this;
    if (job) await this.#explainingFaults(() => this.#drive(job, [], { now: Date.now, pause: sleep }, () => true));
  }

  /** Stores the job, if it is new or edited, and runs it until it ends or is interrupted. */
  run(applied: TuningJob, observer: JobObserver): Promise<void> {
    return this.#explainingFaults(() => this.#run(applied, observer));
  }

  sourcesOf(id: AttemptId): string[] {
    return this.#runner.sourcesOf(id);
  }

  /** Call this when `mayStart` has turned true. */
  startQueued(): void {
    this.#runner.startQueued();
  }

  /** The first time, asks the trials to stop. The second time, kills them. */
  interrupt(): void {
    if (this.#isInterrupted) this.#runner.killAll();
    this.#isInterrupted = this.#runner.isPaused = true;
    this.#wake();
  }

  /** Resolves once every process of the run has ended. */
  close(): Promise<void> {
    return this.#explainingFaults(async () => {
      try {
        this.#journal.close();
      } finally {
        await this.#runner.close();
      }
      this.#journal.compact();
    });
  }

  async #explainingFaults(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      throw explainFault(error, this.#options.jobFolder);
    }
  }

  async #recover(): Promise<void> {
    const { job } = this;
    if (job && isStudy(job)) {
      const name = givenName(job);
      const message = `${name} is a parzen.Study, whose trials Parzen does not run: give this job another name, or add --fresh`;
      throw withDetails(new InputError(message), { code: 'IsStudy', name });
    }
    if (!job?.status?.clock?.since) return;
    const lastHeard = openRuns(job.status).map((latest) => this.#runner.recover(latest, job.spec));
    // The run's last activity is taken from the stored timestamps. Copying the folder would change the journal's own
    // mtime.
    const lastActive = Math.max(lastActivity(job.status), ...lastHeard);
    const stoppedAt = Math.min(Date.now(), lastActive);
    await this.#drive(job, [], { now: () => stoppedAt, pause: sleep }, () => true);
    this.#runner.tidyLeftovers(this.job?.status ?? job.status);
  }

  async #run(applied: TuningJob, observer: JobObserver): Promise<void> {
    if (applied.metadata.generation !== this.job?.metadata.generation) this.#journal.writeJob(applied);
    const job = withRequests(applied, this.#journal, this.#options.jobFolder);
    const isSent = !job.spec.mlflow || mlflowCondition(job.status)?.reason === SYNCED;
    if (hasEnded(job.status) && job.status?.observedGeneration === job.metadata.generation && isSent) return;
    const observers = [observer, folderKeeper(this.#options.jobFolder)];
    if (job.spec.mlflow) observers.push(await this.#mlflowObserver());
    await this.#drive(job, observers, { now: Date.now, pause: sleep }, () => this.#isInterrupted);
  }

  /** Loaded only when needed, since Node's HTTP client is slow to load. */
  async #mlflowObserver(): Promise<JobObserver> {
    const { mlflowServerFrom } = await import('../../operator/telemetry/mlflow/client.ts');
    const { MlflowObserver } = await import('../../operator/telemetry/mlflow/observer.ts');
    return new MlflowObserver(mlflowServerFrom(process.env) ?? NO_MLFLOW, () => this.#wake());
  }

  async #drive(job: TuningJob, observers: JobObserver[], clock: Clock, isInterrupted: () => boolean): Promise<void> {
    const store = new JournalStore(job, this.#journal, this.#options.findJob);
    const runner = this.#runner;
    const suggester = inlineSuggester(() => performance.now());
    const reconciler = new Reconciler(suggester, observers);
    const unwatch = watchRequests(this.#options.jobFolder, () => this.#wake());
    try {
      for (;;) {
        this.#isDue = false;
        store.job = withRequests(store.job, this.#journal, this.#options.jobFolder);
        const interrupted = isInterrupted();
        const step = { job: store.job, problems: [], interrupted };
        const wakeAt = await reconciler.reconcile(step, { clock, store, runner });
        runner.answerReports();
        const { status } = store.job;
        const isAtRest = interrupted && !status?.clock?.since && !(await runner.observe()).some(isAlive);
        const isSent = mlflowCondition(status)?.reason !== CATCHING_UP;
        if ((hasEnded(status) && isSent) || isAtRest) return;
        await this.#sleep(wakeAt - clock.now());
        if (this.#failure) throw this.#failure;
      }
    } finally {
      unwatch();
      reconciler.close();
    }
  }

  #wake(error?: Error): void {
    this.#isDue = true;
    this.#failure ??= error;
    this.#resume?.();
  }

  /**
   * Waits for `ms` or until `#wake` is called. It always lets the event loop turn, so that exits and signals are
   * handled.
   */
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
