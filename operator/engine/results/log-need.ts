import { deadlineOf, type Attempt } from '../state/attempt.ts';
import { followsCurves } from '../state/curve.ts';
import type { LogNeed } from '../state/log.ts';
import type { Snapshot } from '../state/snapshot.ts';
import { outcomeOf, resultIsInLog } from './outcome.ts';

/** If a trial wrote its result to the file and ran for less than this, its log is not read just for a curve. */
const CURVE_WORTH_READING_MS = 5000;

/** How much of an open attempt's log is needed now. */
export function logNeed({ spec, now }: Pick<Snapshot, 'spec' | 'now'>, attempt: Attempt): LogNeed | undefined {
  const { progress, id } = attempt;
  const isFollowed = followsCurves(spec) && id.trial !== 'refit';
  if (progress.kind === 'running') {
    if (now >= deadlineOf(spec, attempt) && !(isFollowed && spec.pruning)) return 'tail';
    if (isFollowed) return 'follow';
    return id.trial === 'refit' ? undefined : 'keep';
  }
  // What was read before the loss is the start of the rerun's curve.
  if (progress.kind === 'lost') return isFollowed ? 'follow' : undefined;
  if (progress.kind !== 'exited') return undefined;
  if (resultIsInLog(progress)) return id.trial === 'refit' ? 'tail' : 'whole';
  const wasLong = (progress.endTime ?? 0) - (progress.startTime ?? Infinity) >= CURVE_WORTH_READING_MS;
  const outcome = outcomeOf(spec, progress, undefined, id.trial === 'refit');
  // A trial that pruned itself takes its value from its curve. A fold and the refit have no curve.
  if ('pruned' in outcome) return id.trial === 'refit' || id.fold !== undefined ? undefined : 'whole';
  return 'reason' in outcome || wasLong || followsCurves(spec) ? 'tail' : undefined;
}
