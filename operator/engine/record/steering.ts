/** The trials that end, or arrive finished, because a person said so. */
import { formatProblem } from '../../api/schema/rule.ts';
import { runCount } from '../../api/spec/validation.ts';
import { isoTime, type Trial } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import { addedTrialProblems } from '../state/added-trial.ts';
import { attemptKey, runsOf, type Cause } from '../state/attempt.ts';
import { editedOutParameter, SPEC_EDITED, STOPPED_BY_HAND } from '../state/counted.ts';
import { waitingAdditions, type Snapshot } from '../state/snapshot.ts';

const MESSAGE_BYTES = 600;

/**
 * Why an unfinished trial should end now, if it should. A running trial may finish even if an edit has left it outside
 * the space.
 */
export function causeToEnd(trial: Trial, snapshot: Snapshot): Cause | undefined {
  const { spec, attempts, problems } = snapshot;
  const kinds = runsOf(trial).map(({ id }) => attempts.get(attemptKey(id))?.progress.kind);
  // A result that is on its way into the status is never lost.
  if (trial.state !== 'Stopped' && kinds.includes('exited')) return undefined;
  if (spec.steering?.stop?.includes(trial.number))
    return { reason: STOPPED_BY_HAND, message: 'it was stopped by hand' };
  if (problems.length > 0) return undefined;
  if (trial.folds?.length !== runCount(spec)) return { reason: SPEC_EDITED, message: 'the folds were changed' };
  const parameter = trial.state !== 'Running' && editedOutParameter(trial, snapshot);
  return parameter
    ? { reason: SPEC_EDITED, message: `an edit of ${parameter.name} left it outside the space` }
    : undefined;
}

/** The entries of `steering.add` that need no run: those with a result, and those that are wrong. */
export function finishedAdditions(snapshot: Snapshot): Omit<Trial, 'number'>[] {
  const { spec, generation, now, problems: specProblems, archived, status } = snapshot;
  if (!spec.steering?.add || specProblems.length > 0) return [];
  return waitingAdditions(snapshot, archived.with(status.trials)).flatMap((added): Omit<Trial, 'number'>[] => {
    const entry = spec.steering?.add?.[added] ?? { params: {} };
    const { params, metrics } = entry;
    const base = { added, generation, createTime: isoTime(now), endTime: isoTime(now) };
    const [problem] = addedTrialProblems(spec, entry);
    if (!problem) return metrics ? [{ ...base, state: 'Succeeded', params, metrics }] : [];
    const message = clip(formatProblem(problem), MESSAGE_BYTES);
    return [{ ...base, state: 'Failed', params: {}, reason: 'InvalidParams', message }];
  });
}
