/** Reads and changes a folder's entries without ever following a link. */
import {
  chmodSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  rmSync,
  unlinkSync,
  utimesSync,
} from 'node:fs';
import type { BigIntStats } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';

export interface Attributes {
  mode: number;
  uid: number;
  gid: number;
  mtimeMs: number;
}

export interface Entry extends Attributes {
  /** The path relative to the scanned folder. */
  path: string;
  kind: 'file' | 'folder' | 'link';
  size: number;
  inode: string;
  /** A value that changes whenever the entry does. */
  version: string;
  /** For a link: where it points, which is always within the folder. */
  target?: string | undefined;
}

export function hasErrorCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** Returns undefined if what `read` looks at is gone, or has just become another kind of entry. */
export function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (hasErrorCode(error, 'ENOENT', 'ENOTDIR', 'ELOOP', 'EINVAL')) return undefined;
    throw error;
  }
}

export function isPlainPath(path: string): boolean {
  return !path.includes('\0') && path.split('/').every((part) => !['', '.', '..'].includes(part));
}

/**
 * Whether a link stays within its folder whatever other such links it passes through. That holds if it first climbs no
 * higher than the folder, and then only descends.
 */
export function staysWithin(path: string, target: string): boolean {
  const parts = target.split('/').filter((part) => part !== '' && part !== '.');
  const climbs = parts.lastIndexOf('..') + 1;
  const isDirect = parts.slice(0, climbs).every((part) => part === '..');
  return /^[^/\0][^\0]*$/.test(target) && isDirect && climbs < path.split('/').length;
}

/** A link's target in a form that holds wherever the folder is copied. Undefined if it leads out of the folder. */
function portableTarget(path: string, target: string, seenAs: string): string | undefined {
  if (!isAbsolute(target) && staysWithin(path, target)) return target;
  const parent = dirname(join(seenAs, path));
  const direct = relative(parent, resolve(parent, target)) || '.';
  return staysWithin(path, direct) ? direct : undefined;
}

export function entryFrom(path: string, stats: BigIntStats): Entry {
  return {
    path,
    kind: stats.isDirectory() ? 'folder' : stats.isSymbolicLink() ? 'link' : 'file',
    mode: Number(stats.mode) & 0o777,
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    mtimeMs: Number((stats.mtimeNs + 500_000n) / 1_000_000n),
    size: stats.isFile() ? Number(stats.size) : 0,
    inode: String(stats.ino),
    version: [stats.ino, stats.size, stats.mode, stats.mtimeNs, stats.ctimeNs].join(),
  };
}

/** The entry at a path. Undefined if there is nothing there, or only a socket, a pipe or a device. */
export function entryAt(folder: string, path: string): Entry | undefined {
  const stats = unlessGone(() => lstatSync(join(folder, path), { bigint: true }));
  return stats && (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink())
    ? entryFrom(path, stats)
    : undefined;
}

/**
 * A folder's entries by path, each folder before what it holds. Undefined if there is no such folder. `seenAs` is the
 * folder's path as its trial knew it, which absolute links begin with. Links that lead out of the folder are left out.
 */
export function scan(folder: string, seenAs = resolve(folder)): Map<string, Entry> | undefined {
  const entries = new Map<string, Entry>();
  const visit = (parent: string): boolean => {
    const names = unlessGone(() => readdirSync(join(folder, parent)));
    for (const path of names?.sort().map((name) => join(parent, name)) ?? []) {
      const entry = entryAt(folder, path);
      if (entry?.kind === 'link') {
        const target = unlessGone(() => readlinkSync(join(folder, path)));
        entry.target = target && portableTarget(path, target, seenAs);
        if (!entry.target) continue;
      }
      if (entry) entries.set(path, entry);
      if (entry?.kind === 'folder') visit(path);
    }
    return names !== undefined;
  };
  return visit('') ? entries : undefined;
}

/** For `a/b/c`, these are `a` and `a/b`. */
export function parentsOf(path: string): string[] {
  const parts = path.split('/');
  return parts.slice(1).map((_, index) => parts.slice(0, index + 1).join('/'));
}

/** Like `entryAt`, but undefined if the way there passes through a link. */
export function entryWithin(folder: string, path: string): Entry | undefined {
  const isDirect = parentsOf(path).every((parent) => entryAt(folder, parent)?.kind === 'folder');
  return isDirect ? entryAt(folder, path) : undefined;
}

/** Makes a folder and those above it, in place of any file or link that has one of their names. */
export function makeFolders(root: string, path: string): void {
  for (const each of [...parentsOf(path), path]) {
    if (entryAt(root, each)?.kind === 'folder') continue;
    removeTree(join(root, each));
    mkdirSync(join(root, each));
  }
}

/** Removes whatever is at the path, even a link that points nowhere, or a folder that holds read-only ones. */
export function removeTree(path: string): void {
  const unlock = (folder: string): void => {
    chmodSync(folder, 0o700);
    for (const each of readdirSync(folder, { withFileTypes: true }))
      if (each.isDirectory()) unlock(join(folder, each.name));
  };
  const stats = unlessGone(() => lstatSync(path));
  if (!stats?.isDirectory()) return stats && unlessGone(() => unlinkSync(path));
  try {
    rmSync(path, { recursive: true, force: true });
  } catch (error) {
    if (!hasErrorCode(error, 'EACCES', 'EPERM', 'ENOTEMPTY')) throw error;
    unlock(path);
    rmSync(path, { recursive: true, force: true });
  }
}

/** The mode that lets any user do what a file's or folder's owner would expect to. */
export function modeForAll(mode: number, isFolder: boolean): number {
  return isFolder || mode & 0o100 ? 0o777 : 0o666;
}

/**
 * Tries to give a path this owner, and returns whether it has that owner now. Only root can give a file away, and not
 * on every file system.
 */
function giveTo(path: string, { uid, gid }: Attributes): boolean {
  try {
    lchownSync(path, uid, gid);
  } catch (error) {
    if (!hasErrorCode(error, 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP')) throw error;
  }
  return lstatSync(path).uid === uid;
}

/**
 * Gives a copied file or folder the owner, mode and time of its original. If it cannot have that owner, it is opened to
 * all users, so that its trial can still change it. The owner can always read a file, and change a folder.
 */
export function setAttributes(path: string, isFolder: boolean, attributes: Attributes): void {
  const mode = attributes.mode | (isFolder ? 0o700 : 0o400);
  const hasOwner = giveTo(path, attributes);
  try {
    chmodSync(path, hasOwner ? mode : modeForAll(mode, isFolder));
    utimesSync(path, attributes.mtimeMs / 1000, new Date(attributes.mtimeMs));
  } catch (error) {
    // The file system has no modes, or the folder is another user's. The copy then goes without these attributes.
    if (!hasErrorCode(error, 'EPERM', 'ENOTSUP')) throw error;
  }
}
