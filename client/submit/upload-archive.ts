import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import * as zlib from 'node:zlib';
import { pack } from '../../operator/files/archive.ts';

const CHUNK_BYTES = 256 * 1024;

/** A folder packed into a temporary file. The file is unlinked at once, so it disappears however this process ends. */
export class UploadArchive {
  /** A hash of the archive, so the same content has the same id. */
  readonly id: string;
  readonly bytes: number;
  readonly #file: FileHandle;

  static async of(folder: string, paths: string[], signal?: AbortSignal): Promise<UploadArchive> {
    const scratch = mkdtempSync(join(tmpdir(), 'parzen-'));
    const file = await open(join(scratch, 'upload'), 'w+');
    rmSync(scratch, { recursive: true });
    const hash = createHash('sha256');
    // tar would read a name that begins with @ as another archive to include.
    const names = paths.map((path) => `./${path}`);
    const tar = pack(folder, names, {
      follow: true,
      noDirRecurse: true,
      mtime: new Date('2000-01-01'),
      maxReadSize: CHUNK_BYTES,
    });
    const write = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
      for await (const chunk of chunks) {
        hash.update(chunk);
        await file.writeFile(chunk);
      }
    };
    await pipeline(tar, zlib.createZstdCompress({ chunkSize: CHUNK_BYTES }), write, { signal });
    return new UploadArchive(file, hash.digest('hex').slice(0, 12), (await file.stat()).size);
  }

  private constructor(file: FileHandle, id: string, bytes: number) {
    this.#file = file;
    this.id = id;
    this.bytes = bytes;
  }

  async *chunks(size = CHUNK_BYTES): AsyncGenerator<Buffer> {
    for (let position = 0; position < this.bytes; position += size) {
      const { buffer, bytesRead } = await this.#file.read({ buffer: Buffer.allocUnsafe(size), position });
      yield buffer.subarray(0, bytesRead);
    }
  }

  close(): Promise<void> {
    return this.#file.close();
  }
}
