/**
 * Where results are noisy, the best value of many is partly luck. A model of all the results corrects for that luck.
 * Results outside the space have no place in the model, and are left out. If the best is one of them, nothing is said.
 */
import { canonicalJson } from '../api/json.ts';
import { hasValuesWithin } from '../api/space/values.ts';
import type { SearchSpec } from '../api/spec/spec.ts';
import { isFeasible, lossOf } from '../api/status/ranking.ts';
import type { Trial } from '../api/status/status.ts';
import { fitProcess, spreadSubset } from './gp/fit.ts';
import { inputOf } from './gp/kernel.ts';
import { maxBy } from './math/scalars.ts';
import { sizesFor } from './samplers/auto/model-sizes.ts';
import { warpLosses } from './samplers/auto/warp.ts';
import { Domain } from './space/domain.ts';

type Result = Pick<Trial, 'number' | 'state' | 'params' | 'metrics'>;

/** With fewer results than this, noise cannot be told from the parameters' effects. */
const FEWEST_RESULTS = 15;
/** By how many standard deviations of the difference another trial must be expected to win. */
const MARGIN = 0.25;
/**
 * The least gap between the two trials' values, as a share of that between the best result and the upper quartile. The
 * model smooths over finer differences, and so takes them for noise even if the results are exact.
 */
const LEAST_GAP = 0.005;

/** Whether some point was tried more than once, and each such point gave the same loss every time. */
function repeatsExactly(results: readonly { trial: Result; loss: number }[]): boolean {
  const points = new Set(results.map(({ trial }) => canonicalJson(trial.params)));
  const outcomes = new Set(results.map(({ trial, loss }) => canonicalJson([trial.params, loss])));
  return points.size < results.length && outcomes.size === points.size;
}

/** The trial with the best value and the one that would probably beat it if both ran again; undefined if there is none. */
export function expectedBest<T extends Result>(
  { space, objectives: [objective], constraints }: Pick<SearchSpec, 'space' | 'objectives' | 'constraints'>,
  trials: readonly T[],
): { lucky: T; expected: T } | undefined {
  if (!objective) return undefined;
  const ranked = trials
    .filter(({ state, metrics }) => state === 'Succeeded' && isFeasible(constraints, metrics))
    .map((trial) => ({ trial, loss: lossOf(objective, trial.metrics) }))
    .filter(({ loss }) => Number.isFinite(loss))
    .sort((a, b) => a.loss - b.loss || a.trial.number - b.trial.number);
  const results = ranked.filter(({ trial }) => hasValuesWithin(space, trial.params));
  if (results.length < FEWEST_RESULTS || results[0] !== ranked[0] || repeatsExactly(results)) return undefined;
  const domain = new Domain(space);
  const { fitted, known } = sizesFor(domain, 1);
  const leaders = Math.ceil(known / 3);
  const chosen = [...results.slice(0, leaders), ...spreadSubset(results.slice(leaders), known - leaders)];
  const warp = warpLosses(chosen.map(({ loss }) => loss));
  const samples = chosen.map(({ trial, loss }) => ({
    input: inputOf(domain, domain.encode(trial.params)),
    target: warp(loss),
  }));
  const process = fitProcess(samples, fitted);
  const predictions = samples.map(({ input }, i) => ({ ...chosen[i]!, ...process.predict(input) }));
  // Of two trials that are expected to do alike, the one with the more certain prediction is the safer choice.
  const lucky = predictions[0]!;
  const expected = maxBy(predictions, ({ mean, variance }) => -mean - Math.sqrt(variance) / 2)!;
  const isClear = lucky.mean - expected.mean > MARGIN * Math.sqrt(lucky.variance + expected.variance);
  const spread = results[Math.floor(0.75 * results.length)]!.loss - lucky.loss;
  const matters = expected.loss - lucky.loss > LEAST_GAP * spread;
  return isClear && matters ? { lucky: lucky.trial, expected: expected.trial } : undefined;
}
