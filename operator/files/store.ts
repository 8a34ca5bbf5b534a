/** One job's folder on the volume. */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statfsSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { uploadPath, WORKSPACE_FULL } from './layout.ts';
import { versionOf } from './tree.ts';

export class FullError extends Error {
  override readonly name = 'FullError';
}

function explained(error: unknown): unknown {
  return ['ENOSPC', 'EDQUOT'].includes((error as NodeJS.ErrnoException).code ?? '')
    ? new FullError(WORKSPACE_FULL)
    : error;
}

/** Refuses a path that leads out of the folder. */
function within(folder: string, path: string): string {
  if (path.split('/').some((part) => ['', '.', '..'].includes(part))) throw new Error(`not a plain path: ${path}`);
  return join(folder, path);
}

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 1e6)} MB`;

export class Store {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  folder(name: string): string {
    return within(join(this.root, 'trials'), name);
  }

  upload(id: string): string {
    return within(this.root, uploadPath(id));
  }

  putFile(folder: string, path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    return this.#write(within(this.folder(folder), path), content);
  }

  /** Removes files from a trial's folder, which exists afterwards even if it is empty. */
  removeFiles(name: string, paths: string[]): void {
    mkdirSync(this.folder(name), { recursive: true });
    for (const path of paths.map((each) => within(this.folder(name), each))) if (versionOf(path)) rmSync(path);
  }

  /** Earlier uploads go, but for the one that trials still use. One that is cut short leaves nothing. */
  async receive(id: string, bytes: number, inUse: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const [target, hash] = [this.upload(id), createHash('sha256')];
    const uploads = dirname(target);
    for (const name of existsSync(uploads) ? readdirSync(uploads) : [])
      if (name !== basename(uploadPath(inUse))) rmSync(join(uploads, name), { force: true });
    const { bavail, bsize } = statfsSync(dirname(this.root));
    if (bavail * bsize < bytes) {
      const sizes = `the upload takes ${megabytes(bytes)}, and its volume has ${megabytes(bavail * bsize)} free`;
      throw new FullError(`the workspace is full: ${sizes}. Free some room, or give it a larger size or claim`);
    }
    async function* checked(): AsyncGenerator<Uint8Array> {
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

  /** The file appears whole or not at all. */
  async #write(target: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const draft = join(this.root, `incoming-${randomUUID()}`);
    try {
      mkdirSync(this.root, { recursive: true });
      const file = await open(draft, 'w');
      await file.writeFile(content).finally(() => file.close());
      mkdirSync(dirname(target), { recursive: true });
      renameSync(draft, target);
    } catch (error) {
      rmSync(draft, { force: true });
      if (existsSync(this.root) && readdirSync(this.root).length === 0) rmdirSync(this.root);
      throw explained(error);
    }
  }
}
