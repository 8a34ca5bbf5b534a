import type { SearchSpec } from '../../api/spec/spec.ts';
import type { History } from '../history/history.ts';
import type { WarmStartJob } from '../history/warm-start-job.ts';
import type { Rng } from '../math/rng.ts';
import type { Build, Domain, Point } from '../space/domain.ts';

/** What stays the same for all of a job's suggestions. */
export interface SearchContext {
  spec: SearchSpec & { seed: number };
  domain: Domain;
  history: History;
  /** The jobs named in `warmStart` that have something to teach. */
  warmStartJobs: readonly WarmStartJob[];
}

/** The seconds of a job's timeout that have passed, and those that are left. */
export interface Time {
  spent: number;
  left: number;
}

/** One call for a suggestion. */
export interface Request {
  number: number;
  /** Random numbers that depend only on the job's seed and the trial's number. */
  rng: Rng;
  build: Build;
  /** Set if the job has a timeout, and that is what will end it, rather than `maxTrials`. */
  time?: Time | undefined;
}

/** A sampler's answer follows from its context and the request alone. It may cache, but keeps no other state. */
export interface Sampler {
  /** An untried point that keeps the space's constraints; undefined if none was found, and `Search` then falls back. */
  suggest(request: Request): Point | undefined;
}
