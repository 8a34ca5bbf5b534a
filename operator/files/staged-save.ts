import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { SaveList, Written } from './save-format.ts';
import { entryAt, entryWithin, hasErrorCode, makeFolders, removeTree, setAttributes } from './tree.ts';

/**
 * The names that a save's list has in turn, which say how far the save has come:
 *
 * - `extending`: files that grew are being made longer in place. An interrupted save is undone.
 * - `clearing`: the save counts. Files that move are being taken out of the folder, and removed ones deleted.
 * - `placing`: the new files are being moved in.
 */
const PHASES = ['extending', 'clearing', 'placing'] as const;
type Phase = (typeof PHASES)[number];

const COPY_BYTES = 1024 * 1024;
const FLUSHES_AT_ONCE = 16;

interface Journal extends Pick<SaveList, 'removed' | 'written'> {
  /** The trial's folder, within the folder of all trials. */
  name: string;
}

/** A file that the save builds on is not as its sender left it. */
export class StaleBaseError extends Error {
  override readonly name = 'StaleBaseError';
}

function flush(path: string): void {
  const file = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(file);
  } catch (error) {
    // Some file systems cannot flush a folder.
    if (!hasErrorCode(error, 'EINVAL', 'ENOTSUP')) throw error;
  } finally {
    fs.closeSync(file);
  }
}

async function flushAndClose(file: FileHandle): Promise<void> {
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

function appendFile(source: string, target: string): void {
  const file = fs.openSync(source, 'r');
  try {
    const chunk = Buffer.allocUnsafe(COPY_BYTES);
    for (let bytes; (bytes = fs.readSync(file, chunk)) > 0;) fs.appendFileSync(target, chunk.subarray(0, bytes));
  } finally {
    fs.closeSync(file);
  }
  flush(target);
}

/**
 * One save on the volume: first its parts arrive in a folder of its own, and then it is applied to the trial's folder.
 * If the pod is killed at any point, `finish` leaves that folder with either all of the save or none of it.
 */
export class StagedSave {
  readonly #stage: string;
  readonly #trials: string;
  readonly #afterStep: () => void;
  #open: { part: string; file: FileHandle } | undefined;
  #flushes: Promise<unknown>[] = [];
  #flushFailure: Error | undefined;

  /** `afterStep` is called between the changes of a commit, at each point where a kill could leave it. */
  constructor(stage: string, trials: string, afterStep: () => void) {
    this.#stage = stage;
    this.#trials = trials;
    this.#afterStep = afterStep;
  }

  static begin(stages: string, trials: string, afterStep: () => void): StagedSave {
    const stage = join(stages, randomUUID());
    fs.mkdirSync(stage, { recursive: true });
    return new StagedSave(stage, trials, afterStep);
  }

  /** Whether the trial's folder may hold a part of this save. */
  get isBeingApplied(): boolean {
    return this.#phase() !== undefined;
  }

  /** Whether this save is partly applied to the trial's folder of this name. */
  isBeingAppliedTo(name: string): boolean {
    const phase = this.#phase();
    return phase !== undefined && this.#journal(phase).name === name;
  }

  async receive(part: string, bytes: Uint8Array): Promise<void> {
    if (this.#open?.part !== part) {
      this.#closePart();
      if (this.#flushes.length >= FLUSHES_AT_ONCE) await this.#flushes.shift();
      this.#open = { part, file: await open(join(this.#stage, part), 'a') };
    }
    await this.#open.file.writeFile(bytes);
  }

  /** Resolves once all that was received is on the disk. */
  async flush(): Promise<void> {
    this.#closePart();
    await Promise.all(this.#flushes);
    if (this.#flushFailure) throw this.#flushFailure;
  }

  /**
   * Commits the save, after which `finish` completes it instead of undoing it. Call `finish` afterwards, even if this
   * throws, and with nothing else in between.
   */
  commit(journal: Journal): void {
    const folder = join(this.#trials, journal.name);
    for (const { base, part } of journal.written) {
      if (!base) continue;
      const found = entryWithin(this.#trials, join(journal.name, base.path));
      const isAsLeft = found?.kind === 'file' && found.size === base.size && found.mtimeMs === base.mtimeMs;
      const cannotGrow = found && !(found.mode & 0o200) && fs.existsSync(join(this.#stage, String(part)));
      if (!isAsLeft || cannotGrow) throw new StaleBaseError();
    }
    fs.writeFileSync(join(this.#stage, 'draft'), JSON.stringify(journal), { flush: true });
    this.#enter('extending', 'draft');
    for (const { base, part } of journal.written) {
      const tail = join(this.#stage, String(part));
      if (!base || !fs.existsSync(tail)) continue;
      appendFile(tail, join(folder, base.path));
      this.#afterStep();
    }
    this.#enter('clearing', 'extending');
    flush(this.#stage);
  }

  /** Completes a committed save or undoes an uncommitted one, and removes the save's own folder. */
  finish(): void {
    const phase = this.#phase();
    if (phase) {
      const journal = this.#journal(phase);
      if (phase === 'extending') this.#undo(journal);
      if (phase === 'clearing') this.#clear(journal);
      if (phase !== 'extending') this.#place(journal);
      fs.rmSync(join(this.#stage, phase === 'extending' ? phase : 'placing'));
    }
    removeTree(this.#stage);
  }

  #phase(): Phase | undefined {
    return PHASES.find((phase) => fs.existsSync(join(this.#stage, phase)));
  }

  #journal(phase: Phase): Journal {
    return JSON.parse(fs.readFileSync(join(this.#stage, phase), 'utf8')) as Journal;
  }

  #enter(phase: Phase, from: string): void {
    fs.renameSync(join(this.#stage, from), join(this.#stage, phase));
    this.#afterStep();
  }

  #closePart(): void {
    const file = this.#open?.file;
    this.#open = undefined;
    if (file) this.#flushes.push(flushAndClose(file).catch((error: unknown) => (this.#flushFailure = error as Error)));
  }

  /** Where a file's whole content waits to be moved into the trial's folder. */
  #contentOf({ base, part }: Written): string {
    return join(this.#stage, base ? `${String(part)}.whole` : String(part));
  }

  #undo({ name, written }: Journal): void {
    const folder = join(this.#trials, name);
    for (const { base } of written) {
      const found = base && entryWithin(folder, base.path);
      if (!base || found?.kind !== 'file' || found.size <= base.size) continue;
      fs.truncateSync(join(folder, base.path), base.size);
      setAttributes(join(folder, base.path), false, { ...found, mtimeMs: base.mtimeMs });
    }
  }

  #clear({ name, written, removed }: Journal): void {
    const folder = join(this.#trials, name);
    for (const file of written.filter(({ kind }) => kind === 'file')) {
      const content = this.#contentOf(file);
      if (fs.existsSync(content)) continue;
      if (!file.base) fs.writeFileSync(content, '');
      else if (entryWithin(folder, file.base.path)) fs.renameSync(join(folder, file.base.path), content);
      this.#afterStep();
    }
    for (const path of removed.toSorted().reverse()) {
      const kind = entryWithin(folder, path)?.kind;
      // A folder that still holds another pod's files stays.
      if (kind === 'folder' && fs.readdirSync(join(folder, path)).length === 0) fs.rmdirSync(join(folder, path));
      else if (kind === 'file' || kind === 'link') fs.unlinkSync(join(folder, path));
      this.#afterStep();
    }
    this.#enter('placing', 'clearing');
  }

  #place({ name, written }: Journal): void {
    fs.mkdirSync(this.#trials, { recursive: true });
    makeFolders(this.#trials, name);
    const folder = join(this.#trials, name);
    for (const entry of written) {
      const { kind, path, target = '' } = entry;
      const content = this.#contentOf(entry);
      if (kind === 'file' && !fs.existsSync(content)) continue;
      makeFolders(folder, kind === 'folder' ? path : dirname(path));
      if (kind === 'link' || (kind === 'file' && entryAt(folder, path)?.kind === 'folder'))
        removeTree(join(folder, path));
      if (kind === 'link') fs.symlinkSync(target, join(folder, path));
      if (kind === 'file') {
        setAttributes(content, false, entry);
        fs.renameSync(content, join(folder, path));
      }
      this.#afterStep();
    }
    // Folders come last, since moving a file into one changes its time.
    for (const entry of written)
      if (entry.kind === 'folder' && entryWithin(folder, entry.path)?.kind === 'folder')
        setAttributes(join(folder, entry.path), true, entry);
  }
}
