import type { TuningJob } from '../../api/job.ts';
import { MLFLOW_CONDITION, mlflowCondition, NOT_CONFIGURED } from '../../api/status/mlflow-condition.ts';
import { transitionTime, type Condition, type Status, type Trial } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import type { JobObserver } from '../../engine/observer.ts';
import type { RunId } from '../../engine/state/attempt.ts';
import type { MlflowServer } from './client.ts';
import { MlflowMirror } from './mirror.ts';

/** Follows a job into the experiment that `spec.mlflow` names, which an edit may set, change or remove. */
export class MlflowObserver implements JobObserver {
  readonly #server: MlflowServer | string;
  readonly #wake: () => void;
  #experiment: string | undefined;
  #mirror: MlflowMirror | undefined;

  /** `server` may be the reason why there is no server. The observer then only reports that reason in the status. */
  constructor(server: MlflowServer | string, wake: () => void) {
    this.#server = server;
    this.#wake = wake;
  }

  amendStatus(next: Status, { metadata, spec, status: before }: TuningJob, now: number): Status {
    const server = this.#server;
    const experiment = spec.mlflow?.experiment;
    if (experiment !== this.#experiment) {
      this.#mirror?.close();
      this.#experiment = experiment;
      const canMirror = experiment && typeof server !== 'string';
      this.#mirror = canMirror ? new MlflowMirror(server, metadata, experiment, this.#wake) : undefined;
    }
    if (!experiment) return next;
    const unconfigured = { isWell: false, reason: NOT_CONFIGURED, message: typeof server === 'string' ? server : '' };
    const { isWell, reason, message, mlflow } = this.#mirror?.report(next) ?? { ...unconfigured, mlflow: next.mlflow };
    const status = isWell ? 'True' : 'False';
    const condition: Condition = {
      ...{ type: MLFLOW_CONDITION, status, reason, message: clip(message, 1000) },
      lastTransitionTime: transitionTime(mlflowCondition(before), status, now),
      observedGeneration: next.observedGeneration,
    };
    return { ...next, mlflow, conditions: [...next.conditions, condition] };
  }

  jobStored(job: TuningJob, archived: readonly Trial[]): void {
    this.#mirror?.follow(job, archived);
  }

  async variablesFor(run: RunId): Promise<Record<string, string>> {
    return (await this.#mirror?.variablesFor(run)) ?? {};
  }

  close(wasDeleted: boolean): void {
    this.#mirror?.close(wasDeleted);
  }
}
