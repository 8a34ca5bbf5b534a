/** Which of a job's trials still count, after its spec has been edited. */
import type { Parameter } from '../../api/space/space.ts';
import { backfilled, outsideOf } from '../../api/space/values.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { isFinished, type Trial } from '../../api/status/status.ts';

/** The reasons of a trial that is `Pruned`, but not by `pruning`. */
export const STOPPED_BY_HAND = 'StoppedByHand';
export const SPEC_EDITED = 'SpecEdited';
export const PRUNED_ITSELF = 'PrunedItself';

/** The reason of a running trial that `pruning` has rejected, in a job whose trials end themselves. */
export const SHOULD_STOP = 'ShouldStop';

/** The parts of a job that decide which of its trials count. */
export interface Terms {
  spec: Spec;
  generation: number;
  /** `status.countedFrom`: the first trial since the job last started over, or 0. */
  countedFrom: number;
}

/**
 * Whether a trial no longer counts: an edit of the spec ended it, or it was planned before the job started over and
 * finished without success. Such a trial spends no budget, counts toward no limit, and teaches the search nothing.
 */
export function isSetAside(trial: Trial, countedFrom: number): boolean {
  return (
    trial.reason === SPEC_EDITED || (trial.number < countedFrom && isFinished(trial) && trial.state !== 'Succeeded')
  );
}

/**
 * The parameter by which a trial lies outside the space, if any. A spec that was never edited is not checked, and
 * nor is one whose space is learned.
 */
export function outsideParameter(
  trial: Trial,
  { spec, generation }: Omit<Terms, 'countedFrom'>,
): Parameter | undefined {
  return generation > 1 && !spec.learnSpace ? outsideOf(spec.space, backfilled(spec.space, trial.params)) : undefined;
}
