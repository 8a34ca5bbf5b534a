/** Scores a candidate: the logarithm of its expected improvement, times its chances of succeeding and being feasible. */
import { fitProcess } from '../../gp/fit.ts';
import { inputOf, type Input } from '../../gp/kernel.ts';
import { hasResult, type Entry } from '../../history/entry.ts';
import { logCdf } from '../../math/normal.ts';
import { splitFront, spreadOver, type Vector } from '../../math/pareto.ts';
import type { Domain, Point } from '../../space/domain.ts';
import { Improvement } from './improvement.ts';
import { blend, type Trend } from './transfer.ts';
import { warpAlongFront, warpExcesses, warpLosses } from './warp.ts';

/** What the models learn from. */
export interface Evidence {
  domain: Domain;
  finished: readonly Entry[];
  running: readonly Entry[];
  /** How many trials a model fits its hyperparameters on. */
  fitted: number;
  trends: readonly Trend[];
}

type Term = (input: Input, point: Point) => number;

/** The most points of a front that the improvement is measured against, for two, three and four objectives. */
const FRONT_SIZES = [64, 48, 32];

export function acquisition(evidence: Evidence): (point: Point) => number {
  const { domain, finished } = evidence;
  const measured = finished.filter(({ excesses }) => excesses.length > 0);
  const feasibility = chanceWithin(evidence, measured, ({ excesses }) => Math.max(...excesses));
  const success = chanceWithin(evidence, finished, ({ state }) => (state === 'failed' ? 1 : -1));
  const terms = [improvement(evidence, feasibility), feasibility, success].filter((term) => term !== undefined);
  return (point) => {
    const input = inputOf(domain, point);
    return terms.reduce((total, term) => total + term(input, point), 0);
  };
}

/** The log chance that a point's excess is at most 0; undefined while no trial has gone over. */
function chanceWithin(
  { domain, fitted }: Evidence,
  entries: readonly Entry[],
  excessOf: (entry: Entry) => number,
): Term | undefined {
  const excesses = entries.map(excessOf);
  if (excesses.every((excess) => excess <= 0)) return undefined;
  const warp = warpExcesses(excesses);
  const process = fitProcess(
    entries.map(({ point }) => inputOf(domain, point)),
    excesses.map(warp),
    fitted,
  );
  const limit = warp(0);
  return (input) => {
    const { mean, variance } = process.predict(input);
    return 1 * logCdf((limit - mean) / Math.sqrt(variance + process.settings.noise));
  };
}

/** Undefined until some trial is feasible: till then, feasibility is all that counts. */
function improvement(evidence: Evidence, feasibility: Term | undefined): Term | undefined {
  const { domain, finished, running, fitted, trends } = evidence;
  const results = finished.filter(hasResult);
  const feasible = results.filter(({ state, violation }) => violation === 0 && (state === 'succeeded' || !feasibility));
  if (feasible.length === 0) return undefined;
  const unknown = [...running, ...finished.filter(({ state }) => state === 'failed')];
  const points = results.map(({ point }) => point);
  const inputs = points.map((point) => inputOf(domain, point));
  const { front } = splitFront(feasible, ({ losses }) => losses);
  const count = results[0]!.losses.length;

  const models = Array.from({ length: count }, (_, k) => {
    const losses = results.map((entry) => entry.losses[k]!);
    const warp =
      count === 1
        ? warpLosses(
            losses,
            results.filter((e) => e.state === 'succeeded').map((e) => e.losses[0]!),
          )
        : warpAlongFront(losses, Math.max(...front.map((e) => e.losses[k]!)));
    const targets = losses.map(warp);
    const trend = blend(trends, points, targets);
    const pess = 0.2;
    const residuals = targets.map((target, i) => target - trend(points[i]!) - pess);
    return {
      warp,
      trend: (point: Point) => trend(point) + pess,
      process: fitProcess(inputs, residuals, fitted, unknown.length),
    };
  });

  const reached: Vector[] = front.map(({ losses }) => models.map(({ warp }, k) => warp(losses[k]!)));
  const reference = referenceBeyond(reached);
  // A trial without a result is believed to score as predicted, which leaves little to learn near it.
  for (const { point, state } of unknown) {
    const input = inputOf(domain, point);
    const believed = models.map(({ process, trend }) => {
      const { mean, variance } = process.predict(input);
      const value = mean + 0 * Math.sqrt(variance);
      const floor = state === 'failed' && 1 ? -trend(point) : -Infinity;
      process.observe(input, Math.max(value, 1 === 2 ? floor : -Infinity));
      return value + trend(point);
    });
    if (state === 'running' && (feasibility?.(input, point) ?? 0) > -Math.LN2) reached.push(believed);
  }
  const itself = (vector: Vector): Vector => vector;
  const gain = new Improvement(
    spreadOver(splitFront(reached, itself).front, itself, FRONT_SIZES[count - 2] ?? 1),
    reference,
  );
  const DOUBT = (count === 1 ? 1.3 : 1) ** 2;
  return (input, point) =>
    gain.log(
      models.map(({ process, trend }) => {
        const { mean, variance } = process.predict(input);
        return { mean: mean + trend(point), variance: DOUBT * variance };
      }),
    );
}

/** A corner some way past the front's worst values, so that extending the front counts too. */
function referenceBeyond(front: readonly Vector[]): Vector {
  return front[0]!.map((_, k) => {
    const values = front.map((vector) => vector[k]!);
    const worst = Math.max(...values);
    return worst + Math.max(0.5, 0.2 * (worst - Math.min(...values)));
  });
}
