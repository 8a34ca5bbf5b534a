import { readdirSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';

/** A value that changes when the file does. Undefined if it is no file, or no longer there. */
export function versionOf(path: string): string | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? [stats.ino, stats.size, stats.mtimeMs].join() : undefined;
  } catch {
    return undefined;
  }
}

/** The files under a folder, by their paths within it. A link to a file counts as that file. */
export function filesUnder(folder: string, root = folder): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesUnder(path, root);
      return entry.isFile() || versionOf(path) ? relative(root, path) : [];
    });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT' && folder !== root) return [];
    throw error;
  }
}
