import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isDiscarded, type KeptFolders } from '../engine/state/folders.ts';
import { hasErrorCode, removeTree } from './tree.ts';

/** Removes the trials' folders that `workspace.keep` has no room for. */
export function discardFolders(parent: string, kept: KeptFolders): void {
  for (const name of existsSync(parent) ? readdirSync(parent) : []) {
    try {
      if (isDiscarded(name, kept)) removeTree(join(parent, name));
    } catch (error) {
      // A pruned trial may still be writing there. The next call removes the folder.
      if (!hasErrorCode(error, 'ENOTEMPTY', 'ENOENT')) throw error;
    }
  }
}
