import { randomInt } from 'node:crypto';
import { specAsFound, type TuningJob } from '../../../operator/api/job.ts';
import { own } from '../../../operator/api/json.ts';
import { LIMITS } from '../../../operator/api/limits.ts';
import { INITIAL_STATUS, isFinished, type Status, type Trial } from '../../../operator/api/status/status.ts';
import type { JobStore } from '../../../operator/engine/backend.ts';
import { observationOf } from '../../../operator/engine/suggest/suggester.ts';
import type { PastJob } from '../../../operator/search/search.ts';
import { jobsBeside, type Journal } from './journal.ts';

/** A job in a state folder. The journal keeps every trial, so archives exist only in memory, to keep steps cheap. */
export class JournalStore implements JobStore {
  job: TuningJob;
  readonly #journal: Journal;
  readonly #findJob: (name: string) => TuningJob | undefined;
  readonly #archives: Trial[][];

  constructor(job: TuningJob, journal: Journal, findJob: (name: string) => TuningJob | undefined) {
    const status = job.status ?? INITIAL_STATUS;
    const isOld = (trial: Trial, index: number): boolean => isFinished(trial) && index < status.trials.length - 10;
    this.#archives = [status.trials.filter(isOld)];
    this.job = { ...job, status: { ...status, archives: 1, trials: status.trials.filter((t, i) => !isOld(t, i)) } };
    this.#journal = journal;
    this.#findJob = findJob;
  }

  drawSeed(): number {
    return randomInt(LIMITS.int32);
  }

  writeStatus(status: Status): Promise<void> {
    this.#journal.writeStatus(status);
    this.job = { ...this.job, status };
    return Promise.resolve();
  }

  /** There is nothing to confirm, since the folder's lock keeps every other writer out. */
  confirmCurrent(): Promise<void> {
    return Promise.resolve();
  }

  readArchive(sequence: number): Promise<Trial[] | undefined> {
    return Promise.resolve(this.#archives[sequence]);
  }

  writeArchive(sequence: number, trials: Trial[]): Promise<Trial[]> {
    return Promise.resolve((this.#archives[sequence] ??= trials));
  }

  listJobs(labels: Record<string, string>): Promise<TuningJob[]> {
    const namespaceOf = ({ metadata }: TuningJob): string => metadata.namespace ?? 'default';
    const matches = (job: TuningJob): boolean =>
      namespaceOf(job) === namespaceOf(this.job) &&
      Object.entries(labels).every(([key, value]) => own(job.metadata.labels, key) === value);
    return Promise.resolve(jobsBeside(this.#journal.folder).filter(matches));
  }

  readPastJob(name: string): Promise<PastJob | undefined> {
    const job = this.#findJob(name);
    return Promise.resolve(job && { spec: specAsFound(job), trials: (job.status?.trials ?? []).map(observationOf) });
  }
}
