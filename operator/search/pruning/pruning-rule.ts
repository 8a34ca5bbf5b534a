import type { Curve, Trial } from '../../api/status/status.ts';

export type TrialSoFar = Pick<Trial, 'params' | 'state' | 'metrics'>;

/** Decides which running trials stop early. */
export interface PruningRule {
  /** Adds or replaces the curve of a running or finished trial. */
  observe(number: number, curve: Curve, trial: TrialSoFar): void;
  /** Whether this running trial should stop now. `judged` is the last step at which it was let through. */
  shouldPrune(number: number, curve: Curve, judged?: number): boolean;
  /** The value to record for a trial that ends early with this curve, if that is not the curve's last value. */
  estimateOf?(curve: Curve): number;
}

/** The value to record for a trial that ends early. It is undefined if the trial has no curve. */
export function prunedValue(rule: PruningRule | undefined, curve: Curve = []): number | undefined {
  const estimate = curve.length > 0 ? rule?.estimateOf?.(curve) : undefined;
  return Number.isFinite(estimate) ? estimate : curve.at(-1)?.[1];
}
