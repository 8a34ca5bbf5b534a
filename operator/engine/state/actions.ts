/** What the engine asks a runner to do. */
import type { Spec } from '../../api/spec/spec.ts';
import type { Attempt, RunWithId } from './attempt.ts';

export interface Launch extends Pick<RunWithId, 'id' | 'owner'> {
  jobName: string;
  spec: Spec;
  seed: number;
  generation: number;
  revision: string;
  /** Further variables, from the job's observers. */
  variables?: Record<string, string>;
}

export interface Disposal {
  attempt: Attempt;
  /** Undefined if the attempt is to be removed. */
  keep: Attempt['kept'];
}
