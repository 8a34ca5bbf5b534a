/** Which of a job's trials still count, after its spec has been edited. */
import type { Parameter } from '../../api/space/space.ts';
import { backfilled, outsideOf } from '../../api/space/values.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { isFinished, type Trial } from '../../api/status/status.ts';
import { givenOutside, givenTo } from './given.ts';

/** The reasons of a trial that is `Pruned`, but not by `pruning`. */
export const STOPPED_BY_HAND = 'StoppedByHand';
export const SPEC_EDITED = 'SpecEdited';
export const PRUNED_ITSELF = 'PrunedItself';

/** The reason of a trial that was pruned because its first folds or repeats trailed the best trial's. */
export const LOST_RACE = 'LostRace';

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
 * The parameter by which a trial lies outside the space, if any. No trial is checked if the space is learned, or if the
 * spec was never edited and gives no value outside.
 */
export function outsideParameter(
  trial: Trial,
  { spec, generation }: Omit<Terms, 'countedFrom'>,
): Parameter | undefined {
  const isPossible = !spec.learnSpace && (generation > 1 || givenOutside(spec).length > 0);
  return isPossible ? outsideOf(spec.space, backfilled(spec.space, trial.params)) : undefined;
}

/** The parameter by which an edit has left a trial outside the space, if any. The values that it was given may lie anywhere. */
export function editedOutParameter(trial: Trial, terms: Omit<Terms, 'countedFrom'>): Parameter | undefined {
  if (!outsideParameter(trial, terms)) return undefined;
  const { space } = terms.spec;
  const given = givenTo(trial, terms.spec);
  const others = space.filter(({ name }) => !Object.hasOwn(given, name));
  return outsideOf(others, backfilled(space, trial.params));
}
