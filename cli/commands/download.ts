import { EXIT } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { downloadFolder } from '../../client/source/download.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { folderNamed } from '../../client/source/trial-folder.ts';
import { oneLine } from '../../operator/api/text.ts';
import { describeRun } from '../../operator/engine/state/attempt.ts';

export interface DownloadOptions extends SourceOptions {
  output?: string;
}

/** `parzen download` */
export async function download(name: string, trial: string | undefined, options: DownloadOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const folder = folderNamed(job, trial ?? (job.status?.refit?.state === 'Succeeded' ? 'refit' : 'best'));
  const target = options.output ?? `${name}-${folder.id.trial}`;
  const count = await downloadFolder(source, job, folder, target, console.error);
  console.log(`Saved ${count} ${count === 1 ? 'file' : 'files'} of ${describeRun(folder.id)} in ${oneLine(target)}.`);
  return EXIT.succeeded;
}
