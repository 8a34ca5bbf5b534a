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

/** One call for a suggestion. */
export interface Request {
  number: number;
  /** Follows from the seed and the number. */
  rng: Rng;
  build: Build;
}

/** A sampler's answer follows from its setting and the request alone. It may cache, but keeps no other state. */
export interface Sampler {
  /** An open point; undefined if it found none, and the search then looks for any. */
  suggest(request: Request): Point | undefined;
}
