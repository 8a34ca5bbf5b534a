import type { Objective } from '../../../api/spec.ts';
import type { Entry } from '../../history/entry.ts';
import { median } from '../../math/scalars.ts';
import { valueAt } from '../../pruning/curve.ts';

const NEIGHBOURS = 3;

/**
 * Gives each pruned trial the loss that it would probably have ended with: its last one, plus what the finished
 * trials that stood nearest to it at that step went on to gain. It never beats the best of them.
 */
export function withForecasts(entries: readonly Entry[], { direction }: Objective): Entry[] {
  const sign = direction === 'maximize' ? -1 : 1;
  const finished = entries.filter(({ state }) => state === 'succeeded');
  const best = Math.min(...finished.map(({ losses }) => losses[0]!));
  return entries.map((entry) => {
    const step = entry.curve?.at(-1)?.[0];
    if (entry.state !== 'pruned' || step === undefined) return entry;
    const last = entry.losses[0]!;
    const nearest = finished
      .flatMap(({ curve = [], losses }) => {
        const value = valueAt(curve, step);
        return value === undefined ? [] : [{ gap: Math.abs(sign * value - last), change: losses[0]! - sign * value }];
      })
      .sort((a, b) => a.gap - b.gap)
      .slice(0, NEIGHBOURS);
    const forecast = last + median(nearest.map(({ change }) => change).sort((a, b) => a - b));
    return Number.isFinite(forecast) ? { ...entry, losses: [Math.max(best, forecast)] } : entry;
  });
}
