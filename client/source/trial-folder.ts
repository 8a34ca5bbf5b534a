/** Finds a trial's folder. */
import { trialGeneration, type TuningJob } from '../../operator/api/job.ts';
import type { Run } from '../../operator/api/status/status.ts';
import { isBeforeCreation } from '../../operator/contract/holds.ts';
import { FolderRanking } from '../../operator/engine/plan/folder-ranking.ts';
import { describeRun, type RunWithId } from '../../operator/engine/state/attempt.ts';
import { folderOf, isDiscarded } from '../../operator/engine/state/folders.ts';
import { InputError } from '../errors.ts';
import { runsNamed } from './logs.ts';

export interface TrialFolder {
  name: string;
  id: RunWithId['id'];
  /** Returns the message for a trial that has no files. `isThere` says whether the folder itself exists. */
  absence: (isThere: boolean) => string;
}

const WROTE_NOTHING = 'it wrote nothing to $TRIAL_DIR';

/** Why a trial's folder does not exist. A local run removes an empty one, even if `workspace.keep` has room for it. */
function whyMissing(job: TuningJob, folder: string, { endTime }: Run): string {
  if (isBeforeCreation(endTime, job.metadata))
    return 'it ran before the job was imported or restored, and none came along';
  const { keep } = job.spec.workspace ?? {};
  const kept = new FolderRanking().kept(job, []);
  if (!keep || !kept) return WROTE_NOTHING;
  if (isDiscarded(folder, kept)) return `workspace.keep keeps only the best ${keep}`;
  return trialGeneration(job) > 1 ? `${WROTE_NOTHING}, or workspace.keep was smaller then` : WROTE_NOTHING;
}

/** The folder of the trial that a user means by a number, `best` or `refit`. `job` must come from `withHistory`. */
export function folderNamed(job: TuningJob, trial: string): TrialFolder {
  const [latest] = runsNamed(job, trial);
  if (!latest) throw new InputError(`${job.metadata.name} has no such trial`);
  // The fold is dropped, since each fold's folder lies within the trial's.
  const id = { ...latest.id, fold: undefined };
  const name = folderOf({ ...latest, id });
  const absence = (isThere: boolean): string =>
    `${describeRun(id)} has no files: ${isThere ? WROTE_NOTHING : whyMissing(job, name, latest.run)}`;
  return { name, id, absence };
}
