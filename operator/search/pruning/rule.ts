import type { SearchSpec } from '../../api/spec/spec.ts';
import { ForecastPruner } from './forecast-pruner.ts';
import { Pruner } from './pruner.ts';
import type { PruningRule } from './pruning-rule.ts';
import { Race } from './race.ts';

export function pruningRuleOf(spec: SearchSpec): PruningRule | undefined {
  const { pruning, objectives } = spec;
  if (!pruning) return undefined;
  if (pruning.algorithm === 'race') return new Race(spec);
  return pruning.algorithm === 'auto' ? new ForecastPruner(spec) : new Pruner(pruning, objectives[0]!);
}
