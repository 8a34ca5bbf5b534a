import type { SearchSpec } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { ForecastPruner, type TrialSoFar } from './forecast-pruner.ts';
import { Pruner } from './pruner.ts';

/** Decides which running trials stop early. */
export interface PruningRule {
  /** Adds or replaces the curve of a running or finished trial. */
  observe(number: number, curve: Curve, trial: TrialSoFar): void;
  /** Whether this running trial should stop now. `judged` is the last step at which it was let through. */
  shouldPrune(number: number, curve: Curve, judged?: number): boolean;
}

export function pruningRuleOf(spec: SearchSpec): PruningRule | undefined {
  const { pruning, objectives } = spec;
  if (!pruning) return undefined;
  return pruning.algorithm === 'auto' ? new ForecastPruner(spec) : new Pruner(pruning, objectives[0]!);
}
