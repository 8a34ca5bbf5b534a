import { LIMITS } from '../../api/limits.ts';
import { parseSpec } from '../../api/rules/spec-rules.ts';
import { withoutUnknownFields, type Parsed } from '../../api/schema/parse.ts';
import { specSchema, type Spec } from '../../api/spec/spec.ts';
import { unsatisfiedProblems } from '../../search/space/allowed-point.ts';
import { spaceSize } from '../../search/space/size.ts';

/** Runs every check of a spec: the API's, and those that need the search. */
export function checkSpec(input: unknown): Parsed<Spec> {
  const parsed = parseSpec(input);
  const spec = parsed.value;
  if (!spec || parsed.problems.length > 0) return parsed;
  const problems = unsatisfiedProblems(spec, ['spec']);
  if (problems.length > 0 || spec.maxTrials !== undefined || spec.timeout !== undefined)
    return { value: spec, problems };
  const size = spaceSize(spec.space, spec.spaceConstraints);
  if (size <= LIMITS.trials) return parsed;
  const message = `the grid has ${size} points, and a job runs ${LIMITS.trials} trials at most: set maxTrials or timeout, or use fewer values`;
  return { value: spec, problems: [{ path: ['spec', 'maxTrials'], message }] };
}

/**
 * Checks a spec that the API server accepted. An upgrade brings the new CRD before the new operator, so a field that is
 * unknown here is a newer version's, and no mistake.
 */
export function checkStoredSpec(input: unknown): Parsed<Spec> {
  return checkSpec(withoutUnknownFields(specSchema, input));
}
