/** A local job whose trials something else runs: the user asks for each, and tells its result. */
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { isOpen } from '../../operator/api/status/status.ts';
import type { AttemptRunner } from '../../operator/engine/backend.ts';
import { Reconciler } from '../../operator/engine/reconciler.ts';
import { openRuns, type Attempt, type RunWithId } from '../../operator/engine/state/attempt.ts';
import type { AttemptLog, LogNeed } from '../../operator/engine/state/log.ts';
import { inlineSuggester } from '../../operator/engine/suggest/suggester.ts';
import { InputError } from '../errors.ts';
import { JournalStore } from './state/journal-store.ts';
import { Journal } from './state/journal.ts';
import { withRequests } from './state/open-job.ts';
import { journalPath } from './state/state-folder.ts';

/** A result that is being told, in the format of `$TRIAL_RESULT`. */
interface Told {
  number: number;
  result: string;
}

/** Runs nothing. Each open trial counts as running from the time that it was asked for, until its result is told. */
class UserRunner implements AttemptRunner {
  readonly #told: Told | undefined;

  constructor(told?: Told) {
    this.#told = told;
  }

  observe(open: RunWithId[]): Promise<Attempt[]> {
    const now = Date.now();
    const attemptOf = ({ id, run }: RunWithId): Attempt => {
      const startTime = run.startTime ? Date.parse(run.startTime) : now;
      const told = this.#told?.number === id.trial ? this.#told : undefined;
      return {
        id,
        progress: told
          ? { kind: 'exited', startTime, endTime: now, result: told.result }
          : { kind: 'running', startTime },
      };
    };
    return Promise.resolve(open.map(attemptOf));
  }

  readLog(_attempt: Attempt, need: LogNeed): AttemptLog {
    return need === 'keep' ? undefined : 'lost';
  }

  readonly launch = (): Promise<void> => Promise.resolve();
  readonly advise = this.launch;
  readonly dispose = this.launch;
}

function versionOf(folder: string): string {
  const stats = statSync(journalPath(folder), { throwIfNoEntry: false });
  return [stats?.ino, stats?.size, stats?.mtimeMs].join();
}

/**
 * Several processes may take turns with one study, so use this only while holding the lock of its folder. It can be kept
 * between turns, which saves reading the journal and fitting the model again, for as long as `isCurrent` holds.
 */
export class LocalStudy {
  readonly #folder: string;
  readonly #journal: Journal;
  readonly #store: JournalStore;
  readonly #reconciler = new Reconciler(
    inlineSuggester(() => performance.now()),
    [],
  );
  #version: string;

  /** `apply` is given the stored job, if there is one, and returns the job as it is to be from now on. */
  constructor(
    folder: string,
    findJob: (name: string) => TuningJob | undefined,
    apply: (stored: TuningJob | undefined) => TuningJob,
  ) {
    this.#folder = folder;
    this.#journal = new Journal(folder);
    try {
      const stored = this.#journal.job;
      const job = apply(stored);
      if (job !== stored) this.#journal.writeJob(job);
      this.#store = new JournalStore(job, this.#journal, findJob);
    } catch (error) {
      this.#journal.close();
      throw error;
    }
    this.#version = versionOf(folder);
  }

  /** False once another process has written to the study, or has moved or deleted it. */
  get isCurrent(): boolean {
    return this.#version === versionOf(this.#folder);
  }

  /** The job, with every trial. */
  get job(): TuningJob {
    return this.#journal.job ?? this.#store.job;
  }

  /** Opens a trial, and returns its number. Returns undefined if the budget or the space has none left. */
  async ask(): Promise<number | undefined> {
    await this.update();
    const before = this.#openNumbers();
    await this.#step(before.length + 1);
    // A new trial is stored as pending, and the next step finds it running.
    await this.update();
    return this.#openNumbers().find((number) => !before.includes(number));
  }

  /** Ends an open trial. The result is on the disk when this resolves. */
  async tell(told: Told): Promise<void> {
    await this.update();
    if (!this.#openNumbers().includes(told.number)) {
      const trial = this.job.status?.trials.find(({ number }) => number === told.number);
      throw new InputError(
        trial && !isOpen(trial)
          ? `trial ${told.number} has already ended as ${trial.state}, and a result cannot be changed`
          : `the study has no trial ${told.number}: tell takes a trial that ask has returned, or its number`,
      );
    }
    await this.#step(0, told);
  }

  /** Applies an edit of the spec and the pending steering requests, and opens no trial. */
  update(): Promise<void> {
    return this.#step(0);
  }

  close(): void {
    this.#reconciler.close();
    this.#journal.close();
  }

  #openNumbers(): number[] {
    const { status } = this.#store.job;
    return status ? openRuns(status).map(({ owner }) => owner.number) : [];
  }

  /**
   * Takes steps until the engine has nothing left to do. It opens new trials until `parallelism` are open, and never stops
   * a running one for being beyond that number.
   */
  async #step(parallelism: number, told?: Told): Promise<void> {
    const store = this.#store;
    const backend = { clock: { now: Date.now, pause: sleep }, store, runner: new UserRunner(told) };
    store.job = withRequests(store.job, this.#journal, this.#folder);
    for (let wakeAt = 0; wakeAt <= Date.now();) {
      const job = { ...store.job, spec: { ...store.job.spec, parallelism } };
      wakeAt = await this.#reconciler.reconcile({ job, problems: [], writesAtOnce: true }, backend);
    }
    if (!this.isCurrent) this.#journal.flush();
    this.#version = versionOf(this.#folder);
  }
}
