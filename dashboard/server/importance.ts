import type { TuningJob } from '../../operator/api/job.ts';
import { FEWEST_TRIALS, importanceOf, type Importance } from '../analysis/importance.ts';
import { isScored, studyOf } from '../analysis/study.ts';
import { updateView } from './views.ts';

export interface JobImportance {
  /** How many more results it takes to get any figures. */
  missing: number;
  importance: Importance | undefined;
}

/** The importance that the job's page shows for the objective at this index. The job must have all its trials. */
export function importanceIn(whole: TuningJob, objective: number): JobImportance {
  const { job, trials } = updateView(whole, Date.now());
  const work = importanceOf(studyOf(job, trials, objective));
  let step = work.next();
  while (!step.done) step = work.next();
  return { missing: Math.max(0, FEWEST_TRIALS - trials.filter(isScored).length), importance: step.value };
}
