import { EXIT } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { folderNamed } from '../../client/source/trial-folder.ts';
import { oneLine } from '../../operator/api/text.ts';
import { RETURNED_FOLDER } from '../../operator/contract/files.ts';
import { describeRun } from '../../operator/engine/state/attempt.ts';
import { unpack } from '../../operator/files/archive.ts';

export interface DownloadOptions extends SourceOptions {
  output?: string;
}

/** `parzen download` */
export async function download(name: string, trial: string | undefined, options: DownloadOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const folder = folderNamed(job, trial ?? (job.status?.refit?.state === 'Succeeded' ? 'refit' : 'best'));
  const target = options.output ?? `${name}-${folder.id.trial}`;
  const files = new Set<string>();
  const isThere = await source.readFolder(
    job,
    folder.name,
    'archive',
    (archive) =>
      unpack(archive, target, {
        filter: (path) => !path.split('/').includes(RETURNED_FOLDER),
        onReadEntry: ({ type, path }) => {
          if (type !== 'Directory') files.add(path);
        },
      }),
    console.error,
  );
  if (files.size === 0) throw new Error(folder.absence(isThere));
  console.log(
    `Saved ${files.size} ${files.size === 1 ? 'file' : 'files'} of ${describeRun(folder.id)} in ${oneLine(target)}.`,
  );
  return EXIT.succeeded;
}
