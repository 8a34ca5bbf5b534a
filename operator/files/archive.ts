/** Folders as tar streams. */
import { once } from 'node:events';
import { mkdirSync, rmdirSync, symlinkSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { Readable } from 'node:stream';
import { create, extract, Header, Pax, ReadEntry, type TarOptionsWithAliasesAsyncNoFile } from 'tar';
import type { Snapshot } from './snapshot.ts';
import {
  entryAt,
  entryWithin,
  isPlainPath,
  modeForAll,
  parentsOf,
  removeTree,
  setAttributes,
  staysWithin,
  type Entry,
} from './tree.ts';

type Options = TarOptionsWithAliasesAsyncNoFile;

const BLOCK_BYTES = 512;
const TYPES = { file: 'File', folder: 'Directory', link: 'SymbolicLink' } as const;

/** Packs files as a tar stream. Nothing may change them meanwhile. */
export function pack(folder: string, paths: string[], options: Options = {}): Readable {
  return Readable.from(create({ cwd: folder, portable: true, strict: true, ...options }, paths));
}

/**
 * The tar headers of one entry. An extended header comes first, since the ordinary one has no room for long names or
 * for fractions of a second.
 */
function headerOf({ path, kind, target, mtimeMs, mode, uid, gid, size }: Entry): Buffer {
  const extended = { path: `./${path}`, linkpath: target, mtime: new Date(mtimeMs), uid, gid, size };
  const block = Buffer.alloc(BLOCK_BYTES);
  new Header({ ...extended, mode, type: TYPES[kind] }).encode(block);
  // tar would read a target such as 007 from an extended header as a number.
  const linkpath = /^\d{1,99}$/.test(target ?? '') ? undefined : target;
  return Buffer.concat([new Pax({ ...extended, linkpath }).encode(), block]);
}

/** Packs a snapshot of a folder that may be in use as a tar stream. The snapshot is closed when the stream is. */
export function packSnapshot(snapshot: Snapshot): Readable {
  async function* blocks(): AsyncGenerator<Buffer> {
    // The folder itself comes first, since an archive with no entry at all counts as damaged.
    const root = Buffer.alloc(BLOCK_BYTES);
    new Header({ path: './', type: 'Directory', mode: 0o755, size: 0 }).encode(root);
    yield root;
    for (const entry of snapshot.entries.values()) {
      yield headerOf(entry);
      if (entry.size === 0) continue;
      let bytes = 0;
      for await (const chunk of snapshot.read(entry)) {
        bytes += chunk.length;
        yield chunk;
      }
      if (bytes < entry.size) throw new Error(`${entry.path} was being rewritten while it was read: try again`);
      if (bytes % BLOCK_BYTES > 0) yield Buffer.alloc(BLOCK_BYTES - (bytes % BLOCK_BYTES));
    }
    yield Buffer.alloc(2 * BLOCK_BYTES);
  }
  return Readable.from(blocks(), { objectMode: false }).once('close', () => snapshot.close());
}

function plainPathOf({ path }: ReadEntry): string {
  return normalize(path).replace(/\/$/, '');
}

/**
 * Creates a link from an archive. Returns false if the link is left out, because it leads out of the folder or lies
 * behind another link.
 */
function makeLink(folder: string, entry: ReadEntry): boolean {
  const path = plainPathOf(entry);
  const target = entry.linkpath ?? '';
  const isBehindLink = parentsOf(path).some((parent) => entryAt(folder, parent)?.kind === 'link');
  if (!isPlainPath(path) || !staysWithin(path, target) || isBehindLink) return false;
  mkdirSync(join(folder, path, '..'), { recursive: true });
  if (entryAt(folder, path)?.kind === 'folder') rmdirSync(join(folder, path));
  else removeTree(join(folder, path));
  symlinkSync(target, join(folder, path));
  return true;
}

/**
 * Unpacks a tar stream. Nothing is written outside the folder, whatever the archive says. The folder is made once there
 * is something for it.
 */
export async function unpack(archive: AsyncIterable<Uint8Array>, folder: string, options: Options = {}): Promise<void> {
  // Links are made last, and not by tar, which would drop one that points to another.
  const links: ReadEntry[] = [];
  const filter: Options['filter'] = (path, entry) => {
    if (path === './' || options.filter?.(path, entry) === false) return false;
    mkdirSync(folder, { recursive: true });
    if (!(entry instanceof ReadEntry) || entry.type !== 'SymbolicLink') return true;
    links.push(entry);
    return false;
  };
  const unpacker = extract({ cwd: folder, preserveOwner: false, unlink: true, ...options, filter });
  // tar only warns of a file that it could not write, and goes on. Such a warning is made an error here.
  let failure: Error | undefined;
  unpacker.on('warn', (code: string, message: string, { errno, code: cause }: NodeJS.ErrnoException) => {
    if (errno !== undefined || code === 'TAR_BAD_ARCHIVE')
      failure ??= Object.assign(new Error(message), { code: cause });
  });
  const closed = once(unpacker, 'close');
  closed.catch(() => undefined);
  for await (const chunk of archive)
    if (!unpacker.write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length))) await once(unpacker, 'drain');
  unpacker.end();
  await closed;
  if (failure) throw failure;
  for (const link of links) if (makeLink(folder, link)) options.onReadEntry?.(link);
}

/** Unpacks an upload so that a trial can change it, whichever user that runs as. */
export function unpackForAnyUser(archive: AsyncIterable<Uint8Array>, folder: string): Promise<void> {
  return unpack(archive, folder, {
    onReadEntry(entry) {
      entry.mode = modeForAll(entry.mode ?? 0, entry.type === 'Directory');
    },
  });
}

/** Unpacks a trial's folder with the owners, modes and times that it was saved with. */
export async function unpackAsSaved(archive: AsyncIterable<Uint8Array>, folder: string): Promise<void> {
  const entries: Pick<Entry, 'path' | 'mode' | 'uid' | 'gid' | 'mtimeMs'>[] = [];
  await unpack(archive, folder, {
    onReadEntry(entry) {
      const { mode = 0, uid = 0, gid = 0, mtime } = entry;
      entries.push({ path: plainPathOf(entry), mode, uid, gid, mtimeMs: mtime?.getTime() ?? 0 });
    },
  });
  for (const entry of entries.reverse()) {
    const kind = isPlainPath(entry.path) && entryWithin(folder, entry.path)?.kind;
    if (kind === 'file' || kind === 'folder') setAttributes(join(folder, entry.path), kind === 'folder', entry);
  }
}
