/** One job's folder on the volume. docs/reference/storage.md describes the layout. */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import type { AttemptFolder } from '../contract/files.ts';
import type { SaveList } from './save-format.ts';
import { StagedSave } from './staged-save.ts';
import { entryWithin, hasErrorCode, isPlainPath, unlessGone } from './tree.ts';

const WORKSPACE_FULL =
  'the workspace is full: set or lower workspace.keep, enlarge its claim, or use a larger one for the next job';

/** Where an upload lies within the job's folder on the volume. */
function uploadPath(id: string): string {
  return `uploads/${id}.tar.zst`;
}

/** The draft of an upload is named after the host and the process that write it. */
const DRAFT = 'incoming-';

export class FullError extends Error {
  override readonly name = 'FullError';
}

/** A later attempt of the same run has opened the folder. */
export class SupersededError extends Error {
  override readonly name = 'SupersededError';
}

function explained(error: unknown): unknown {
  return hasErrorCode(error, 'ENOSPC', 'EDQUOT') ? new FullError(WORKSPACE_FULL) : error;
}

/** Refuses a path that leads out of the folder. */
function within(folder: string, path: string): string {
  if (!isPlainPath(path)) throw new Error(`not a plain path: ${path}`);
  return join(folder, path);
}

function namesIn(folder: string): string[] {
  return unlessGone(() => fs.readdirSync(folder)) ?? [];
}

function isBeingWritten(draft: string): boolean {
  const ofThisHost = `${DRAFT}${hostname()}-`;
  try {
    return draft.startsWith(ofThisHost) && process.kill(Number(draft.slice(ofThisHost.length)), 0);
  } catch {
    return false;
  }
}

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 1e6)} MB`;

export class Store {
  readonly root: string;
  readonly trials: string;
  readonly #stages: string;
  readonly #afterStep: () => void;

  /** `afterStep` is called at each point where a kill could leave a save half applied. */
  constructor(root: string, afterStep: () => void = () => undefined) {
    this.root = root;
    this.trials = join(root, 'trials');
    this.#stages = join(root, 'saving');
    this.#afterStep = afterStep;
  }

  /** The path of a trial's folder, or of one within it. Undefined if there is none, or only a link of that name. */
  folder(name: string): string | undefined {
    const path = within(this.trials, name);
    return entryWithin(this.trials, name)?.kind === 'folder' ? path : undefined;
  }

  upload(id: string): string {
    return within(this.root, uploadPath(id));
  }

  /**
   * Whether some folder may have only a part of a save just now. It reads the disk, so a process other than the server
   * can ask.
   */
  isApplyingSave(): boolean {
    return this.#stagedSaves().some((save) => save.isBeingApplied);
  }

  /** Completes or removes what an earlier pod left when it was killed. Call it before the first save. */
  recover(): void {
    this.#removeDeadDrafts();
    for (const save of this.#stagedSaves()) {
      try {
        save.finish();
      } catch (error) {
        // The save is tried again when its folder is next used, and the other folders can be served meanwhile.
        console.error(`cannot complete a save: ${(error as Error).message}`);
      }
    }
  }

  /**
   * Records that this attempt uses the folder, so that no earlier attempt can change it again. Throws a
   * `SupersededError` if a later attempt has done so.
   */
  enter({ name, attempt }: AttemptFolder): void {
    const path = within(join(this.root, 'attempts'), encodeURIComponent(name));
    const latest = Number(unlessGone(() => fs.readFileSync(path, 'utf8')) ?? 0);
    if (attempt < latest) throw new SupersededError();
    if (attempt === latest) return;
    try {
      fs.mkdirSync(dirname(path), { recursive: true });
      fs.writeFileSync(`${path}.draft`, String(attempt), { flush: true });
      fs.renameSync(`${path}.draft`, path);
    } catch (error) {
      throw explained(error);
    }
  }

  /**
   * Applies a save wholly or not at all. `listOf` is called once all parts are on the disk, and the save is applied
   * before anything else happens in this process.
   */
  async save(
    folder: AttemptFolder,
    parts: AsyncIterable<{ part: string; bytes: Uint8Array }> | [],
    listOf: () => Pick<SaveList, 'removed' | 'written'>,
  ): Promise<void> {
    within(this.trials, folder.name);
    this.enter(folder);
    try {
      const save = StagedSave.begin(this.#stages, this.trials, this.#afterStep);
      try {
        try {
          for await (const { part, bytes } of parts) await save.receive(part, bytes);
        } finally {
          await save.flush();
        }
        // A rerun may have started while the parts were on their way.
        this.enter(folder);
        this.#finishFailedSaves(folder.name);
        const { removed, written } = listOf();
        save.commit({ name: folder.name, removed, written });
      } finally {
        save.finish();
      }
    } catch (error) {
      throw explained(error);
    }
  }

  /** The folder from which a rerun starts. From now on, no earlier attempt can change it. */
  folderFor(attempt: AttemptFolder): string | undefined {
    this.enter(attempt);
    try {
      this.#finishFailedSaves(attempt.name);
    } catch (error) {
      throw explained(error);
    }
    return this.folder(attempt.name);
  }

  /**
   * Stores an upload, and removes the earlier ones except for `inUse`, which trials still need. An upload that is cut
   * short leaves no file.
   */
  async receive(id: string, bytes: number, inUse: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const target = this.upload(id);
    const uploads = dirname(target);
    this.#removeDeadDrafts();
    for (const name of namesIn(uploads))
      if (name !== basename(uploadPath(inUse))) fs.rmSync(join(uploads, name), { force: true });
    const { bavail, bsize } = fs.statfsSync(dirname(this.root));
    if (bavail * bsize < bytes) {
      const sizes = `the upload takes ${megabytes(bytes)}, and its volume has ${megabytes(bavail * bsize)} free`;
      throw new FullError(`the workspace is full: ${sizes}. Free some room, or give it a larger size or claim`);
    }
    async function* checked(): AsyncGenerator<Uint8Array> {
      const hash = createHash('sha256');
      for await (const chunk of content) {
        hash.update(chunk);
        yield chunk;
      }
      if (!hash.digest('hex').startsWith(id)) throw new Error('the upload was cut short');
    }
    await this.#write(target, checked());
  }

  erase(): Promise<void> {
    return rm(this.root, { recursive: true, force: true });
  }

  #stagedSaves(): StagedSave[] {
    return namesIn(this.#stages).map((name) => new StagedSave(join(this.#stages, name), this.trials, this.#afterStep));
  }

  /**
   * Completes the committed saves of this folder that failed halfway, as on a full volume. The folder must not be used
   * before that.
   */
  #finishFailedSaves(name: string): void {
    for (const save of this.#stagedSaves()) if (save.isBeingAppliedTo(name)) save.finish();
  }

  #removeDeadDrafts(): void {
    for (const name of namesIn(this.root))
      if (name.startsWith(DRAFT) && !isBeingWritten(name)) fs.rmSync(join(this.root, name), { force: true });
  }

  /** Writes a file through a draft, so that it appears whole or not at all. */
  async #write(target: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const draft = join(this.root, `${DRAFT}${hostname()}-${process.pid}`);
    try {
      fs.mkdirSync(this.root, { recursive: true });
      const file = await open(draft, 'w');
      try {
        await file.writeFile(content);
        await file.sync();
      } finally {
        await file.close();
      }
      fs.mkdirSync(dirname(target), { recursive: true });
      fs.renameSync(draft, target);
    } catch (error) {
      fs.rmSync(draft, { force: true });
      if (fs.existsSync(this.root) && namesIn(this.root).length === 0) fs.rmdirSync(this.root);
      throw explained(error);
    }
  }
}
