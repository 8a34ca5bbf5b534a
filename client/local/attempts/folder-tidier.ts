/** Removes from a recorded attempt's folders all but what its trial printed or saved. */
import { existsSync, readdirSync, rmdirSync, statSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { sameJson } from '../../../operator/api/json.ts';
import { isOpen, type Status } from '../../../operator/api/status/status.ts';
import { parseAttemptKey, refitRuns, runsOf, type RunWithId } from '../../../operator/engine/state/attempt.ts';
import { attemptFiles, readAttempt } from '../state/attempt-folder.ts';
import type { Journal } from '../state/journal.ts';
import { isLiving, type ProcessIdentity } from '../state/process-identity.ts';
import { ReturnedFile, returnedPickle } from '../state/returned-file.ts';
import { attemptFolder, attemptsFolder, trialFolder } from '../state/state-folder.ts';

/**
 * How many attempts of a killed run are tidied at most. A kill leaves fewer, but an earlier release tidied none, and
 * going on with its job should not have to wait for them all.
 */
const MOST_LEFTOVERS = 1000;

type OwnedAttempt = Pick<RunWithId, 'id' | 'owner'>;

/**
 * A reused worker, with the two attempts' folders that it goes on using. In that of its first attempt, it tells its
 * child processes which trial it is running. To the log of its latest, it prints until it starts another.
 */
interface Worker {
  process: ProcessIdentity;
  first: string;
  latest: string;
}

/** Removes a file, or a folder if it is empty. What is missing or cannot be removed costs only room, so it is no error. */
function remove(path: string, how: (path: string) => void = unlinkSync): void {
  try {
    how(path);
  } catch {
    // It stays.
  }
}

function unlinkIfEmpty(path: string): void {
  if (statSync(path).size === 0) unlinkSync(path);
}

/** Whether an attempt was a thread that was told to stop. Nothing can kill it, so it may yet write to its folders. */
function mayStillRun(folder: string): boolean {
  try {
    const { start, exit } = readAttempt(folder);
    return start !== undefined && !start.process && (!exit || exit.wasStopped === true);
  } catch {
    return true;
  }
}

export class FolderTidier {
  readonly #jobFolder: string;
  readonly #journal: Pick<Journal, 'whenOnDisk'>;
  readonly #isInUse: (trialFolder: string) => boolean;
  readonly #returned: ReturnedFile;
  /** The attempts that wait to be tidied, by the paths of their folders. */
  readonly #waiting = new Map<string, OwnedAttempt>();
  #workers: Worker[] = [];

  /** `isInUse` says whether a running attempt has this folder as its `TRIAL_DIR`. */
  constructor(jobFolder: string, journal: Pick<Journal, 'whenOnDisk'>, isInUse: (trialFolder: string) => boolean) {
    this.#jobFolder = jobFolder;
    this.#journal = journal;
    this.#isInUse = isInUse;
    this.#returned = new ReturnedFile(jobFolder);
  }

  /** Notes that a reused worker has started the attempt in this folder. */
  workerStarted(folder: string): void {
    const { process } = readAttempt(folder).start ?? {};
    if (!process) return;
    const known = this.#workers.find((each) => sameJson(each.process, process));
    if (known) known.latest = folder;
    else {
      const living = this.#workers.filter((each) => isLiving(each.process));
      this.#workers = [...living, { process, first: folder, latest: folder }];
    }
  }

  /**
   * Tidies attempts that have ended, and that the journal holds as closed. It waits until the journal is on disk, since
   * until then a power cut could leave their own files as the only record of their results.
   */
  tidy(attempts: OwnedAttempt[]): void {
    for (const attempt of attempts) this.#waiting.set(attemptFolder(this.#jobFolder, attempt.id), attempt);
    const held = new Set(this.#workers.flatMap(({ first, latest }) => [first, latest]));
    const due = new Map([...this.#waiting].filter(([folder]) => !held.has(folder)));
    if (due.size === 0) return;
    for (const folder of due.keys()) this.#waiting.delete(folder);
    this.#journal.whenOnDisk(() => {
      this.#returned.copy([...due.keys()], (copied) => {
        for (const [folder, attempt] of due) this.#remove(folder, attempt, copied.has(folder));
      });
    });
  }

  /** Tidies the attempts that a killed run has left untidied, of the runs that have ended. `status` has every trial. */
  tidyLeftovers(status: Status): void {
    const parent = attemptsFolder(this.#jobFolder);
    const trials = new Map(status.trials.map((trial) => [trial.number, trial]));
    const leftovers = (existsSync(parent) ? readdirSync(parent) : []).flatMap((name) => {
      const id = parseAttemptKey(name);
      if (!id) return [];
      const trial = id.trial === 'refit' ? undefined : trials.get(id.trial);
      const latest = id.trial === 'refit' ? refitRuns(status)[0] : trial && runsOf(trial)[id.fold ?? 0];
      if (!latest || isOpen(latest.run) || id.attempt > latest.id.attempt) return [];
      return existsSync(attemptFiles(attemptFolder(this.#jobFolder, id)).result) ? { id, owner: latest.owner } : [];
    });
    this.tidy(leftovers.slice(0, MOST_LEFTOVERS));
  }

  /** Tidies these attempts, and all that still wait. Call this once the workers have exited and the journal is closed. */
  close(attempts: OwnedAttempt[]): void {
    this.#workers = [];
    this.tidy(attempts);
    this.#returned.close();
  }

  #remove(folder: string, attempt: OwnedAttempt, isPickleCopied: boolean): void {
    const files = attemptFiles(folder);
    if (mayStillRun(folder)) {
      for (const path of [files.start, files.exit, files.result]) remove(path);
      return;
    }
    const saved = trialFolder(this.#jobFolder, attempt);
    if (!this.#isInUse(saved)) remove(saved, rmdirSync);
    if (attempt.id.fold !== undefined) remove(dirname(saved), rmdirSync);
    if (isPickleCopied) remove(returnedPickle(folder));
    remove(files.log, unlinkIfEmpty);
    // A start with no exit would look like a running attempt, so the start goes first. The result goes last, since
    // `tidyLeftovers` knows an untidied attempt by it.
    for (const path of [files.start, files.exit, files.config, files.result]) remove(path);
    remove(folder, rmdirSync);
  }
}
