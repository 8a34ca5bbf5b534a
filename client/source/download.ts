import type { TuningJob } from '../../operator/api/job.ts';
import { RETURNED_FOLDER } from '../../operator/contract/files.ts';
import { unpack } from '../../operator/files/archive.ts';
import type { JobSource } from './source.ts';
import type { TrialFolder } from './trial-folder.ts';

/** Copies a trial's folder into `target`, and resolves to the number of files. `say` gets messages about a long wait. */
export async function downloadFolder(
  source: JobSource,
  job: TuningJob,
  folder: TrialFolder,
  target: string,
  say: (text: string) => void,
): Promise<number> {
  const files = new Set<string>();
  const read = (archive: AsyncIterable<Uint8Array>): Promise<void> =>
    unpack(archive, target, {
      filter: (path) => !path.split('/').includes(RETURNED_FOLDER),
      onReadEntry: ({ type, path }) => {
        if (type !== 'Directory') files.add(path);
      },
    });
  const isThere = await source.readFolder(job, folder.name, 'archive', read, say);
  if (files.size === 0) throw new Error(folder.absence(isThere));
  return files.size;
}
