import { fitClassifier } from '../gp/classifier.ts';
import { inputOf } from '../gp/kernel.ts';
import { sum } from '../math/scalars.ts';
import type { Point } from '../space/domain.ts';
import type { SearchContext } from './sampler.ts';

/** The highest chance of a failure that a suggestion takes, besides bad luck. Below it, the risk does not count. */
const MOST_RISK = 0.22;
/** The model can be too hopeful. So that chance falls once more than `share` of the latest trials were to blame for failing. */
const CAUTION = { latest: 16, share: 0.1, steepness: 6 };
/** A good choice may have failed only beside certain others. So while none of the latest has failed, every fifth trial may risk more. */
const VENTURE = { latest: 6, period: 5, risk: 0.9 };
/** Outweighs any difference in promise. */
const WEIGHT = 1e4;
/** The classifier's work grows with the cube of this. */
const MOST_KNOWN = 90;

/** What a point's risk of failing takes off a logarithmic score. `fitted` is how many trials there is time to fit a model on. */
export function riskPenalty({ domain, history }: SearchContext, fitted: number): (point: Point) => number {
  const known = history.failures > 0 ? history.bestAndSample(Math.min(MOST_KNOWN, 2 * fitted)) : [];
  const newestFirst = known.toSorted((a, b) => b.number - a.number);
  const outcomes = newestFirst.map(({ point, state }) => ({
    input: inputOf(domain, point),
    hasFailed: state === 'failed',
  }));
  if (!outcomes.some(({ hasFailed }) => hasFailed)) return () => 0;
  const { logSafety, blame } = fitClassifier(outcomes, fitted);
  const excess = Math.max(0, sum(blame.slice(0, CAUTION.latest)) / CAUTION.latest - CAUTION.share);
  const isDue =
    history.size % VENTURE.period === 0 && outcomes.slice(0, VENTURE.latest).every(({ hasFailed }) => !hasFailed);
  const limit = Math.log1p(-(isDue ? VENTURE.risk : MOST_RISK * Math.exp(-CAUTION.steepness * excess)));
  return (point) => WEIGHT * Math.max(0, limit - logSafety(inputOf(domain, point)));
}
