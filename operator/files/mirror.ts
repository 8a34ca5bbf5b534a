/**
 * Keeps the workspace's copy of a trial's folder up to date, from a node that cannot mount the volume. It sends only
 * what its own pod has written or removed, so the pods of one trial leave each other's files alone.
 */
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Control } from '../contract/files.ts';
import type { Clock } from '../engine/backend.ts';
import { unpackAsSaved } from './archive.ts';
import {
  OutgoingSave,
  OverwrittenError,
  savedEntryOf,
  type OnOverwrite,
  type Saved,
  type SavedEntry,
} from './outgoing-save.ts';
import { retryUnreachable, type Remote } from './remote.ts';
import { ending } from './save-format.ts';
import { Snapshot } from './snapshot.ts';
import { removeTree, scan, unlessGone, type Entry } from './tree.ts';

/** The pause between two saves. */
const SAVE_EVERY_MS = 1000;
const POLL_MS = 10;
/** A file that grows over this time is taken to be still being written. */
const WATCH_MS = 100;
/**
 * How long saves are put off while the folder is in the middle of a change, so that a rerun finds no half checkpoint.
 * The wait is longer for a file that is being written over its own saved version, since that version would be lost.
 */
const PUT_OFF_MS = { usually: 5000, forOverwrite: 20_000 };
/**
 * Writes through a memory map may not change a file's time, so the last save compares this much of the newest content.
 */
const RECHECKED_BYTES = 256 * 1024 * 1024;

const REAL_CLOCK: Clock = { now: Date.now, pause: (ms) => sleep(ms) };

/**
 * What a mirror knows of the workspace. It is kept in a file, so that it passes from the fetch container to the
 * sidecar, and survives the sidecar's restarts.
 */
interface Note {
  key: string;
  writer: string;
  /** How many saves have been sent. */
  sequence: number;
  saved: [string, SavedEntry][];
}

/** The files whose content the last save compares again: the newest that this pod has sent, up to `RECHECKED_BYTES`. */
function recheckedIn(saved: Saved): Set<string> {
  const sent = [...saved]
    .filter(([, { digest }]) => digest)
    .sort(([, a], [, b]) => (b.mtimeMs ?? 0) - (a.mtimeMs ?? 0));
  let bytesLeft = RECHECKED_BYTES;
  const rechecked = new Set<string>();
  for (const [path, { size = 0 }] of sent) {
    if (size > bytesLeft) continue;
    bytesLeft -= size;
    rechecked.add(path);
  }
  return rechecked;
}

/**
 * How long saves may be put off for a file, given how it stood a moment `earlier`. A saved file that only grows is
 * taken for a log, and delays nothing.
 */
function putOffMsFor(entry: Entry, earlier: Entry | undefined, saved: SavedEntry | undefined): number {
  if (entry.kind !== 'file' || (earlier && entry.size <= earlier.size && entry.size > 0)) return 0;
  if (earlier?.version === entry.version) return 0;
  if (saved?.size === undefined) return PUT_OFF_MS.usually;
  if (saved.inode !== entry.inode) return earlier?.inode === entry.inode ? PUT_OFF_MS.usually : 0;
  return entry.size < saved.size ? PUT_OFF_MS.forOverwrite : 0;
}

export class FolderMirror {
  readonly key: string;
  readonly #remote: Remote;
  readonly #clock: Clock;
  readonly #path: string;
  /**
   * A worker renames the trial's folder to this path when the trial ends, and reports the result once the path is gone.
   */
  readonly #donePath: string;
  /**
   * A file with the key of the last folder that was saved and removed, which a restarted mirror must not create again.
   */
  readonly #handedOverPath: string;
  readonly #notePath: string;
  readonly #mayBeSaved: boolean;
  #note: Note | undefined;
  /** When a save was first put off, if none has been made since. */
  #putOffAt: number | undefined;
  #isSuperseded = false;

  constructor(remote: Remote, parent: string, { name, attempt, hasPeers }: Control['folder'], clock = REAL_CLOCK) {
    this.key = JSON.stringify([name, attempt]);
    this.#remote = remote;
    this.#clock = clock;
    this.#path = join(parent, name);
    this.#donePath = `${this.#path}.done`;
    this.#handedOverPath = join(parent, '.handed-over');
    this.#notePath = join(parent, '.saved');
    this.#mayBeSaved = attempt > 0 || hasPeers === true;
  }

  get isDone(): boolean {
    return existsSync(this.#donePath);
  }

  /**
   * Brings back what earlier attempts saved. The folder appears whole, since a worker starts its trial when it does.
   */
  async restore(): Promise<void> {
    const isHandedOver = unlessGone(() => readFileSync(this.#handedOverPath, 'utf8')) === this.key;
    if (existsSync(this.#path) || this.isDone || isHandedOver) return;
    const draft = `${this.#path}.draft`;
    await retryUnreachable(async () => {
      removeTree(draft);
      mkdirSync(draft, { recursive: true });
      const archive = this.#mayBeSaved ? await this.#remote.folder() : undefined;
      if (archive) await unpackAsSaved(archive, draft);
    });
    const restored = [...(scan(draft)?.values() ?? [])];
    this.#writeNote({ ...this.#newNote(), saved: restored.map((entry) => [entry.path, savedEntryOf(entry)]) });
    renameSync(draft, this.#path);
  }

  /** Saves the folder of a running trial, unless it is in the middle of a change. */
  async save(): Promise<void> {
    await retryUnreachable(async () => {
      const saved = new Map(this.#readNote().saved);
      const earlier = scan(this.#path, this.#path);
      const isSaved = ({ path, version }: Entry): boolean => saved.get(path)?.version === version;
      if (!earlier || (earlier.size === saved.size && [...earlier.values()].every(isSaved))) {
        this.#putOffAt = undefined;
        return;
      }
      await this.#clock.pause(WATCH_MS);
      await this.#trySave(this.#path, earlier);
    });
  }

  /**
   * Saves the folder of a trial that has ended. Only then is a worker's folder removed, which lets it report its
   * result.
   */
  async saveLast(): Promise<void> {
    const isDone = this.isDone;
    this.#putOffAt = undefined;
    while (!(await retryUnreachable(() => this.#trySave(this.isDone ? this.#donePath : this.#path))))
      await this.#clock.pause(WATCH_MS);
    if (!isDone) return;
    writeFileSync(this.#handedOverPath, this.key);
    removeTree(`${this.#path}.draft`);
    renameSync(this.#donePath, `${this.#path}.draft`);
    try {
      removeTree(`${this.#path}.draft`);
    } catch (error) {
      // All is saved, so this costs only room on the node. The trial may still be writing there, or be another user.
      console.error(`cannot remove the saved folder: ${(error as Error).message}`);
    }
  }

  /**
   * Makes one save, or returns false if the save is put off. `earlier` is the folder's listing from a moment ago, and
   * is not given for the trial's last save.
   */
  async #trySave(folder: string, earlier?: Map<string, Entry>): Promise<boolean> {
    const saved: Saved = new Map(this.#readNote().saved);
    const rechecked = earlier ? new Set() : recheckedIn(saved);
    const hasChanged = ({ path, version }: Entry): boolean =>
      saved.get(path)?.version !== version || rechecked.has(path);
    const snapshot = this.#isSuperseded
      ? undefined
      : Snapshot.take(folder, { seenAs: this.#path, willRead: hasChanged });
    if (!snapshot) return true;
    try {
      const waited = this.#clock.now() - (this.#putOffAt ??= this.#clock.now());
      const mayPutOff = waited < PUT_OFF_MS.usually;
      const isHalfWritten = (entry: Entry): boolean =>
        earlier !== undefined && waited < putOffMsFor(entry, earlier.get(entry.path), saved.get(entry.path));
      if ((mayPutOff && !snapshot.isConsistent) || [...snapshot.entries.values()].some(isHalfWritten)) return false;
      const onOverwrite = mayPutOff ? 'fail' : earlier ? 'keep' : 'take';
      const isSent = await this.#send(new OutgoingSave(snapshot, saved, hasChanged), onOverwrite);
      if (isSent) this.#putOffAt = undefined;
      return isSent;
    } finally {
      snapshot.close();
    }
  }

  /** Sends a save to the workspace's pod. Returns false if the save must be tried again. */
  async #send(save: OutgoingSave, onOverwrite: OnOverwrite): Promise<boolean> {
    const before = this.#readNote();
    const note = { ...before, sequence: before.sequence + 1 };
    const noteUncertainty = (): void => this.#writeNote({ ...note, saved: [...save.savedEitherWay] });
    async function* body(): AsyncGenerator<Buffer> {
      yield* save.parts(onOverwrite);
      // From here on, the save may count even if no answer comes.
      noteUncertainty();
      yield ending({ writer: note.writer, sequence: note.sequence, ...save.changes });
    }
    try {
      const answer = await this.#remote.save(body());
      if (answer === 'saved') this.#writeNote({ ...note, saved: [...save.savedAfter] });
      this.#isSuperseded = answer === 'superseded';
      return answer !== 'stale';
    } catch (error) {
      if (error instanceof OverwrittenError) return false;
      throw error;
    }
  }

  #newNote(): Note {
    return { key: this.key, writer: randomUUID(), sequence: 0, saved: [] };
  }

  #readNote(): Note {
    if (this.#note) return this.#note;
    const stored = JSON.parse(unlessGone(() => readFileSync(this.#notePath, 'utf8')) ?? '{}') as Note;
    return (this.#note = stored.key === this.key ? stored : this.#newNote());
  }

  #writeNote(note: Note): void {
    this.#note = note;
    writeFileSync(`${this.#notePath}.draft`, JSON.stringify(note));
    renameSync(`${this.#notePath}.draft`, this.#notePath);
  }
}

/** Mirrors the folder of each trial that the pod runs. Once the signal is aborted, it saves a last time. */
export async function mirrorFolders(current: () => FolderMirror | undefined, signal: AbortSignal): Promise<void> {
  let mirror: FolderMirror | undefined;
  let saveAt = 0;
  do {
    const latest = current();
    if (latest && latest.key !== mirror?.key) {
      await (mirror = latest).restore();
      saveAt = Date.now() + SAVE_EVERY_MS;
    }
    if (mirror?.isDone) await mirror.saveLast();
    else if (mirror && Date.now() >= saveAt) {
      await mirror.save();
      saveAt = Date.now() + SAVE_EVERY_MS;
    }
    await sleep(POLL_MS);
  } while (!signal.aborted);
  await mirror?.saveLast();
}
