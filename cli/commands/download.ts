import { oneLine } from '../../operator/api/text.ts';
import { describeRun } from '../../operator/engine/state/attempt.ts';
import { folderOf } from '../../operator/engine/state/folders.ts';
import { unpack } from '../../operator/files/archive.ts';
import { EXIT, InputError } from '../errors.ts';
import { chooseSource } from '../source/choose.ts';
import { runsNamed } from '../source/logs.ts';
import { readWhole, RETURNED_FOLDER, type SourceOptions } from '../source/source.ts';

export interface DownloadOptions extends SourceOptions {
  output?: string;
}

/** `parzen download` */
export async function download(name: string, trial: string | undefined, options: DownloadOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const [latest] = runsNamed(job, trial ?? (job.status?.refit?.state === 'Succeeded' ? 'refit' : 'best'));
  if (!latest) throw new InputError(`${name} has no such trial`);
  // The folds are folders within the trial's.
  const whole = { ...latest, id: { ...latest.id, fold: undefined } };
  const target = options.output ?? `${name}-${whole.id.trial}`;
  const files = new Set<string>();
  const isThere = await source.readFolder(job, folderOf(whole), (archive) =>
    unpack(archive, target, {
      filter: (path) => !path.split('/').includes(RETURNED_FOLDER),
      onReadEntry: ({ type, path }) => {
        if (type !== 'Directory') files.add(path);
      },
    }),
  );
  if (files.size === 0) {
    const { keep } = job.spec.workspace ?? {};
    const cause = !isThere && keep ? `workspace.keep keeps only the best ${keep}` : 'it wrote nothing to $TRIAL_DIR';
    throw new Error(`${describeRun(whole.id)} has no files: ${cause}`);
  }
  console.log(
    `Saved ${files.size} ${files.size === 1 ? 'file' : 'files'} of ${describeRun(whole.id)} in ${oneLine(target)}.`,
  );
  return EXIT.succeeded;
}
