/**
 * A local job's store. A run appends one line of JSON per write, so that a torn write harms no earlier one, and compacts
 * the lines when it ends.
 */
import {
  appendFileSync,
  closeSync,
  fchmodSync,
  fdatasyncSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import type { TuningJob } from '../../../operator/api/job.ts';
import { sameJson } from '../../../operator/api/json.ts';
import type { Status } from '../../../operator/api/status/status.ts';
import { AppendFile } from './append-file.ts';
import { changedFields, FORMAT, JournalContents, lineOf, type Entry } from './journal-contents.ts';
import { explainFault } from './machine-fault.ts';
import { journalPath } from './state-folder.ts';

/** A journal is compacted once it has this many outdated trials for each current one, so that a short run rarely is. */
const OUTDATED_SHARE = 0.25;

/** The job in a folder, with every trial. Safe while a run is writing. */
export function readJob(folder: string): TuningJob | undefined {
  return JournalContents.read(journalPath(folder)).job;
}

/** The job in a folder that has a journal, with an empty list of trials. Safe while a run is writing. */
export function readJobWithoutTrials(folder: string): TuningJob | undefined {
  return JournalContents.readJobWithoutTrials(journalPath(folder));
}

/** The jobs of the state folder that this job's folder is in, without their trials. Any that cannot be read is skipped. */
export function jobsBeside(folder: string): TuningJob[] {
  return readdirSync(dirname(folder)).flatMap((name) => {
    try {
      return readJobWithoutTrials(join(dirname(folder), name)) ?? [];
    } catch {
      return [];
    }
  });
}

export function requestsRead(folder: string): number {
  return JournalContents.read(journalPath(folder)).requestsRead;
}

/**
 * Gives a file these lines. The new file is on disk before it takes the name, so a reader, or whoever comes after a
 * crash, finds the old state or the new one. If it cannot be written, as on a full disk, this throws and changes nothing.
 */
function writeWhole(path: string, lines: string[]): void {
  const draft = `${path}.draft`;
  const file = openSync(draft, 'w');
  try {
    const mode = statSync(path, { throwIfNoEntry: false })?.mode;
    if (mode !== undefined && statSync(draft).mode !== mode) fchmodSync(file, mode);
    for (const line of lines) appendFileSync(file, line);
    fdatasyncSync(file);
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  } finally {
    closeSync(file);
  }
}

/** Writes the journal of a job that comes with its trials. This process must hold the folder's lock. */
export function createJournal(folder: string, job: TuningJob): void {
  try {
    writeWhole(journalPath(folder), JournalContents.of(job).compacted());
  } catch (error) {
    throw explainFault(error, folder);
  }
}

/** Writes the journal. Only the run that holds the folder's lock may use it. */
export class Journal {
  readonly folder: string;
  readonly #path: string;
  readonly #contents: JournalContents;
  readonly #file: AppendFile;
  /** The file's size as of this journal's last write, or undefined if it has written nothing. */
  #bytes: number | undefined;

  constructor(folder: string) {
    this.folder = folder;
    this.#path = journalPath(folder);
    try {
      this.#contents = JournalContents.read(this.#path);
      this.#file = new AppendFile(this.#path, this.#contents.validBytes);
    } catch (error) {
      throw explainFault(error, folder);
    }
  }

  /** The stored job, with every trial. */
  get job(): TuningJob | undefined {
    return this.#contents.job;
  }

  get requestsRead(): number {
    return this.#contents.requestsRead;
  }

  writeJob({ status, ...job }: TuningJob, requestsRead?: number): void {
    this.#append({ format: FORMAT, job, requestsRead });
  }

  writeStatus({ trials, archives, ...head }: Status): void {
    this.#append({
      status: changedFields(this.#contents.head, head),
      trials: trials.filter((trial) => !sameJson(trial, this.#contents.trials.get(trial.number))),
    });
  }

  /** Returns once all that was written is on the disk. */
  flush(): void {
    this.#file.flush();
  }

  /** Calls `callback` once all that has been written so far would outlast a power cut. */
  whenOnDisk(callback: () => void): void {
    this.#file.whenOnDisk(callback);
  }

  close(): void {
    this.#file.close();
  }

  /**
   * Rewrites a closed journal without its outdated entries, if it has been written to and they are many. This process
   * must still hold the folder's lock. A file of another size than it left is not touched: someone has deleted the
   * folder, lock and all, and the file is another run's.
   */
  compact(): void {
    const { outdatedTrials, trials } = this.#contents;
    if (this.#bytes === undefined || outdatedTrials <= OUTDATED_SHARE * trials.size) return;
    if (statSync(this.#path, { throwIfNoEntry: false })?.size !== this.#bytes) return;
    try {
      writeWhole(this.#path, this.#contents.compacted());
    } catch {
      // The longer journal holds the same, so nothing is lost.
    }
  }

  #append(entry: Entry): void {
    const line = lineOf(entry);
    this.#file.append(line);
    this.#contents.apply(entry);
    this.#bytes = (this.#bytes ?? this.#contents.validBytes) + Buffer.byteLength(line);
  }
}
