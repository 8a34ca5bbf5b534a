import { fitClassifier } from '../gp/classifier.ts';
import { inputOf } from '../gp/kernel.ts';
import { sum } from '../math/scalars.ts';
import type { Point } from '../space/domain.ts';
import type { SearchContext } from './sampler.ts';

/** The highest chance of a failure that a suggestion takes, besides bad luck. Below it, the risk does not count. */
const MOST_RISK = 0.22;
/**
 * The classifier can be too hopeful. So the accepted risk falls below MOST_RISK once more than `share` of the `latest`
 * trials have failed because of their points.
 */
const CAUTION = { latest: 16, share: 0.1, steepness: 6 };
/**
 * A good value may have failed only in combination with certain others. So while none of the `latest` trials has
 * failed, one trial in every `period` accepts the higher `risk`.
 */
const RISKY_TRIAL = { latest: 6, period: 5, risk: 0.9 };
/** The weight of the penalty, large enough to outweigh any difference between the candidates' other scores. */
const WEIGHT = 1e4;
/** The most trials that the classifier learns from. Its work grows with the cube of this number. */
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
    history.size % RISKY_TRIAL.period === 0 &&
    outcomes.slice(0, RISKY_TRIAL.latest).every(({ hasFailed }) => !hasFailed);
  const limit = Math.log1p(-(isDue ? RISKY_TRIAL.risk : MOST_RISK * Math.exp(-CAUTION.steepness * excess)));
  return (point) => WEIGHT * Math.max(0, limit - logSafety(inputOf(domain, point)));
}
