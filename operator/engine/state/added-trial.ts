import { own, sameJson } from '../../api/json.ts';
import { givenPointProblems } from '../../api/rules/space-rules.ts';
import type { Problem } from '../../api/schema/rule.ts';
import type { Parameter } from '../../api/space/space.ts';
import { isActive } from '../../api/space/values.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import type { AddedTrial } from '../../api/spec/steering.ts';
import type { Trial } from '../../api/status/status.ts';
import { unsatisfiedProblems } from '../../search/space/allowed-point.ts';

/**
 * Caches each entry's problems, since a waiting entry is checked at every step, and `spaceConstraints` are slow to
 * check.
 */
const known = new WeakMap<AddedTrial, { spec: Spec; problems: Problem[] }>();

/**
 * Why an entry of `steering.add` cannot become a trial. This is not a rule of the spec, since a later edit may add
 * a parameter or a constraint, and an old entry must not make the spec invalid then.
 */
export function addedTrialProblems(spec: Spec, entry: AddedTrial): Problem[] {
  const earlier = known.get(entry);
  const problems = earlier?.spec === spec ? earlier.problems : problemsOf(spec, entry);
  known.set(entry, { spec, problems });
  return problems;
}

function problemsOf(spec: Spec, { params, metrics }: AddedTrial): Problem[] {
  const problems = givenPointProblems(spec, params, []);
  if (problems.length > 0) return problems;
  const isMissing = (each: Parameter): boolean => isActive(each, params) && !Object.hasOwn(params, each.name);
  const parameter = metrics && !spec.learnSpace && spec.space.find(isMissing);
  if (parameter) return [{ path: [parameter.name], message: 'a result needs a value for every active parameter' }];
  const metric = metrics && requiredMetrics(spec).find((name) => own(metrics, name) === undefined);
  if (metric) return [{ path: [], message: `the result lacks ${metric}: give every objective and constraint` }];
  return unsatisfiedProblems({ ...spec, initialTrials: [{ params }] }, []).map(({ message }) => ({
    path: [],
    message,
  }));
}

/** Whether a trial is what an entry would become. */
function isMadeFrom(trial: Trial, entry: AddedTrial, spec: Spec): boolean {
  if (trial.reason === 'InvalidParams' && trial.state === 'Failed') return false;
  if (entry.metrics && !sameJson(entry.metrics, trial.metrics)) return false;
  // In a space that is learned, a trial that runs has only the parameters that it asks for.
  if (spec.learnSpace && !entry.metrics) return true;
  return Object.entries(entry.params).every(([name, value]) => sameJson(own(trial.params, name), value));
}

/**
 * The places of the entries of `steering.add` that no trial stands for, and none will, since they were changed after
 * their place had become a trial. `added` has those trials by their places.
 */
export function changedAdditions(spec: Spec, added: ReadonlyMap<number, Trial>): number[] {
  return (spec.steering?.add ?? []).flatMap((entry, place) => {
    const trial = added.get(place);
    if (!trial || isMadeFrom(trial, entry, spec)) return [];
    const isRefusedAsBefore = trial.reason === 'InvalidParams' && addedTrialProblems(spec, entry).length > 0;
    return isRefusedAsBefore || [...added.values()].some((other) => isMadeFrom(other, entry, spec)) ? [] : place;
  });
}
