/** A trial that is run several times, for each fold and each repeat. The status lists all those runs as its `folds`. */
import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import type { Pruning } from './algorithm.ts';

const count = z.int().min(2).max(LIMITS.folds).optional();

export const validationSchema = z.strictObject({
  folds: count.describe('Each trial runs once for each fold, and their metrics are averaged.'),
  trainRatio: z.number().optional().describe('The share of the data to train on, between 0 and 1.'),
  repeats: count.describe(
    'Each trial runs this often, with other seeds, and the metrics are averaged. With `folds`, every fold is repeated.',
  ),
});

export type Validation = z.output<typeof validationSchema>;

interface Validated {
  validation?: Validation | undefined;
  pruning?: Pruning | undefined;
}

/** How many runs each trial has. It is undefined with neither folds nor repeats, where the trial is itself the run. */
export function runCount({ validation: { folds, repeats } = {} }: Validated): number | undefined {
  return (folds ?? repeats) && (folds ?? 1) * (repeats ?? 1);
}

/** Which fold and repeat the run at this index of a trial's `folds` is. All folds of one repeat come before the next. */
export function runAt({ validation: { folds, repeats } = {} }: Validated, index: number): Partial<Place> {
  return { ...(repeats && { repeat: Math.floor(index / (folds ?? 1)) }), ...(folds && { fold: index % folds }) };
}

interface Place {
  repeat: number;
  fold: number;
}

/** Whether a trial's runs take turns, so that the later ones can be left out once the trial is seen to lose. */
export function racesRuns(spec: Validated): boolean {
  return spec.pruning !== undefined && runCount(spec) !== undefined;
}

/** The pruning that applies. Folds and repeats are always raced, whichever rule the spec names. */
export function pruningOf(spec: Validated): Pruning | undefined {
  return spec.pruning && racesRuns(spec) ? { ...spec.pruning, algorithm: 'race' } : spec.pruning;
}

/** Whether trials are judged, while they run, by the curves that they print. */
export function prunesByLog(spec: Validated): boolean {
  return spec.pruning !== undefined && !racesRuns(spec);
}

/** Whether each trial loops over its own folds, and prints their scores as the steps of its curve. */
export function racesSteps(spec: Validated): boolean {
  return prunesByLog(spec) && spec.pruning?.algorithm === 'race';
}

/** Whether trials are raced, by their runs or by folds of their own. */
export function isRaced(spec: Validated): boolean {
  return pruningOf(spec)?.algorithm === 'race';
}
