import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { isFinished, UNSEEN_STATUS, type Status, type Trial } from '../../operator/api/status.ts';
import type { Disposal } from '../../operator/engine/actions.ts';
import type { Observation } from '../../operator/engine/attempt.ts';
import type { Backend } from '../../operator/engine/backend.ts';
import type { Launch } from '../../operator/engine/invocation.ts';
import type { LogNeed, Sighting } from '../../operator/engine/run.ts';
import { lessonOf } from '../../operator/engine/suggester.ts';
import type { PastJob } from '../../operator/search/search.ts';
import type { Journal } from './journal.ts';
import type { Processes } from './processes.ts';

export interface LocalParts {
  journal: Journal;
  processes: Processes;
  findJob: (name: string) => TuningJob | undefined;
  onStatus: (job: TuningJob, before: Status | undefined) => void;
}

/** A job in a state folder. The journal keeps every trial, so archives exist only in memory, to keep steps cheap. */
export class LocalBackend implements Backend {
  job: TuningJob;
  /** While set, time stands still at this moment. */
  stoppedClock: number | undefined;
  readonly #parts: LocalParts;
  readonly #archives: Trial[][];

  constructor(job: TuningJob, parts: LocalParts) {
    const status = job.status ?? UNSEEN_STATUS;
    const isOld = (trial: Trial, index: number): boolean => isFinished(trial) && index < status.trials.length - 10;
    this.#archives = [status.trials.filter(isOld)];
    this.job = { ...job, status: { ...status, archives: 1, trials: status.trials.filter((t, i) => !isOld(t, i)) } };
    this.#parts = parts;
  }

  now(): number {
    return this.stoppedClock ?? Date.now();
  }

  pause(ms: number): Promise<void> {
    return sleep(ms);
  }

  drawSeed(): number {
    return randomInt(LIMITS.int32);
  }

  writeStatus(status: Status): Promise<void> {
    const before = this.job.status;
    this.#parts.journal.writeStatus(status);
    this.job = { ...this.job, status };
    this.#parts.onStatus(this.job, before);
    return Promise.resolve();
  }

  /** The folder's lock keeps every other writer out. */
  confirmCurrent(): Promise<void> {
    return Promise.resolve();
  }

  readArchive(sequence: number): Promise<Trial[] | undefined> {
    return Promise.resolve(this.#archives[sequence]);
  }

  writeArchive(sequence: number, trials: Trial[]): Promise<Trial[]> {
    return Promise.resolve((this.#archives[sequence] ??= trials));
  }

  readPastJob(name: string): Promise<PastJob | undefined> {
    const job = this.#parts.findJob(name);
    return Promise.resolve(job && { spec: job.spec, trials: (job.status?.trials ?? []).map(lessonOf) });
  }

  observe(): Promise<Sighting[]> {
    return Promise.resolve(this.#parts.processes.sightings);
  }

  readLog({ id }: Observation, need: LogNeed): Sighting['log'] {
    return this.#parts.processes.readLog(id, need);
  }

  launch(launch: Launch): Promise<void> {
    this.#parts.processes.launch(launch);
    return Promise.resolve();
  }

  dispose(disposals: Disposal[]): Promise<void> {
    for (const { observation } of disposals) this.#parts.processes.remove(observation.id);
    return Promise.resolve();
  }
}
