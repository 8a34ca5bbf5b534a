import { EXIT, InputError } from '../../client/errors.ts';
import { exportBytes, withTrials } from '../../client/export/export-file.ts';
import { exportJob } from '../../client/export/export-job.ts';
import { chooseSource } from '../../client/source/choose.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import { hasEnded } from '../../operator/api/status/status.ts';
import { streamOutput } from '../write-file.ts';

export interface ExportOptions extends SourceOptions {
  output?: string;
}

/** `parzen export` */
export async function exportTo(name: string, options: ExportOptions): Promise<number> {
  const job = await exportJob(await chooseSource(options, name), { name });
  const file = options.output ?? `${job.metadata.name}.jsonl.gz`;
  if (file === '-' && process.stdout.isTTY)
    throw new InputError('an export is compressed: name a file with -o, or pipe it');
  await streamOutput(file, exportBytes(job));
  console.error(`Exported ${withTrials(job)} to ${file === '-' ? 'stdout' : file}.`);
  console.error("Its trials' logs and files, and the objects that a Python objective returned, are not in it.");
  if (!hasEnded(job.status))
    console.error('It has not ended, and is not stopped here. Its unfinished trials run again where it is imported.');
  return EXIT.succeeded;
}
