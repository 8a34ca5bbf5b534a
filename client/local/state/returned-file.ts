/**
 * What a job's Python objectives returned, where that is small, such as a dict of numbers. One file holds these pickles
 * for the whole job, since a file and a folder for each would take a hundred times the room.
 */
import { readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isoTime } from '../../../operator/api/status/status.ts';
import { AppendFile } from './append-file.ts';
import { readAttempt } from './attempt-folder.ts';

/** In base64, a pickle of this size fills one block of the disk. A larger one stays a file of its own. */
const LARGEST_BYTES = 3 * 1024;

export const returnedPickle = (attemptFolder: string): string => join(attemptFolder, 'returned.pickle');

/**
 * The line for an attempt's pickle. Undefined if the attempt has none, or one that is too large or cannot be read. The
 * line has the attempt's start time, since a journal that is restored from a backup gives the same name to a new attempt.
 */
function lineFor(attemptFolder: string): string | undefined {
  const path = returnedPickle(attemptFolder);
  try {
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? Infinity) > LARGEST_BYTES) return undefined;
    const { start } = readAttempt(attemptFolder);
    if (!start) return undefined;
    return JSON.stringify([basename(attemptFolder), isoTime(start.startTime), readFileSync(path, 'base64')]);
  } catch {
    return undefined;
  }
}

/** Writes `returned.jsonl`, which Python reads. Only the run that holds the folder's lock may use it. */
export class ReturnedFile {
  readonly #path: string;
  #file: AppendFile | undefined;

  constructor(jobFolder: string) {
    this.#path = join(jobFolder, 'returned.jsonl');
  }

  /**
   * Copies the small pickles of these attempts' folders, and calls `onDisk` with the folders whose pickles were copied
   * once the copies are on disk. If they cannot be written, it calls `onDisk` with none.
   */
  copy(attemptFolders: string[], onDisk: (copied: Set<string>) => void): void {
    const lines = new Map(attemptFolders.map((folder) => [folder, lineFor(folder)]));
    const copied = attemptFolders.filter((folder) => lines.get(folder));
    const file = copied.length > 0 && this.#append(copied.map((folder) => lines.get(folder)).join('\n'));
    if (file) file.whenOnDisk(() => onDisk(new Set(copied)));
    else onDisk(new Set());
  }

  /** Closes the file once it is on disk. If that fails, the pickles that were not yet removed simply stay. */
  close(): void {
    try {
      this.#file?.close();
    } catch {
      // Nothing is lost.
    }
    this.#file = undefined;
  }

  /** Returns the file, or undefined if the text could not be written. */
  #append(text: string): AppendFile | undefined {
    try {
      this.#file ??= new AppendFile(this.#path);
      // The first newline ends a line that a crash or a full disk may have torn. A reader skips such a line.
      this.#file.append(`\n${text}\n`);
      return this.#file;
    } catch {
      return undefined;
    }
  }
}
