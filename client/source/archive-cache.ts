import type { Trial } from '../../operator/api/status/status.ts';

const READ_AT_ONCE = 8;
/** The most JSON, in characters, that the cache holds. The job that was read last stays even if it alone is larger. */
const MOST_SIZE = 100e6;

interface Entry {
  archives: Trial[][];
  size: number;
  /** Resolves once every reader so far has finished, whether or not it succeeded. */
  idle: Promise<unknown>;
}

/**
 * The archives of the jobs that were read last. Archives never change, so each is read once. The cache checks no
 * permission: whoever shares one between users must make sure that each of them may read the archives.
 */
export class ArchiveCache {
  /** By job UID, with the most recently used job last. */
  readonly #entries = new Map<string, Entry>();
  readonly #mostSize: number;

  constructor(mostSize = MOST_SIZE) {
    this.#mostSize = mostSize;
  }

  /**
   * Returns the trials in a job's first `count` archives, and calls `read` for each archive that is not cached. The
   * readers of one job take turns, so that none repeats another's work, and none is given another's error.
   */
  trialsOf(uid: string, count: number, read: (sequence: number) => Promise<Trial[]>): Promise<Trial[]> {
    const entry = this.#entries.get(uid) ?? { archives: [], size: 0, idle: Promise.resolve() };
    this.#entries.delete(uid);
    this.#entries.set(uid, entry);
    const filling = entry.idle.then(() => this.#fill(entry, count, read));
    entry.idle = filling.catch(() => {
      if (entry.size === 0) this.#entries.delete(uid);
    });
    return filling.then(() => entry.archives.slice(0, count).flat());
  }

  async #fill(entry: Entry, count: number, read: (sequence: number) => Promise<Trial[]>): Promise<void> {
    for (let first = entry.archives.length; first < count; first += READ_AT_ONCE) {
      const length = Math.min(READ_AT_ONCE, count - first);
      const archives = await Promise.all(Array.from({ length }, (_, i) => read(first + i)));
      entry.archives.push(...archives);
      entry.size += JSON.stringify(archives).length;
      this.#evict(entry);
    }
  }

  /** Drops the least recently used jobs, but never `kept`, until the rest fit. */
  #evict(kept: Entry): void {
    let size = [...this.#entries.values()].reduce((sum, entry) => sum + entry.size, 0);
    for (const [uid, entry] of this.#entries) {
      if (size <= this.#mostSize) return;
      if (entry === kept) continue;
      this.#entries.delete(uid);
      size -= entry.size;
    }
  }
}
