import { closeSync, constants, fstatSync, openSync, read, readSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { entryFrom, scan, unlessGone, type Entry } from './tree.ts';

const readAt = promisify(read);

const CHUNK_BYTES = 512 * 1024;
/** A file up to this size is read at once, so that it cannot change afterwards. */
const SMALL_BYTES = 64 * 1024;
const MOST_BUFFERED_BYTES = 16 * 1024 * 1024;
/** Further files are opened only when they are read. */
const MOST_OPEN_FILES = 1000;
const SAMPLE_BYTES = 4096;
const TRIES = 3;

export interface SnapshotOptions {
  /** The folder's path as its trial knew it. */
  seenAs?: string | undefined;
  /** Which files will be read. By default, all. */
  willRead?: (entry: Entry) => boolean;
}

/** What has become of a file since the snapshot. `changed` also stands for one that could not be read. */
export type FileState = 'same' | 'grown' | 'changed';

function stateOf(before: Entry, after: Entry | undefined): FileState {
  if (after?.inode !== before.inode || after.kind !== before.kind) return 'changed';
  if (after.size > before.size) return 'grown';
  return after.size === before.size && after.mtimeMs === before.mtimeMs ? 'same' : 'changed';
}

/**
 * A folder as it was at one moment, while its trial goes on writing. The snapshot keeps the files open, so they can be
 * read up to their length at that moment even if they have since grown, or been renamed or removed. Call `close` when
 * done.
 */
export class Snapshot {
  readonly entries: Map<string, Entry>;
  /** False if the folder changed during each try to list it, other than by files growing. */
  readonly isConsistent: boolean;
  /**
   * The paths that went away while the folder was being listed. Their contents may have been missed under a new name.
   */
  readonly vanished: Set<string>;
  readonly takenAt = Date.now();
  readonly #folder: string;
  readonly #held = new Map<string, Buffer | number>();
  /**
   * The last bytes of each open file at the time it was opened. If the file is longer later, they tell whether it was
   * appended to or rewritten.
   */
  readonly #samples = new Map<string, { end: number; bytes: Buffer }>();
  readonly #states = new Map<string, FileState>();

  /** Takes a snapshot, with a few tries for a consistent one. Returns undefined if there is no such folder. */
  static take(folder: string, options: SnapshotOptions = {}): Snapshot | undefined {
    for (let tries = 1; ; tries++) {
      const first = scan(folder, options.seenAs);
      if (!first) return undefined;
      const snapshot = new Snapshot(folder, first, options);
      if (snapshot.isConsistent || tries === TRIES) return snapshot;
      snapshot.close();
    }
  }

  /**
   * Opens or reads the files of the `first` listing, and lists the folder again to see whether it changed meanwhile.
   */
  private constructor(folder: string, first: Map<string, Entry>, { seenAs, willRead = () => true }: SnapshotOptions) {
    this.#folder = folder;
    const buffered = this.#hold([...first.values()].filter((entry) => entry.kind === 'file' && willRead(entry)));
    const second = scan(folder, seenAs) ?? new Map<string, Entry>();
    const isUnchanged = (entry: Entry): boolean => {
      const before = first.get(entry.path);
      return before !== undefined && (before.version === entry.version || stateOf(before, entry) === 'grown');
    };
    this.vanished = new Set([...first.keys()].filter((path) => !second.has(path)));
    this.isConsistent = this.vanished.size === 0 && [...second.values()].every(isUnchanged);
    this.entries = second;
    for (const entry of buffered) if (second.get(entry.path)?.kind === 'file') second.set(entry.path, entry);
  }

  /**
   * Yields a file's bytes from `start` up to `end`. It yields fewer if the file has shrunk, or was not held and is
   * gone.
   */
  async *read(entry: Entry, start = 0, end = entry.size): AsyncGenerator<Buffer> {
    const held = this.#held.get(entry.path);
    if (held instanceof Buffer) {
      this.#states.set(entry.path, 'same');
      if (start < end) yield held.subarray(start, end);
      return;
    }
    this.#states.delete(entry.path);
    const file = typeof held === 'number' ? held : this.#open(entry);
    if (file === undefined) return;
    try {
      for (let position = start; position < end;) {
        const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
        const { bytesRead } = await readAt(file, chunk, 0, chunk.length, position);
        if (bytesRead === 0) return;
        position += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
      const sample = this.#samples.get(entry.path);
      if (sample && !bytesBefore(file, sample.end).equals(sample.bytes)) return;
      this.#states.set(entry.path, stateOf(entry, entryFrom(entry.path, fstatSync(file, { bigint: true }))));
    } finally {
      if (held === undefined) closeSync(file);
    }
  }

  /** How a file stood at the end of its latest `read`. */
  stateAfterRead({ path }: Entry): FileState {
    return this.#states.get(path) ?? 'changed';
  }

  close(): void {
    for (const held of this.#held.values()) if (typeof held === 'number') closeSync(held);
    this.#held.clear();
  }

  /** Opens an entry's file. Returns undefined if its path now names another file, or none. */
  #open({ path, inode }: Entry): number | undefined {
    const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
    const file = unlessGone(() => openSync(join(this.#folder, path), flags));
    if (file === undefined) return undefined;
    const stats = fstatSync(file, { bigint: true });
    if (stats.isFile() && String(stats.ino) === inode) return file;
    closeSync(file);
    return undefined;
  }

  /**
   * Reads the small files and opens the others, the largest first. Returns the entries of the files that were read, as
   * they were at that moment.
   */
  #hold(files: Entry[]): Entry[] {
    const buffered: Entry[] = [];
    let bufferedBytes = 0;
    for (const entry of files.sort((a, b) => b.size - a.size)) {
      const isSmall = entry.size <= SMALL_BYTES && bufferedBytes + entry.size <= MOST_BUFFERED_BYTES;
      const mayStayOpen = this.#held.size - buffered.length < MOST_OPEN_FILES;
      const file = isSmall || mayStayOpen ? this.#open(entry) : undefined;
      if (file === undefined) continue;
      const whole = isSmall ? readWhole(entry.path, file) : undefined;
      if (whole) {
        buffered.push(whole.entry);
        bufferedBytes += whole.content.length;
        this.#held.set(entry.path, whole.content);
      }
      if (whole || !mayStayOpen) closeSync(file);
      else {
        this.#held.set(entry.path, file);
        this.#samples.set(entry.path, { end: entry.size, bytes: bytesBefore(file, entry.size) });
      }
    }
    return buffered;
  }
}

function bytesBefore(file: number, end: number): Buffer {
  const bytes = Buffer.alloc(Math.min(end, SAMPLE_BYTES));
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, end - bytes.length));
}

/** Reads a small file whole. Returns undefined if the file changed while it was read, or is no longer small. */
function readWhole(path: string, file: number): { entry: Entry; content: Buffer } | undefined {
  const look = (): Entry => entryFrom(path, fstatSync(file, { bigint: true }));
  const entry = look();
  if (entry.size > SMALL_BYTES) return undefined;
  const content = Buffer.allocUnsafe(entry.size);
  const isWhole = readSync(file, content, 0, entry.size, 0) === entry.size && look().version === entry.version;
  return isWhole ? { entry, content } : undefined;
}
