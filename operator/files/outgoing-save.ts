/** Works out what a save must carry, from a snapshot of the folder and what the workspace already has. */
import { createHash, type Hash } from 'node:crypto';
import { dirname } from 'node:path';
import { KEEP_ALIVE, piece, type SaveList, type Written } from './save-format.ts';
import type { Snapshot } from './snapshot.ts';
import type { Entry } from './tree.ts';

/** A file that was written this soon before a snapshot can be written again with no change of its time. */
const CLOCK_TICK_MS = 20;
/** The workspace's pod does nothing else while it adds to a file, so a file that has grown by more is sent whole. */
const MOST_APPENDED_BYTES = 256 * 1024 * 1024;

/** What the workspace has at one path. The entry is empty if a save that touched the path got no answer. */
export interface SavedEntry extends Partial<Pick<Entry, 'version' | 'inode' | 'size' | 'mtimeMs'>> {
  /** The SHA-256 of the file's content, if this pod sent the file. */
  digest?: string | undefined;
}

export type Saved = ReadonlyMap<string, SavedEntry>;

/**
 * What to do with a file that is overwritten while it is read: give up the save, keep its saved version, or take it as
 * read.
 */
export type OnOverwrite = 'fail' | 'keep' | 'take';

export class OverwrittenError extends Error {
  override readonly name = 'OverwrittenError';
}

export function savedEntryOf({ version, inode, size, mtimeMs }: Entry): SavedEntry {
  return { version, inode, size, mtimeMs };
}

export class OutgoingSave {
  readonly #snapshot: Snapshot;
  readonly #saved: Saved;
  readonly #changed: Entry[];
  readonly #removed: string[];
  readonly #written = new Map<string, Written>();
  readonly #next: Map<string, SavedEntry>;
  /** By inode, the saved paths that are gone from the folder. Their files may have been renamed. */
  readonly #departed: Map<string | undefined, string>;

  constructor(snapshot: Snapshot, saved: Saved, hasChanged: (entry: Entry) => boolean) {
    this.#snapshot = snapshot;
    this.#saved = saved;
    this.#changed = [...snapshot.entries.values()].filter(hasChanged);
    this.#removed = [...saved.keys()].filter((path) => !snapshot.entries.has(path) && !snapshot.vanished.has(path));
    this.#next = new Map(saved);
    for (const path of this.#removed) this.#next.delete(path);
    this.#departed = new Map(this.#removed.map((path) => [saved.get(path)?.inode, path]));
  }

  /** Yields the contents of the changed files. The getters are valid only after this has run to its end. */
  async *parts(onOverwrite: OnOverwrite): AsyncGenerator<Buffer> {
    for (const [part, entry] of this.#changed.entries()) {
      if (entry.kind === 'file') yield* this.#file(entry, part, onOverwrite);
      else this.#write(entry, {}, savedEntryOf(entry));
    }
    // The workspace changes a folder's time when it moves a file in or out, and must set it back.
    for (const path of [...this.#written.keys(), ...this.#removed]) {
      const parent = this.#snapshot.entries.get(dirname(path));
      if (parent?.kind === 'folder') this.#write(parent, {}, savedEntryOf(parent));
    }
  }

  get changes(): Pick<SaveList, 'removed' | 'written'> {
    return { removed: this.#removed, written: [...this.#written.values()] };
  }

  /** What the workspace has once it has taken this save. */
  get savedAfter(): Saved {
    return this.#next;
  }

  /** What the workspace is known to have, whether or not it takes this save. */
  get savedEitherWay(): Saved {
    const touched = [...this.#removed, ...this.#written.keys()].map((path): [string, SavedEntry] => [path, {}]);
    return new Map([...this.#saved, ...touched]);
  }

  #write({ path, kind, target, mode, uid, gid, mtimeMs }: Entry, content: Partial<Written>, saved: SavedEntry): void {
    this.#written.set(path, { path, kind, target, mode, uid, gid, mtimeMs, ...content });
    this.#next.set(path, saved);
  }

  /** Hashes a file up to `end`. Meanwhile it yields keep-alive lines, so that the connection does not time out. */
  async *#hash(entry: Entry, end: number): AsyncGenerator<Buffer, Hash> {
    const hash = createHash('sha256');
    for await (const chunk of this.#snapshot.read(entry, 0, end)) {
      hash.update(chunk);
      yield KEEP_ALIVE;
    }
    return hash;
  }

  /** Finds the saved file that this file begins with, because the file has been renamed or has only grown. */
  async *#findBase(entry: Entry): AsyncGenerator<Buffer, { base: Written['base']; hash: Hash }> {
    const path = this.#departed.get(entry.inode) ?? entry.path;
    this.#departed.delete(entry.inode);
    const { size = 0, mtimeMs = 0, digest } = this.#saved.get(path) ?? {};
    const added = entry.size - size;
    if (digest && added >= 0 && added <= MOST_APPENDED_BYTES) {
      const hash = yield* this.#hash(entry, size);
      if (hash.copy().digest('base64') === digest) return { base: { path, size, mtimeMs }, hash };
    }
    return { base: undefined, hash: createHash('sha256') };
  }

  async *#file(entry: Entry, part: number, onOverwrite: OnOverwrite): AsyncGenerator<Buffer> {
    const { base, hash } = yield* this.#findBase(entry);
    let size = base?.size ?? 0;
    for await (const chunk of this.#snapshot.read(entry, size)) {
      hash.update(chunk);
      size += chunk.length;
      yield piece(part, chunk);
    }
    const digest = hash.digest('base64');
    const state = this.#snapshot.stateAfterRead(entry);
    // A file that is longer now may also have been written anew, so what was sent is compared with how it begins.
    const isIntact =
      state === 'same' || (state === 'grown' && (yield* this.#hash(entry, size)).digest('base64') === digest);
    if (!isIntact && onOverwrite === 'fail') throw new OverwrittenError();
    if (!isIntact && (onOverwrite === 'keep' || size < entry.size)) {
      this.#keep(entry, base);
      return;
    }
    const isSettled = isIntact && Math.abs(this.#snapshot.takenAt - entry.mtimeMs) > CLOCK_TICK_MS;
    const saved = { ...savedEntryOf(entry), version: isSettled ? entry.version : undefined, digest };
    this.#write(entry, { part, base }, saved);
  }

  /** Leaves the saved version of a file in place, or moves it if the file has been renamed. */
  #keep(entry: Entry, base: Written['base']): void {
    if (!base || base.path === entry.path) return;
    const part = this.#changed.length + this.#written.size;
    this.#write(entry, { part, base }, {});
  }
}
