import { setTimeout as sleep } from 'node:timers/promises';
import type { Metadata, TuningJob } from '../../api/job.ts';
import { CATCHING_UP, SYNCED } from '../../api/status/mlflow-condition.ts';
import { hasEnded, isFinished, type Status, type Trial } from '../../api/status/status.ts';
import type { Cause, RunId } from '../../engine/state/attempt.ts';
import { MlflowClient, MlflowError, remedyFor, type MlflowServer } from './client.ts';
import { PARENT, parentEntry, trialEntry, type Entry } from './entries.ts';
import { JobRuns } from './runs.ts';

/** How long a launch waits for its MLflow run. After that, the trial starts without one. */
const LAUNCH_WAIT_MS = 1800;
const RETRY_MS = { first: 500, longest: 15_000 };

/** Copies one job into MLflow, in the background. */
export class MlflowMirror {
  readonly #server: MlflowServer;
  readonly #runs: JobRuns;
  readonly #wake: () => void;
  readonly #stop = new AbortController();
  /** What is still to be sent, oldest first. */
  readonly #backlog = new Map<string, Entry>();
  /** The last version of each run that entered the backlog. */
  readonly #queued = new Map<string, string>();
  #archivedSeen = 0;
  #isWorking = false;
  #retryWait = new AbortController();
  #failure: Cause | undefined;
  /** The `completionTime` of the job as last heard, and as it was when the last round of sending began. */
  #ending: string | undefined;
  #endingTried: string | undefined;

  constructor(server: MlflowServer, job: Metadata, experiment: string, wake: () => void) {
    this.#server = server;
    this.#runs = new JobRuns(new MlflowClient(server, this.#stop.signal), job, experiment);
    this.#wake = wake;
  }

  follow(job: TuningJob, archived: readonly Trial[]): void {
    const { spec, status } = job;
    if (!status?.startTime) return;
    // A finished trial is sent once. Its version in `#queued` is then the empty string, which saves memory.
    const trials = [...archived.slice(this.#archivedSeen), ...status.trials].filter(
      ({ number }) => this.#queued.get(String(number)) !== '',
    );
    this.#archivedSeen = archived.length;
    for (const trial of trials) this.#enqueue(trialEntry(String(trial.number), trial, spec), isFinished(trial));
    if (status.refit) this.#enqueue(trialEntry('refit', status.refit, spec));
    this.#enqueue(parentEntry(job));
    if (this.#ending !== status.completionTime) this.#retryWait.abort();
    this.#ending = status.completionTime;
    if (!this.#isWorking && this.#backlog.size > 0) void this.#work();
  }

  async variablesFor({ trial }: RunId): Promise<Record<string, string>> {
    if (this.#failure?.reason === 'Unreachable') return {};
    const id = await new Promise<string | Error | undefined>((resolve) => {
      setTimeout(() => resolve(new Error(`no answer within ${LAUNCH_WAIT_MS / 1000}s`)), LAUNCH_WAIT_MS).unref();
      this.#runs.open(String(trial)).then(resolve, resolve);
    });
    const { uri, workspace } = this.#server;
    if (typeof id === 'string')
      return { MLFLOW_RUN_ID: id, MLFLOW_TRACKING_URI: uri, ...(workspace && { MLFLOW_WORKSPACE: workspace }) };
    if (id) this.#setFailure(id);
    return {};
  }

  report(status: Status): Cause & Pick<Status, 'mlflow'> & { isWell: boolean } {
    const { experimentId, parentId: runId } = this.#runs;
    const mlflow = experimentId && runId ? { experimentId, runId } : status.mlflow;
    const isTried = !status.startTime || this.#endingTried === status.completionTime;
    if (hasEnded(status) && (!isTried || (!this.#failure && this.#backlog.size > 0))) {
      return { mlflow, isWell: false, reason: CATCHING_UP, message: 'The last results are on their way to MLflow.' };
    }
    if (this.#failure) return { mlflow, isWell: false, ...this.#failure };
    return hasEnded(status)
      ? { mlflow, isWell: true, reason: SYNCED, message: 'Every trial is in MLflow.' }
      : { mlflow, isWell: true, reason: 'Following', message: 'Trials go to MLflow as they end.' };
  }

  close(wasDeleted = false): void {
    this.#backlog.clear();
    this.#retryWait.abort();
    const closing = wasDeleted ? this.#runs.abandon() : Promise.resolve();
    void closing.catch(() => undefined).then(() => this.#stop.abort());
  }

  #enqueue(entry: Entry, isFinal = false): void {
    if (this.#queued.get(entry.key) === entry.version) return;
    this.#queued.set(entry.key, isFinal ? '' : entry.version);
    // The parent moves to the back, so that it ends after its trials.
    if (entry.key === PARENT) this.#backlog.delete(PARENT);
    this.#backlog.set(entry.key, entry);
  }

  async #work(): Promise<void> {
    this.#isWorking = true;
    for (let failures = 0; this.#backlog.size > 0;) {
      this.#retryWait = new AbortController();
      const ending = this.#ending;
      const error = await this.#sendBacklog();
      this.#endingTried = error ? ending : this.#ending;
      this.#setFailure(error);
      if (!error) break;
      this.#runs.forgetLookup();
      const delay = Math.min(RETRY_MS.longest, RETRY_MS.first * 2 ** failures++);
      await sleep(delay, undefined, { signal: this.#retryWait.signal }).catch(() => undefined);
    }
    this.#isWorking = false;
  }

  /** Sends the backlog, and returns the last error. A run that the server refuses does not delay the others. */
  async #sendBacklog(): Promise<Error | undefined> {
    let refusal: Error | undefined;
    for (const [key, entry] of this.#backlog) {
      try {
        await this.#runs.send(entry);
        if (this.#backlog.get(key) === entry) this.#backlog.delete(key);
        if (this.#failure?.reason === 'Unreachable') this.#setFailure(undefined);
      } catch (error) {
        if (!(error instanceof MlflowError) || error.status !== 400 || !this.#runs.parentId) return error as Error;
        refusal = error;
      }
    }
    // An entry that was replaced while it was being sent is still there.
    return refusal ?? (this.#backlog.size > 0 ? this.#sendBacklog() : undefined);
  }

  #setFailure(error: Error | undefined): void {
    const reason =
      error instanceof MlflowError && error.status < 500 && error.status !== 429 ? 'Refused' : 'Unreachable';
    const detail = error && (error.message || String((error as NodeJS.ErrnoException).code));
    const message = `MLflow at ${this.#server.uri}: ${detail ?? ''}.${remedyFor(detail ?? '')} Trials go on, and are sent later.`;
    this.#failure = error && (this.#failure?.reason === reason ? this.#failure : { reason, message });
    this.#wake();
  }
}
