import { appendFileSync, closeSync, fdatasync, fdatasyncSync, fsyncSync, ftruncateSync, openSync } from 'node:fs';
import { dirname } from 'node:path';

/** Flushes a folder's list of names to disk. Some mounted drives cannot, and keep their names in their own way. */
function flushFolder(folder: string): void {
  let file: number | undefined;
  try {
    file = openSync(folder, 'r');
    fsyncSync(file);
  } catch {
    // The files in the folder are still flushed.
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/**
 * A file that is appended to, and flushed to disk in the background. An append outlasts a kill at once, and a power cut
 * once it is flushed. So only what relies on the latter has to wait, with `whenOnDisk`.
 */
export class AppendFile {
  readonly #file: number;
  /** How many appends there have been. What the file held when it was opened counts as one, since it may be unflushed. */
  #appends = 1;
  #appendsOnDisk = 0;
  /** The callbacks of `whenOnDisk`, oldest first, each with the number of appends that it waits for. */
  #waiting: { appends: number; callback: () => void }[] = [];
  #isFlushing = false;
  #isClosed = false;
  /** Set once a flush has failed. The system may have dropped those bytes, even if a later flush succeeds. */
  #hasFailed = false;

  /** Opens or creates the file. With `length`, whatever lies beyond that many bytes is cut off. */
  constructor(path: string, length?: number) {
    this.#file = openSync(path, 'a');
    if (length !== undefined) ftruncateSync(this.#file, length);
    flushFolder(dirname(path));
  }

  append(text: string): void {
    appendFileSync(this.#file, text);
    this.#appends++;
    this.#flushSoon();
  }

  /** Calls `callback` once all that the file holds now is on disk, and never if the disk reports an error. */
  whenOnDisk(callback: () => void): void {
    if (this.#hasFailed) return;
    this.#waiting.push({ appends: this.#appends, callback });
    this.#callWaiting();
    this.#flushSoon();
  }

  /** Returns once all that the file holds is on disk, and the callbacks that waited for that have been called. */
  flush(): void {
    try {
      fdatasyncSync(this.#file);
    } catch (error) {
      this.#hasFailed = true;
      throw error;
    }
    this.#appendsOnDisk = this.#appends;
    this.#callWaiting();
  }

  /** Flushes the file, and closes it. */
  close(): void {
    this.#isClosed = true;
    try {
      this.flush();
    } finally {
      closeSync(this.#file);
    }
  }

  #flushSoon(): void {
    const appends = this.#appends;
    if (this.#isFlushing || this.#isClosed || appends === this.#appendsOnDisk) return;
    this.#isFlushing = true;
    fdatasync(this.#file, (error) => {
      if (this.#isClosed) return;
      this.#isFlushing = false;
      if (error) this.#hasFailed = true;
      else this.#appendsOnDisk = Math.max(this.#appendsOnDisk, appends);
      if (this.#appends > appends) this.#flushSoon();
      this.#callWaiting();
    });
  }

  #callWaiting(): void {
    const due = this.#waiting.filter(({ appends }) => appends <= this.#appendsOnDisk);
    this.#waiting = this.#waiting.slice(due.length);
    if (!this.#hasFailed) for (const { callback } of due) callback();
  }
}
