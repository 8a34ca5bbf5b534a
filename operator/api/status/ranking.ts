/** What makes one result better than another. */
import { own } from '../json.ts';
import type { Constraint, Objective } from '../spec/spec.ts';
import type { Metrics } from './status.ts';

/** An objective's value, turned so that lower is better. NaN if it is missing. */
export function lossOf({ metric, direction }: Objective, metrics: Metrics | undefined): number {
  const value = own(metrics, metric) ?? NaN;
  return direction === 'maximize' ? -value : value;
}

/**
 * Negative if `a` is the better result. A tie on one objective is broken by the next, so no result dominates the one
 * that comes first. A result that lacks an objective is the worst on it.
 */
export function compareResults(
  objectives: readonly Objective[],
  a: Metrics | undefined,
  b: Metrics | undefined,
): number {
  for (const objective of objectives) {
    const first = lossOf(objective, a);
    const second = lossOf(objective, b);
    const difference = Number(Number.isNaN(first)) - Number(Number.isNaN(second)) || first - second;
    if (difference) return difference;
  }
  return 0;
}

export function isFeasible(constraints: readonly Constraint[] | undefined, metrics: Metrics | undefined): boolean {
  return (constraints ?? []).every(({ metric, min = -Infinity, max = Infinity }) => {
    const value = own(metrics, metric) ?? NaN;
    return value >= min && value <= max;
  });
}

/** Whether `a` is at least as good as `b` on every objective. */
function covers(objectives: readonly Objective[], a: Metrics, b: Metrics): boolean {
  return objectives.every((objective) => lossOf(objective, a) <= lossOf(objective, b));
}

/** Whether there are targets, and these metrics reach them all. */
export function meetsTargets(objectives: readonly Objective[], metrics: Metrics): boolean {
  const aimed = objectives.filter(({ target }) => target !== undefined);
  const targets = Object.fromEntries(aimed.map(({ metric, target }) => [metric, target ?? NaN]));
  return aimed.length > 0 && covers(aimed, metrics, targets);
}
