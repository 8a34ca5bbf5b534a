/** What a user can read of a trial's folder, on this machine or in the workspace's pod. */
import { createReadStream, existsSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { Readable } from 'node:stream';
import type { FileListing } from '../api/spec/workspace.ts';
import { RETURNED_FOLDER, type FolderPart } from '../contract/files.ts';
import { packSnapshot } from './archive.ts';
import { Snapshot } from './snapshot.ts';
import { scan } from './tree.ts';

const MOST_LISTED = 1000;

/** Resolves a path through its links and `..`. Returns undefined unless that leads to a file within the folder. */
function fileWithin(folder: string, path: string): { real: string; bytes: number } | undefined {
  try {
    const real = realpathSync(join(folder, path));
    const stats = statSync(real);
    return real.startsWith(realpathSync(folder) + sep) && stats.isFile() ? { real, bytes: stats.size } : undefined;
  } catch {
    return undefined;
  }
}

function listingOf(folder: string): FileListing {
  const paths = [...(scan(folder)?.values() ?? [])]
    .filter(({ kind, path }) => kind === 'file' || (kind === 'link' && fileWithin(folder, path)))
    .map(({ path }) => path)
    .filter((path) => !path.split(sep).includes(RETURNED_FOLDER));
  const files = paths
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .slice(0, MOST_LISTED)
    .flatMap((path) => {
      const file = fileWithin(folder, path);
      return file ? { path, bytes: file.bytes } : [];
    });
  return { files, unlisted: Math.max(0, paths.length - MOST_LISTED) };
}

/**
 * Streams a folder's archive, its listing or one of its files. Returns undefined if there is no such folder or file.
 */
export function contentsOf(folder: string, part: FolderPart): Readable | undefined {
  if (!existsSync(folder)) return undefined;
  if (part === 'archive') {
    const snapshot = Snapshot.take(folder);
    return snapshot && packSnapshot(snapshot);
  }
  if (part === 'listing') return Readable.from([Buffer.from(JSON.stringify(listingOf(folder)))]);
  const file = fileWithin(folder, part);
  return file && createReadStream(file.real);
}
