import type { Problem } from '../api/rule.ts';
import type { Status } from '../api/status.ts';
import type { Cause } from './attempt.ts';
import type { Moment } from './run.ts';
import type { SizeBudget } from './size.ts';
import type { Tally } from './tally.ts';
import type { Referee, Sightings } from './trial.ts';

/** Everything that the engine's rules read. */
export interface Situation extends Moment {
  /** What is wrong with the spec. While anything is, nothing starts, and running trials finish. */
  problems: readonly Problem[];
  /** Every attempt that exists, by its key. */
  sightings: Sightings;
  /** The trials that have left the status. */
  archived: Tally;
  size: SizeBudget;
  /** The number of points in the space. */
  points: number;
  /** The trial number at which the sampler ran out of untried points. */
  exhaustedAt: number | undefined;
  referee: Referee;
  /** Why no trial can be planned for now. */
  hold: Cause | undefined;
  /** Why attempts cannot be launched, if that has lasted. */
  refusal: Cause | undefined;
  /** Stop everything, to go on later: a local run is being interrupted. */
  interrupted: boolean;
}

export function initialTrialsLeft({ spec }: Situation, status: Status): number {
  return (spec.initialTrials?.length ?? 0) - (status.initialTrialsPlanned ?? 0);
}

export function isExhausted(situation: Situation, status: Status, tally: Tally): boolean {
  return tally.nextNumber >= (situation.exhaustedAt ?? Infinity) && initialTrialsLeft(situation, status) <= 0;
}

export function isPaused({ spec, interrupted }: Situation): boolean {
  return spec.suspend || interrupted;
}
