import type { JobObserver } from '../../operator/engine/observer.ts';
import { FolderRanking } from '../../operator/engine/plan/folder-ranking.ts';
import { discardFolders } from '../../operator/files/discard.ts';
import { workspaceFolder } from './state/state-folder.ts';

/** Applies `workspace.keep` to a local job. */
export function folderKeeper(jobFolder: string): JobObserver {
  const ranking = new FolderRanking();
  return {
    jobStored(job, archived) {
      const kept = ranking.kept(job, archived);
      if (kept) discardFolders(workspaceFolder(jobFolder), kept);
    },
  };
}
