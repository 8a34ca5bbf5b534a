/** Finds a trial's folder. */
import type { TuningJob } from '../../operator/api/job.ts';
import { describeRun, type RunWithId } from '../../operator/engine/state/attempt.ts';
import { folderOf } from '../../operator/engine/state/folders.ts';
import { InputError } from '../errors.ts';
import { runsNamed } from './logs.ts';

export interface TrialFolder {
  name: string;
  id: RunWithId['id'];
  /** Returns the message for a trial that has no files. `isThere` says whether the folder itself exists. */
  absence: (isThere: boolean) => string;
}

/** The folder of the trial that a user means by a number, `best` or `refit`. `job` must come from `withHistory`. */
export function folderNamed(job: TuningJob, trial: string): TrialFolder {
  const [latest] = runsNamed(job, trial);
  if (!latest) throw new InputError(`${job.metadata.name} has no such trial`);
  // The fold is dropped, since each fold's folder lies within the trial's.
  const id = { ...latest.id, fold: undefined };
  const { keep } = job.spec.workspace ?? {};
  const absence = (isThere: boolean): string => {
    const cause = !isThere && keep ? `workspace.keep keeps only the best ${keep}` : 'it wrote nothing to $TRIAL_DIR';
    return `${describeRun(id)} has no files: ${cause}`;
  };
  return { name: folderOf({ ...latest, id }), id, absence };
}
