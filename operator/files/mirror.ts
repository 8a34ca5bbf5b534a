/**
 * Keeps the workspace's copy of a trial's folder up to date, from a node that cannot mount the volume. It sends only what
 * its own pod has written or removed, so the pods of one trial leave each other's files alone.
 */
import { createReadStream, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { unpackForTrial } from './archive.ts';
import type { Control } from './layout.ts';
import { ChangedError, type Remote } from './remote.ts';
import { filesUnder, versionOf } from './tree.ts';

/** The most that a node's sudden death takes from a checkpoint, besides the time to send it. */
const SAVE_EVERY_MS = 1000;
const POLL_MS = 10;

export class FolderMirror {
  readonly key: string;
  readonly #remote: Remote;
  readonly #query: Record<string, string>;
  readonly #path: string;
  /** A worker gives its folder this name when its trial ends, and reports the result once it is gone. */
  readonly #donePath: string;
  /** It names the last folder that was handed over, which a restarted mirror must not bring back empty. */
  readonly #notePath: string;
  /** It holds `#saved`, for a mirror that follows the container that restored the folder, or that has restarted. */
  readonly #savedPath: string;
  readonly #mayBeSaved: boolean;
  /** The version of each file that the workspace has from this folder. */
  #saved: Map<string, string> | undefined;
  #hasSavedOnce = false;

  constructor(remote: Remote, parent: string, { name, attempt, hasPeers = false }: Control['folder']) {
    this.key = JSON.stringify([name, attempt]);
    this.#remote = remote;
    this.#query = { name, attempt: String(attempt) };
    this.#path = join(parent, name);
    this.#donePath = `${this.#path}.done`;
    this.#notePath = join(parent, '.handed-over');
    this.#savedPath = join(parent, '.saved');
    this.#mayBeSaved = attempt > 0 || hasPeers;
  }

  get isDone(): boolean {
    return existsSync(this.#donePath);
  }

  /** Brings back what earlier attempts saved. The folder appears whole, since a worker starts its trial when it does. */
  async restore(): Promise<void> {
    const isHandedOver = existsSync(this.#notePath) && readFileSync(this.#notePath, 'utf8') === this.key;
    if (existsSync(this.#path) || this.isDone || isHandedOver) return;
    const draft = `${this.#path}.draft`;
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    const archive = this.#mayBeSaved ? await this.#remote.call('/folder', this.#query) : undefined;
    if (archive) await unpackForTrial(archive, draft);
    this.#noteSaved(new Map(filesUnder(draft).map((path) => [path, versionOf(join(draft, path)) ?? ''])));
    renameSync(draft, this.#path);
  }

  async save(): Promise<void> {
    const isDone = this.isDone;
    const folder = isDone ? this.#donePath : this.#path;
    let paths: string[];
    try {
      paths = filesUnder(folder);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      return;
    }
    const before = (this.#saved ??= this.#readSaved());
    const saved = new Map(before);
    let isWhole = true;
    for (const path of paths) isWhole = (await this.#saveFile(folder, path, saved)) && isWhole;
    // An old checkpoint goes only once its successor is there.
    const listed = new Set(paths);
    const removed = [...saved.keys()].filter((path) => !listed.has(path));
    if (isWhole && (removed.length > 0 || !this.#hasSavedOnce) && existsSync(folder)) {
      await this.#remote.call('/removed', this.#query, () => [JSON.stringify(removed)]);
      for (const path of removed) saved.delete(path);
      this.#hasSavedOnce = true;
    }
    if (!isDeepStrictEqual(saved, before)) this.#noteSaved(saved);
    if (!isDone) return;
    writeFileSync(this.#notePath, this.key);
    renameSync(folder, `${this.#path}.draft`);
    rmSync(`${this.#path}.draft`, { recursive: true, force: true });
  }

  #readSaved(): Map<string, string> {
    const note = existsSync(this.#savedPath) ? readFileSync(this.#savedPath, 'utf8') : '[]';
    const [key, versions] = JSON.parse(note) as [string?, [string, string][]?];
    return new Map(key === this.key ? versions : []);
  }

  #noteSaved(saved: Map<string, string>): void {
    this.#saved = saved;
    writeFileSync(`${this.#savedPath}.draft`, JSON.stringify([this.key, [...saved]]));
    renameSync(`${this.#savedPath}.draft`, this.#savedPath);
  }

  async #saveFile(folder: string, path: string, saved: Map<string, string>): Promise<boolean> {
    const source = join(folder, path);
    const version = versionOf(source);
    if (!version || version === saved.get(path)) return version !== undefined;
    async function* content(): AsyncGenerator<Uint8Array> {
      try {
        yield* createReadStream(source);
      } catch (error) {
        if (versionOf(source) === version) throw error;
      }
      if (versionOf(source) !== version) throw new ChangedError();
    }
    try {
      await this.#remote.call('/file', { ...this.#query, path }, content);
    } catch (error) {
      if (error instanceof ChangedError) return false;
      throw error;
    }
    saved.set(path, version);
    return true;
  }
}

/** Follows a pod from one trial's folder to the next. Once the signal is aborted, it saves a last time. */
export async function mirrorFolders(current: () => FolderMirror | undefined, signal: AbortSignal): Promise<void> {
  let [mirror, saveAt] = [undefined as FolderMirror | undefined, 0];
  do {
    const latest = current();
    if (latest && latest.key !== mirror?.key) {
      await (mirror = latest).restore();
      saveAt = Date.now() + SAVE_EVERY_MS;
    }
    if (mirror && (mirror.isDone || Date.now() >= saveAt)) {
      await mirror.save();
      saveAt = Date.now() + SAVE_EVERY_MS;
    }
    await sleep(POLL_MS);
  } while (!signal.aborted);
  await mirror?.save();
}
