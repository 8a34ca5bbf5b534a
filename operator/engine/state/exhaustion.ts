/** Why a job ends when its search has no further point. */
import type { Cause } from './attempt.ts';
import type { Snapshot } from './snapshot.ts';
import type { Totals } from './totals.ts';

export const NO_POINT_FOUND = 'NoPointFound';

/**
 * The cause with which an exhausted search ends its job. Under `spaceConstraints` the search may have given up, so only
 * a count of the points proves that none is left.
 */
export function exhaustionOf(
  { spec, points }: Pick<Snapshot, 'spec' | 'points'>,
  { nextNumber, outside }: Totals,
): Cause {
  if (!spec.spaceConstraints?.length || nextNumber - outside >= points) {
    return { reason: 'SpaceExhausted', message: 'Every point of the space has been tried.' };
  }
  const remedy = 'loosen them, or tune fewer parameters and compute the others in the trial';
  return {
    reason: NO_POINT_FOUND,
    message: `No further point was found that satisfies spaceConstraints, though some may remain. To go on, ${remedy}.`,
  };
}
