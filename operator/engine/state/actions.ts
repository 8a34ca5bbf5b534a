/** What the engine asks a runner to do. */
import type { Spec } from '../../api/spec/spec.ts';
import type { Attempt, RunWithId } from './attempt.ts';
import type { LearnedParameter } from '../../api/space/learned.ts';

export interface Launch extends Pick<RunWithId, 'id' | 'owner'> {
  jobName: string;
  spec: Spec;
  seed: number;
  generation: number;
  revision: string;
  /** With `learnSpace`, the ranges within which the trial's values were suggested. */
  ranges?: LearnedParameter[] | undefined;
  /** Further variables, from the job's observers. */
  variables?: Record<string, string>;
}

export interface Disposal {
  attempt: Attempt;
  /** Undefined if the attempt is to be removed. */
  keep: Attempt['kept'];
}
