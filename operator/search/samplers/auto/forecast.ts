import type { Objective } from '../../../api/spec.ts';
import { fitProcess } from '../../gp/fit.ts';
import { inputOf } from '../../gp/kernel.ts';
import type { EncodedTrial } from '../../history/encoded-trial.ts';
import { deviation, mean, median } from '../../math/scalars.ts';
import { valueAt } from '../../pruning/curve.ts';
import type { Domain } from '../../space/domain.ts';

/** A trial whose loss may be an estimate. If so, `band` reaches one standard deviation to either side. */
export interface Forecast extends EncodedTrial {
  readonly band?: { low: number; high: number };
}

/** How many trials a forecast draws on: those that ran to their end, and those pruned later. */
const MOST_EXAMPLES = { finished: 32, pruned: 16 };
/** The share of the variance in the trials' later progress that their parameters cannot explain. */
const UNEXPLAINED = 0.02;

/** A trial that is known, or expected, to end with this lag. */
interface Example {
  entry: EncodedTrial;
  lag: number;
  variance: number;
}

/**
 * Gives each pruned trial the loss that it would probably have ended with. A trial's lag is how far it trails the
 * best at the same step, on a scale that turns logarithmic. For each step at which trials were pruned, latest first,
 * a Gaussian process learns from the trials that went further how the lag goes on to change, and so which parameters
 * start slowly. No forecast beats the best finished trial.
 */
export function withForecasts(entries: readonly EncodedTrial[], { direction }: Objective, domain: Domain): Forecast[] {
  const sign = direction === 'maximize' ? -1 : 1;
  const succeeded = entries.filter(({ state, curve }) => state === 'succeeded' && curve);
  const finals = succeeded.map(({ losses }) => losses[0]!).sort((a, b) => a - b);
  const best = finals[0] ?? 0;
  const unit = (median(finals) - best || (finals.at(-1) ?? 0) - best || Math.abs(best) || 1) / 2;
  const lagOf = (loss: number, leader: number): number => Math.asinh((loss - leader) / unit);
  const lossAt = (lag: number): number => best + unit * Math.sinh(Math.max(0, lag));
  const finished = succeeded
    .slice(0, MOST_EXAMPLES.finished)
    .map((entry): Example => ({ entry, lag: lagOf(entry.losses[0]!, best), variance: 0 }));

  const forecasts = new Map<EncodedTrial, Forecast>();
  const pruned: Example[] = [];
  for (const [step, group] of prunedByStep(entries)) {
    const examples = [...finished, ...pruned.slice(-MOST_EXAMPLES.pruned)].flatMap((example) => {
      const value = valueAt(example.entry.curve ?? [], step);
      return value === undefined ? [] : [{ ...example, loss: sign * value }];
    });
    if (examples.length === 0) continue;
    const leader = Math.min(...examples.map(({ loss }) => loss));
    const changes = examples.map(({ lag, loss }) => lag - lagOf(loss, leader));
    const [centre, spread] = [mean(changes), deviation(changes) || 1];
    const samples = examples.map(({ entry, variance }, i) => ({
      input: inputOf(domain, entry.point),
      target: (changes[i]! - centre) / spread,
      extraNoise: UNEXPLAINED + variance / spread ** 2,
    }));
    const process = fitProcess(samples, 0);
    for (const entry of group) {
      const change = process.predict(inputOf(domain, entry.point));
      const lag = lagOf(entry.losses[0]!, leader) + centre + spread * change.mean;
      const error = spread * Math.sqrt(change.variance);
      const band = { low: lossAt(lag - error), high: lossAt(lag + error) };
      if (!Number.isFinite(band.high)) continue;
      forecasts.set(entry, { ...entry, losses: [lossAt(lag)], band });
      pruned.push({ entry, lag: Math.max(0, lag), variance: error ** 2 });
    }
  }
  return entries.map((entry) => forecasts.get(entry) ?? entry);
}

/** Latest step first. */
function prunedByStep(entries: readonly EncodedTrial[]): [number, EncodedTrial[]][] {
  const groups = new Map<number, EncodedTrial[]>();
  for (const entry of entries) {
    const step = entry.state === 'pruned' ? entry.curve?.at(-1)?.[0] : undefined;
    if (step !== undefined) groups.set(step, [...(groups.get(step) ?? []), entry]);
  }
  return [...groups].sort(([a], [b]) => b - a);
}
