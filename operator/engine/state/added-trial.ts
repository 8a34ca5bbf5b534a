import { own } from '../../api/json.ts';
import { givenPointProblems } from '../../api/rules/space-rules.ts';
import type { Problem } from '../../api/schema/rule.ts';
import type { Parameter } from '../../api/space/space.ts';
import { isActive } from '../../api/space/values.ts';
import { requiredMetrics, type Spec } from '../../api/spec/spec.ts';
import type { AddedTrial } from '../../api/spec/steering.ts';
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
