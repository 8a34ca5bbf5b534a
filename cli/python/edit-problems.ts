import { editProblems } from '../../operator/api/edit-rules.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { sameJson } from '../../operator/api/json.ts';
import type { Problem } from '../../operator/api/rule.ts';
import type { Spec } from '../../operator/api/spec.ts';

/** A Hyperopt space may know its options only by their places, so other options would give old trials new meanings. */
export function callerEditProblems(stored: TuningJob | undefined, spec: Spec, isHyperopt = false): Problem[] {
  const choices = ({ space }: Spec): unknown => space.map(({ name, values }) => [name, values ?? null]);
  if (!isHyperopt || !stored?.status?.counts.succeeded || sameJson(choices(stored.spec), choices(spec)))
    return editProblems(stored, spec);
  const message = 'of a Hyperopt space, only the ranges can be changed: go on in a new job, with warmStart';
  return [{ path: ['spec', 'space'], message }];
}
