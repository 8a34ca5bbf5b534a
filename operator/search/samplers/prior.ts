import type { Point } from '../space/domain.ts';
import type { SearchContext } from './sampler.ts';

/** The user's priors have the weight PRIOR_TRIALS / results in a candidate's score. */
const PRIOR_TRIALS = 8;

/** What `mean`, `stddev` and `weights` add to a logarithmic score. It fades as in πBO (Hvarfner et al. 2022). */
export function priorBonus({ domain, history }: SearchContext, point: Point): number {
  return (PRIOR_TRIALS / history.results) * domain.logPrior(point);
}
